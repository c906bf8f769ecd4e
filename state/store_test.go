package state

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	bolt "go.etcd.io/bbolt"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func openStore(t *testing.T, path string, options Options) *Store {
	t.Helper()
	s, err := Open(path, options)
	must(t, err)
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func texts(records []Record) string {
	var all []string
	for _, r := range records {
		all = append(all, string(r.Data))
	}
	return strings.Join(all, " ")
}

// contents describes everything that can be read from a store.
func contents(t *testing.T, s *Store) string {
	t.Helper()
	cursor, err1 := s.Cursor()
	config, err2 := s.Config()
	incidents, err3 := s.Incidents(IncidentQuery{Resolved: true})
	outbox, _, err4 := s.Undelivered("nats", 1000)
	text := fmt.Appendf(nil, "%s|%s|%s|%s|", cursor, config, texts(incidents), texts(outbox))
	must(t, errors.Join(err1, err2, err3, err4,
		s.Snapshots(func(s Snapshot) error { text = fmt.Appendf(text, "%s=%s ", s.Unit, s.Data); return nil }),
		s.Journal(func(r Record) error { text = fmt.Appendf(text, "%d=%s ", r.Position, r.Data); return nil })))
	return string(text)
}

func TestCommitsSurviveReopening(t *testing.T) {
	path, options := filepath.Join(t.TempDir(), "state.db"), Options{Destinations: []string{"nats"}}
	s := openStore(t, path, options)
	must(t, s.Commit(Change{
		Cursor: []byte("c1"), Config: []byte("yaml"), Journal: Record{1, []byte("j1")},
		Snapshots: []Snapshot{{"a", []byte("a1")}, {"b", []byte("b1")}},
		Incidents: []Incident{{"x", true, []byte("fired")}}, Outbox: [][]byte{[]byte("m1")},
	}))
	must(t, s.Commit(Change{
		Cursor: []byte("c2"), Journal: Record{2, []byte("j2")}, TrimJournal: 1,
		Snapshots: []Snapshot{{"a", []byte("a2")}, {Unit: "b"}},
	}))
	if s.Commit(Change{Cursor: []byte("c3"), Snapshots: []Snapshot{{"", []byte("nameless")}}}) == nil {
		t.Error("a snapshot without a name was committed")
	}
	must(t, s.Close())
	if got, want := contents(t, openStore(t, path, options)), "c2|yaml|fired|m1|a=a2 2=j2 "; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestHistoryIsBoundedAndPaged(t *testing.T) {
	s := openStore(t, filepath.Join(t.TempDir(), "state.db"), Options{History: 2})
	var changes []Incident
	for _, event := range strings.Fields("a+ b+ c+ b- d+ c- e+ e- d+") {
		changes = append(changes, Incident{event[:1], event[1] == '+', []byte(event)})
	}
	must(t, s.Commit(Change{Incidents: changes}))
	for resolved, want := range map[bool]string{false: "d+ a+", true: "d+ e- c- a+"} {
		for limit := range 4 {
			var all []Record
			for query := (IncidentQuery{Resolved: resolved, Limit: limit}); ; query.Before = all[len(all)-1].Position {
				page, err := s.Incidents(query)
				must(t, err)
				if len(page) == 0 {
					break
				}
				all = append(all, page...)
			}
			if got := texts(all); got != want {
				t.Errorf("resolved %v, limit %d: got %q, want %q", resolved, limit, got, want)
			}
		}
	}
}

func TestDestinationsReadAtTheirOwnPace(t *testing.T) {
	path := filepath.Join(t.TempDir(), "state.db")
	s := openStore(t, path, Options{Destinations: []string{"fast", "slow"}})
	check := func(destination, want string, wantWaiting, wantStored int) {
		t.Helper()
		messages, waiting, err := s.Undelivered(destination, 2)
		must(t, err)
		stored := 0
		must(t, s.scan(bucketOutbox, func(_, _ []byte) error { stored++; return nil }))
		if texts(messages) != want || waiting != wantWaiting || stored != wantStored {
			t.Errorf("%s: got %q of %d, %d stored; want %q of %d, %d stored", destination, texts(messages), waiting, stored, want, wantWaiting, wantStored)
		}
	}
	must(t, s.Commit(Change{Outbox: bytes.Fields([]byte("1 2 3 4"))}))
	must(t, errors.Join(s.Delivered("fast", 3), s.Delivered("slow", 1), s.Delivered("fast", 2), s.Close()))
	s = openStore(t, path, Options{Destinations: []string{"fast", "slow"}})
	check("fast", "4", 1, 3)
	check("slow", "2 3", 3, 3)
	must(t, s.Close())
	s = openStore(t, path, Options{Destinations: []string{"fast", "new"}})
	check("fast", "4", 1, 1)
	check("new", "", 0, 1)
}

// filled returns a closed file with branch pages, overflow pages and deletions, and what it holds.
func filled(t *testing.T) (path, held string) {
	path = filepath.Join(t.TempDir(), "state.db")
	s := openStore(t, path, Options{Destinations: []string{"nats"}, History: 150})
	for round := range uint64(4) {
		change := Change{Cursor: number(round), Journal: Record{round + 1, bytes.Repeat([]byte("j"), 5000)}, TrimJournal: round / 2}
		for i := range 100 {
			id := fmt.Sprint(round, "-", i)
			change.Incidents = append(change.Incidents, Incident{id, i%3 == 0, []byte("event " + id)})
			change.Snapshots = append(change.Snapshots, Snapshot{fmt.Sprint("entity", i), []byte(id)})
			change.Outbox = append(change.Outbox, []byte(id))
		}
		must(t, errors.Join(s.Commit(change), s.Delivered("nats", 30*round)))
	}
	must(t, s.Commit(Change{})) // bbolt falls back to the previous commit when a meta page is damaged
	held = contents(t, s)
	must(t, s.Close())
	return path, held
}

func TestBadFilesAreRefusedAndLeftAlone(t *testing.T) {
	edit := func(change func(*txn) error) func(string) error {
		return func(path string) error {
			db, err := bolt.Open(path, 0, writeOptions(time.Second))
			if err != nil {
				return err
			}
			return errors.Join(db.Update(func(tx *bolt.Tx) error { return change(&txn{tx: tx}) }), db.Close())
		}
	}
	cut := func(size int64) func(string) error {
		return func(path string) error { return os.Truncate(path, size) }
	}
	for name, c := range map[string]struct {
		spoil  func(path string) error
		want   error
		advice string
	}{
		"emptied":       {cut(0), ErrDamaged, "restore --from-stream"},
		"cut in header": {cut(100), ErrDamaged, "restore --from-stream"},
		"cut at a page": {cut(4096), ErrDamaged, "restore --from-stream"},
		"cut later":     {cut(40_000), ErrDamaged, "restore --from-stream"},
		"text":          {func(p string) error { return os.WriteFile(p, bytes.Repeat([]byte("text"), 9000), 0o600) }, ErrDamaged, "restore --from-stream"},
		"entry lost":    {edit(func(t *txn) error { return t.remove(bucketSnapshots, []byte("entity7")) }), ErrDamaged, "missing"},
		"entries swapped": {edit(func(t *txn) error {
			b := t.bucket(bucketSnapshots)
			one, two := b.Get([]byte("entity1")), b.Get([]byte("entity2"))
			return errors.Join(b.Put([]byte("entity1"), two), b.Put([]byte("entity2"), one))
		}), ErrDamaged, "checksum"},
		"newer":  {edit(func(t *txn) error { return t.putHeader(keyVersion, number(formatVersion+1)) }), ErrNewer, "run that release"},
		"locked": {func(p string) error { openStore(t, p, Options{}); return nil }, ErrLocked, "stop that process"},
	} {
		path, _ := filled(t)
		must(t, c.spoil(path))
		before, err := os.ReadFile(path)
		must(t, err)
		_, err = Open(path, Options{LockTimeout: time.Millisecond})
		if !errors.Is(err, c.want) || !strings.Contains(err.Error(), c.advice) || !strings.Contains(err.Error(), path) {
			t.Errorf("%s: got %v", name, err)
		}
		if after, _ := os.ReadFile(path); !bytes.Equal(before, after) {
			t.Errorf("%s: the file was changed", name)
		}
	}
}

func TestFlippedBitIsRefusedOrHarmless(t *testing.T) {
	path, want := filled(t)
	good, err := os.ReadFile(path)
	must(t, err)
	good = good[:len(bytes.TrimRight(good, "\x00"))/4096*4096+4096]
	random, refused := rand.New(rand.NewPCG(1, 2)), 0
	for trial := range 400 {
		// Most flips go to the starts of pages, where the structure is.
		at := random.IntN(len(good)/4096)*4096 + random.IntN([]int{16, 64, 4096}[trial%3])
		bad := slices.Clone(good)
		bad[at] ^= 1 << random.IntN(8)
		must(t, os.WriteFile(path, bad, 0o600))
		s, err := Open(path, Options{Destinations: []string{"nats"}})
		if errors.Is(err, ErrDamaged) {
			refused++
			continue
		}
		must(t, err)
		if contents(t, s) != want {
			t.Fatalf("a flip in byte %d changed the contents unnoticed", at)
		}
		must(t, s.Close())
	}
	if refused < 100 {
		t.Errorf("only %d flips were refused", refused)
	}
}
