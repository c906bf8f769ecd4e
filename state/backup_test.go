package state

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"testing"
)

func TestCopiesAreOfOneCommit(t *testing.T) {
	folder := t.TempDir()
	s := openStore(t, filepath.Join(folder, "state.db"), Options{})
	commit := func(n int) error {
		mark := []byte(strconv.Itoa(n) + ";")
		return s.Commit(Change{Cursor: mark, Snapshots: []Snapshot{{"entity", bytes.Repeat(mark, 20_000)}}})
	}
	must(t, commit(0))
	committed := make(chan error, 1)
	go func() {
		var err error
		for n := 1; n < 100 && err == nil; n++ {
			err = commit(n)
		}
		committed <- err
	}()
	for n := 0; n == 0 || len(committed) == 0; n++ {
		path := filepath.Join(folder, strconv.Itoa(n))
		must(t, Save(path, func(w io.Writer) error { _, err := s.WriteTo(w); return err }))
		copied := openStore(t, path, Options{ReadOnly: true})
		mark, err := copied.Cursor()
		must(t, err)
		must(t, copied.Snapshots(func(s Snapshot) error {
			if !bytes.Equal(s.Data, bytes.Repeat(mark, 20_000)) {
				t.Errorf("cursor %s comes with the snapshot of %.4s", mark, s.Data)
			}
			return nil
		}))
		if copied.Commit(Change{Cursor: mark}) == nil {
			t.Fatal("a read-only store took a change")
		}
	}
	must(t, <-committed)
}

func TestBadCopyLeavesNoFile(t *testing.T) {
	source, _ := filled(t)
	sound, err := os.ReadFile(source)
	must(t, err)
	folder := t.TempDir()
	err = Save(filepath.Join(folder, "backup.db"), func(w io.Writer) error { _, err := w.Write(sound[:40_000]); return err })
	if left, _ := os.ReadDir(folder); !errors.Is(err, ErrDamaged) || len(left) > 0 {
		t.Errorf("got %v, and %v is left", err, left)
	}
}

func TestRestoreKeepsEveryFormerFile(t *testing.T) {
	backup, _ := filled(t)
	path, kept := filepath.Join(t.TempDir(), "state.db"), map[string]string{}
	for _, former := range []string{"first", "second", ""} {
		must(t, os.WriteFile(path, []byte(former), 0o600))
		name, err := Restore(backup, path)
		must(t, err)
		kept[former] = name
	}
	for former, name := range kept {
		if got, err := os.ReadFile(name); err != nil || string(got) != former {
			t.Errorf("%s holds %.20q, want %q: %v", name, got, former, err)
		}
	}
	openStore(t, path, Options{})
}
