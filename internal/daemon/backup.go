package daemon

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts/delivery"
	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/state"
)

// StatePath returns the state file of a data folder.
func StatePath(dataDir string) string { return filepath.Join(dataDir, "state.db") }

// Contents sum up a state file.
type Contents struct {
	Series, OpenIncidents int
	Cursor                ingest.Cursor
}

// Examine loads a state file as a start would, without changing it.
func Examine(path string) (Contents, error) {
	store, err := state.Open(path, state.Options{ReadOnly: true})
	if err != nil {
		return Contents{}, err
	}
	defer func() { _ = store.Close() }() // only read
	cursor, cursorErr := LoadCursor(store)
	e, engineErr := LoadEngine(store)
	open, openErr := delivery.OpenIncidents(store)
	if err := errors.Join(cursorErr, engineErr, openErr); err != nil {
		return Contents{}, fmt.Errorf("this release cannot load %s: %w", path, err)
	}
	return Contents{Series: e.Totals().Series, OpenIncidents: len(open), Cursor: cursor}, nil
}

// BackUp writes a copy of a state file to path, which must not exist, and examines it. It
// reads the one in dataDir, and calls download instead if dataDir is empty or a daemon is using it.
func BackUp(path, dataDir string, download func(io.Writer) error) (Contents, error) {
	err := state.Save(path, func(w io.Writer) error {
		if dataDir != "" {
			if err := copyStopped(dataDir, w); !errors.Is(err, state.ErrLocked) {
				return err
			}
		}
		return download(w)
	})
	if err != nil {
		return Contents{}, err
	}
	contents, err := Examine(path)
	if err != nil {
		return Contents{}, errors.Join(err, os.Remove(path))
	}
	return contents, nil
}

func copyStopped(dataDir string, w io.Writer) error {
	store, err := state.Open(StatePath(dataDir), state.Options{ReadOnly: true, LockTimeout: 200 * time.Millisecond})
	if err != nil {
		return err
	}
	_, err = store.WriteTo(w)
	return errors.Join(err, store.Close())
}

// Restore makes a backup the state file of a stopped daemon. It returns the name
// under which the former one is kept, which is empty if there was none.
func Restore(backup, dataDir string) (kept string, err error) {
	if err := makeDataDir(dataDir); err != nil {
		return "", err
	}
	return state.Restore(backup, StatePath(dataDir))
}

// Reset has a stopped daemon's next start learn afresh from the stream. It returns
// the name under which the state file is kept.
func Reset(dataDir string) (kept string, err error) {
	if kept, err = state.SetAside(StatePath(dataDir)); err == nil && kept == "" {
		err = fmt.Errorf("there is no %s; check --data-dir, or just start the daemon, which then learns from the stream", StatePath(dataDir))
	}
	return kept, err
}

// serveBackup calls read with a copy of the state file. It is made on disk first: a transaction
// that lasted as long as a slow download would hold up commits, and bloat the file.
func (d *Daemon) serveBackup(read func(content io.Reader, size int64)) error {
	var errs []error
	// The second folder serves when the first one's disk is nearly full.
	for _, folder := range []string{d.options.DataDir, os.TempDir()} {
		err := d.spool(folder, read)
		if err == nil {
			return nil
		}
		errs = append(errs, err)
	}
	return fmt.Errorf("the daemon has nowhere to prepare a backup: %w; make room in one of these folders", errors.Join(errs...))
}

func (d *Daemon) spool(folder string, read func(io.Reader, int64)) error {
	file, err := os.CreateTemp(folder, "gaugewatch-backup-")
	if err != nil {
		return err
	}
	// Without a name it cannot outlast a crash. Windows removes no open file.
	if os.Remove(file.Name()) != nil {
		defer func() { _ = os.Remove(file.Name()) }()
	}
	defer func() { _ = file.Close() }()
	size, err := d.store.WriteTo(file)
	if err == nil {
		read(io.NewSectionReader(file, 0, size), size)
	}
	return err
}
