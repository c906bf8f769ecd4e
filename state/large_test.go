package state

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"
)

func TestLargeValuesComeAndGoLikeSmallOnes(t *testing.T) {
	path := filepath.Join(t.TempDir(), "state.db")
	for i, size := range []int{3, 3 * largeValue, 2 * largeValue, 5, 2 * largeValue} {
		data, position := bytes.Repeat([]byte{'a' + byte(i)}, size), uint64(i+1)
		s := openStore(t, path, Options{Destinations: []string{"nats"}})
		must(t, s.Commit(Change{
			Journal: Record{position, data}, TrimJournal: position - 1,
			Snapshots: []Snapshot{{fmt.Sprint("gone", i), data}, {fmt.Sprint("gone", i), nil}, {"u", data}},
		}))
		must(t, s.Close())
		s = openStore(t, path, Options{})
		if got, want := contents(t, s), fmt.Sprintf("u=%s ", data); !bytes.Contains([]byte(got), []byte(want)) || len(got) > 2*size+20 {
			t.Fatalf("after a value of %d bytes, the file holds %d: %.60q", size, len(got), got)
		}
		must(t, s.Close())
	}
	file, err := os.ReadFile(path)
	must(t, err)
	for _, spoiled := range []string{"eeeeeeee", keyLarge} {
		must(t, os.WriteFile(path, bytes.ReplaceAll(file, []byte(spoiled), bytes.ToUpper([]byte(spoiled))), 0o600))
		if _, err := Open(path, Options{}); !errors.Is(err, ErrDamaged) {
			t.Errorf("with %q spoiled, opening gave %v", spoiled, err)
		}
	}
}

func TestASnapshotIsWrittenWithoutItsNeighbours(t *testing.T) {
	const size = 1 << 20
	s := openStore(t, filepath.Join(t.TempDir(), "state.db"), Options{})
	var all []Snapshot
	for i := range 8 {
		all = append(all, Snapshot{fmt.Sprint(i), make([]byte, size)})
	}
	must(t, s.Commit(Change{Snapshots: all}))
	before := s.db.Stats().TxStats
	must(t, s.Commit(Change{Snapshots: all[3:4]}))
	after := s.db.Stats().TxStats
	if written := after.GetPageAlloc() - before.GetPageAlloc(); written > size*3/2 {
		t.Errorf("one snapshot of %d bytes took %d", size, written)
	}
}
