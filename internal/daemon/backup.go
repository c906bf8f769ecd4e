package daemon

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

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
