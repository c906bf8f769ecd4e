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

func TestAFileLeavesFormat1WithItsFirstPrefixedKey(t *testing.T) {
	for name, write := range map[string]func(*Store) error{
		"a deferred message": func(s *Store) error { return s.DeliveredExcept("hook", 2, []uint64{2}) },
		"a note":             func(s *Store) error { return s.Commit(Change{Notes: map[string][]byte{"a": []byte("note")}}) },
	} {
		s := openStore(t, filepath.Join(t.TempDir(), "state.db"), Options{Destinations: []string{"hook"}})
		expect := func(after string, want uint64) {
			must(t, s.view(func(tx *txn) error {
				payload, err := tx.get(bucketHeader, []byte(keyVersion))
				if toNumber(payload) != want {
					t.Errorf("after %s the format is %d, want %d", after, toNumber(payload), want)
				}
				return err
			}))
		}
		must(t, s.update(func(tx *txn) error { return tx.putHeader(keyVersion, number(1)) }))
		must(t, s.Commit(Change{Outbox: [][]byte{[]byte("one"), []byte("two")}, Incidents: []Incident{{ID: "a", Open: true, Event: []byte("{}")}}}))
		must(t, s.DeliveredExcept("hook", 1, nil))
		expect("what format 1 can hold", 1)
		must(t, write(s))
		expect(name, 2)
	}
}
