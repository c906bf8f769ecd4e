// Package state keeps what the daemon must not forget in one bbolt file: the
// stream cursor, a journal of readings, snapshots of the engine's entities,
// incidents and the outbox. Their contents are opaque bytes here.
//
// Every value carries a checksum that covers its key, and the file carries the
// sum of all checksums, so that a changed, moved or lost value is noticed.
package state

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"syscall"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
)

// The reasons why a file is refused. Test for them with errors.Is.
var (
	ErrLocked  = errors.New("is in use by another process")
	ErrDamaged = errors.New("is damaged")
	ErrNewer   = errors.New("was written by a newer release")
)

// Options configure a Store. The zero value gives the defaults.
type Options struct {
	// LockTimeout is how long to wait for another process to let go. Zero means 2 seconds.
	LockTimeout time.Duration
	// History is how many resolved incidents are kept. Zero means 100,000.
	History int
	// Destinations names the readers of the outbox. A new one starts at the
	// outbox's end, and one that is no longer named is forgotten. Nil leaves them as they are.
	Destinations []string
	// Outbox is how many messages are kept for a destination that does not take them. Zero means 1,000,000.
	Outbox int
	// ReadOnly opens a file that exists, such as a backup, and refuses every change.
	ReadOnly bool
}

const defaultLockTimeout = 2 * time.Second

// A Store is an open state file. It is safe for concurrent use.
type Store struct {
	db      *bolt.DB
	path    string
	options Options
}

// Open opens the file at path, or creates it. It reads and checks all of the
// file first, and leaves it untouched when it returns ErrLocked, ErrDamaged or ErrNewer.
func Open(path string, options Options) (*Store, error) {
	options.LockTimeout = cmp.Or(options.LockTimeout, defaultLockTimeout)
	options.History = cmp.Or(options.History, 100_000)
	options.Outbox = cmp.Or(options.Outbox, 1_000_000)
	s := &Store{path: path, options: options}
	if err := s.open(); err != nil {
		return nil, s.explain(err)
	}
	return s, nil
}

func (s *Store) open() error {
	err := verify(s.path, s.options.LockTimeout)
	if errors.Is(err, fs.ErrNotExist) && !s.options.ReadOnly {
		err = create(s.path)
	}
	if err != nil {
		return err
	}
	options := writeOptions(s.options.LockTimeout)
	options.ReadOnly = s.options.ReadOnly
	if s.db, err = bolt.Open(s.path, 0o600, options); err != nil || s.options.ReadOnly {
		return err
	}
	removeDrafts(s.path)
	if s.options.Destinations == nil {
		return nil
	}
	if _, err := s.SetDestinations(s.options.Destinations); err != nil {
		return errors.Join(err, s.db.Close())
	}
	return nil
}

// writeOptions keep the free list out of the file. bbolt rebuilds it from the
// pages that verify has checked, so there is no unchecked structure to trust.
func writeOptions(lockTimeout time.Duration) *bolt.Options {
	return &bolt.Options{Timeout: lockTimeout, FreelistType: bolt.FreelistMapType, NoFreelistSync: true}
}

// create builds the file under another name, so that a crash cannot leave a
// half-made one that looks like damage.
func create(path string) error {
	draft, err := newDraft(path)
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(draft.Name()) }()
	if err := draft.Close(); err != nil {
		return err
	}
	db, err := bolt.Open(draft.Name(), 0o600, writeOptions(time.Second))
	if err != nil {
		return err
	}
	if err := errors.Join(db.Update(initialize), db.Close()); err != nil {
		return err
	}
	if err := place(draft.Name(), path); !errors.Is(err, fs.ErrExist) {
		return err
	}
	return nil
}

// Close waits for transactions in progress, and releases the file.
func (s *Store) Close() error { return s.explain(s.db.Close()) }

func damaged(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrDamaged, fmt.Sprintf(format, args...))
}

// explain names the file, and adds the way out.
func (s *Store) explain(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, bolterrors.ErrTimeout):
		return fmt.Errorf("state file %s %w; stop that process, or use another data folder", s.path, ErrLocked)
	case errors.Is(err, ErrDamaged):
		return fmt.Errorf(`state file %s %w; put back a sound backup with "gaugewatch restore FILE", `+
			`or rebuild from the readings that the stream still holds with "gaugewatch restore --from-stream"`, s.path, err)
	case errors.Is(err, ErrNewer):
		return fmt.Errorf(`state file %s %w; run that release, or put back a backup from before the upgrade with "gaugewatch restore FILE"`, s.path, err)
	case errors.Is(err, syscall.ENOSPC):
		return fmt.Errorf("state file %s: %w; make room on that disk", s.path, err)
	}
	return fmt.Errorf("state file %s: %w", s.path, err)
}
