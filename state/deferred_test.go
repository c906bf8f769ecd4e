package state

import (
	"maps"
	"path/filepath"
	"testing"
)

func TestADeferredMessageIsWaiting(t *testing.T) {
	s := openStore(t, filepath.Join(t.TempDir(), "state.db"), Options{Destinations: []string{"done", "picky"}})
	must(t, s.Commit(Change{Outbox: [][]byte{[]byte("refused"), []byte("taken"), []byte("ahead")}}))
	must(t, s.Delivered("done", 3))
	must(t, s.DeliveredExcept("picky", 2, []uint64{1}))
	if waiting, err := s.Waiting(); err != nil || !maps.Equal(waiting, map[string]int{"done": 0, "picky": 2}) {
		t.Errorf("got %v, %v", waiting, err)
	}
}
