package state

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime/debug"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"github.com/gaugewatch/gaugewatch/state/internal/pages"
)

// verify reads the whole file without writing to it.
//
// One kind of damage passes: if bbolt's newest meta page is spoiled, the file opens at the commit before,
// as after a crash, and that batch is read from the stream again. A file that is cut short after this check
// can crash the process, and the next start explains.
func verify(path string, lockTimeout time.Duration) (err error) {
	switch info, err := os.Stat(path); {
	case err != nil:
		return err
	case info.IsDir():
		return errors.New("it is a folder")
	case info.Size() == 0: // bbolt would take it for a new database
		return damaged("it is empty")
	}
	// bbolt maps the file, so reading past its end is a fault rather than an error.
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = damaged("it cannot be read (%v)", cause)
		}
	}()
	var file *os.File
	db, err := bolt.Open(path, 0, &bolt.Options{
		ReadOnly: true,
		Timeout:  lockTimeout,
		OpenFile: func(name string, flag int, mode os.FileMode) (_ *os.File, err error) {
			file, err = os.OpenFile(name, flag, mode)
			return file, err
		},
	})
	if _, system := errors.AsType[*fs.PathError](err); system || errors.Is(err, bolterrors.ErrTimeout) {
		return err
	} else if err != nil {
		return damaged("%v", err)
	}
	defer func() { err = errors.Join(err, db.Close()) }()

	return db.View(func(tx *bolt.Tx) error {
		info, err := file.Stat()
		if err != nil {
			return err
		}
		if info.Size() < tx.Size() {
			return damaged("it is cut short, with %d of %d bytes", info.Size(), tx.Size())
		}
		if err := pages.Check(file, tx.Size(), db.Info().PageSize, uint64(tx.Cursor().Bucket().Root())); err != nil {
			return damaged("%v", err)
		}
		if err := verifyVersion(&txn{tx: tx}); err != nil {
			return err
		}
		return verifyValues(tx)
	})
}

func verifyVersion(t *txn) error {
	if t.bucket(bucketHeader) == nil {
		return damaged("it has no gaugewatch header")
	}
	payload, err := t.get(bucketHeader, []byte(keyVersion))
	switch version := toNumber(payload); {
	case err != nil:
		return err
	case version == 0:
		return damaged("it has no format version")
	case version > formatVersion:
		return fmt.Errorf("%w, in format %d where this one reads up to %d", ErrNewer, version, formatVersion)
	}
	return nil
}

func verifyValues(tx *bolt.Tx) error {
	t, err := begin(tx)
	if err != nil {
		return err
	}
	var sum uint64
	for _, name := range dataBuckets() {
		if t.bucket(name) == nil {
			return damaged("its %s bucket is missing", name)
		}
		err := eachSealed(t.bucket(name), func(key, value []byte) error {
			sum += storedChecksum(value)
			_, err := unseal(name, key, value)
			return err
		})
		if err != nil {
			return err
		}
	}
	if sum != t.totals.Checksums {
		return damaged("entries are missing or out of date")
	}
	return nil
}
