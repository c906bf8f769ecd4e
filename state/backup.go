package state

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	bolt "go.etcd.io/bbolt"
)

// draftInfix follows a file's name in the names of its drafts.
const draftInfix = ".draft-"

// WriteTo writes a copy of the file as of one commit. Commits go on meanwhile,
// except one that has to enlarge the file's mapping, so w should be a local file.
func (s *Store) WriteTo(w io.Writer) (written int64, err error) {
	err = s.db.View(func(tx *bolt.Tx) (err error) {
		written, err = tx.WriteTo(w)
		return err
	})
	if err != nil {
		return written, fmt.Errorf("cannot copy state file %s: %w", s.path, err)
	}
	return written, nil
}

// Save stores at path the copy that write produces. The file appears only once
// it is whole, synced and verified. It fails with fs.ErrExist rather than replace one.
func Save(path string, write func(io.Writer) error) error {
	if _, err := os.Lstat(path); err == nil {
		return fmt.Errorf("%s: %w; choose another name", path, fs.ErrExist)
	}
	draft, err := verifiedDraft(path, write)
	if err == nil {
		defer func() { _ = os.Remove(draft) }()
		err = place(draft, path)
	}
	if err != nil {
		return fmt.Errorf("%s was not written: %w", path, err)
	}
	return nil
}

// Restore puts a verified copy of backup at path. What was there, sound or not,
// is kept under the name returned, which is empty if there was nothing. It
// fails with ErrLocked if that file is in use, and after any error it is still in place.
func Restore(backup, path string) (kept string, err error) {
	source, err := Open(backup, Options{ReadOnly: true})
	if err != nil {
		return "", err
	}
	draft, err := verifiedDraft(path, func(w io.Writer) error {
		_, err := source.WriteTo(w)
		return err
	})
	_ = source.Close() // only read
	if err != nil {
		return "", fmt.Errorf("%s was not replaced: %w", path, err)
	}
	defer func() { _ = os.Remove(draft) }()
	if err := giveToFolderOwner(draft); err != nil {
		return "", err
	}
	// With a link, path is never absent: a daemon that starts just now would begin afresh.
	if kept, err = keep(path, link); err != nil {
		return "", err
	}
	if err := os.Rename(draft, path); err != nil {
		if kept != "" {
			err = errors.Join(err, os.Rename(kept, path))
		}
		return "", err
	}
	syncFolder(path)
	return kept, nil
}

// SetAside renames the file at path, so that Open begins a new one. The name
// that it returns, and its errors, are as for Restore.
func SetAside(path string) (kept string, err error) {
	defer syncFolder(path)
	return keep(path, os.Rename)
}

// keep gives a file that nobody is using a dated name that is not yet taken.
func keep(path string, name func(from, to string) error) (string, error) {
	switch err := verify(path, defaultLockTimeout); {
	case errors.Is(err, fs.ErrNotExist):
		return "", nil
	case err != nil && !errors.Is(err, ErrDamaged) && !errors.Is(err, ErrNewer):
		return "", (&Store{path: path}).explain(err)
	}
	dated := path + ".replaced-" + time.Now().UTC().Format("20060102T150405Z")
	for kept, n := dated, 2; ; kept, n = fmt.Sprintf("%s-%d", dated, n), n+1 {
		if _, err := os.Lstat(kept); errors.Is(err, fs.ErrNotExist) {
			return kept, name(path, kept)
		} else if err != nil {
			return "", err
		}
	}
}

// verifiedDraft returns the name of a checked file beside path, for the caller to remove.
func verifiedDraft(path string, write func(io.Writer) error) (string, error) {
	draft, err := newDraft(path)
	if err != nil {
		return "", err
	}
	if err = errors.Join(write(draft), draft.Sync(), draft.Close()); err == nil {
		if err = verify(draft.Name(), defaultLockTimeout); err != nil {
			err = fmt.Errorf("the copy %w", err)
		}
	}
	if err != nil {
		_ = os.Remove(draft.Name())
		return "", err
	}
	return draft.Name(), nil
}

func newDraft(path string) (*os.File, error) {
	return os.CreateTemp(filepath.Dir(path), filepath.Base(path)+draftInfix+"*")
}

// removeDrafts clears away what killed processes left. It is for the holder of the file's lock.
func removeDrafts(path string) {
	entries, _ := os.ReadDir(filepath.Dir(path))
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), filepath.Base(path)+draftInfix) {
			_ = os.Remove(filepath.Join(filepath.Dir(path), entry.Name()))
		}
	}
}

// place gives a draft its name, or fails with fs.ErrExist.
func place(draft, path string) error {
	defer syncFolder(path)
	return link(draft, path)
}

// link, unlike a rename, never replaces the file of a process that was quicker.
func link(from, to string) error {
	err := os.Link(from, to)
	if err != nil && !errors.Is(err, fs.ErrExist) {
		return os.Rename(from, to) // a file system without links
	}
	return err
}

func syncFolder(path string) {
	if folder, err := os.Open(filepath.Dir(path)); err == nil {
		_ = folder.Sync() // not every system can sync a folder
		_ = folder.Close()
	}
}
