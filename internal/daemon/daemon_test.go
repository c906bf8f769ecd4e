package daemon

import (
	"context"
	"fmt"
	"log/slog"
	"math"
	"net"
	"path/filepath"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/metrics"
	"github.com/gaugewatch/gaugewatch/state"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// natsDestination is the name under which the alert stream reads the outbox.
const natsDestination = "nats"

func quiet() *slog.Logger { return slog.New(slog.DiscardHandler) }

func newStore(t *testing.T) *state.Store {
	store, err := state.Open(filepath.Join(t.TempDir(), "state.db"), state.Options{Destinations: []string{natsDestination}})
	must(t, err)
	t.Cleanup(func() { must(t, store.Close()) })
	return store
}

// restart recovers as after a crash, and returns the events of doing so.
func restart(t *testing.T, store *state.Store, yaml string) (*processor, []alerts.Event) {
	t.Helper()
	cfg, err := config.Parse("test.yaml", []byte(yaml))
	must(t, err)
	cursor, err := LoadCursor(store)
	must(t, err)
	stored, err := new(storedConfigs).load(store, cfg)
	must(t, err)
	p, first, err := recoverProcessor(store, stored, cfg, cursor, nil, nil, quiet())
	must(t, err)
	must(t, store.Commit(first.change))
	return p, first.Events
}

// feed commits one reading for each of some stations.
func feed(t *testing.T, p *processor, store *state.Store, stations, step int, value float64) *commit {
	t.Helper()
	batch := ingest.Batch{Cursor: ingest.Cursor{Sequence: p.cursor.Sequence + uint64(stations)}}
	for i := range stations {
		batch.Messages = append(batch.Messages, ingest.Message{
			Subject: fmt.Sprintf("gauge.obs.s%d.ph", i), Data: fmt.Append(nil, value), Stored: time.Unix(int64(1e9+900*step), 0),
		})
	}
	c, err := p.take(batch, time.Time{})
	must(t, err)
	must(t, store.Commit(c.change))
	return c
}

func TestJournalAndWritesStayInProportion(t *testing.T) {
	const stations, steps = 20, 600
	store := newStore(t)
	p, _ := restart(t, store, "")
	written, largest := 0, 0
	for step := range steps {
		for _, s := range feed(t, p, store, stations, step, 7+math.Sin(float64(step*step))/10).change.Snapshots {
			written, largest = written+len(s.Data), max(largest, len(s.Data))
		}
	}
	records := func() (n int) {
		must(t, store.Journal(func(state.Record) error { n++; return nil }))
		return n
	}
	if rotation := largest/snapshotBytesPerReading + 2; records() == 0 || records() > rotation || rotation > steps/2 {
		t.Errorf("the journal has %d of %d records, and a rotation takes %d", records(), steps, rotation)
	}
	if allowed := stations*steps*snapshotBytesPerReading + largest; written > allowed {
		t.Errorf("wrote %d bytes of snapshots, more than %d", written, allowed)
	}
	// A start rewrites only the stations whose settings changed, and the others still need the journal.
	before := records()
	for _, c := range []struct {
		yaml string
		want int
	}{{"", before}, {`series: [{match: "other/*", limits: {high: 1}}]`, before}, {"defaults: {false_alert_interval: 1y}", 0}} {
		if p, _ = restart(t, store, c.yaml); records() != c.want || p.cursor.Sequence != stations*steps {
			t.Errorf("after a restart with %q the journal has %d records, not %d, and the cursor is at %d", c.yaml, records(), c.want, p.cursor.Sequence)
		}
	}
}

func TestJournalIsReplayedUnderItsOwnConfig(t *testing.T) {
	store := newStore(t)
	p, _ := restart(t, store, "")
	feed(t, p, store, 10, 0, 9)
	// Replayed under this limit, the readings would open incidents that nobody was told of.
	p, events := restart(t, store, "defaults: {limits: {high: 8}}")
	if open := p.engine.Open(); len(open)+len(events) > 0 {
		t.Errorf("the restart opened %v and announced %v", open, events)
	}
	if c := feed(t, p, store, 10, 1, 9); len(c.Events) != 10 {
		t.Errorf("the new limit raised %d alerts, want 10", len(c.Events))
	}
}

func TestRestartResolvesOnlyForgottenIncidents(t *testing.T) {
	const limit = "defaults: {limits: {high: 8}}"
	store := newStore(t)
	p, _ := restart(t, store, limit)
	feed(t, p, store, 1, 0, 9)
	must(t, store.Commit(state.Change{Incidents: []state.Incident{{ID: "lost", Open: true, Event: []byte(`{"id":"lost","state":"firing"}`)}}}))
	if _, events := restart(t, store, limit); len(events) != 1 || events[0].ID != "lost" || events[0].State != alerts.Resolved {
		t.Errorf("the first restart announced %+v", events)
	}
	if _, events := restart(t, store, limit); len(events) != 0 {
		t.Errorf("the second restart announced %+v", events)
	}
}

func TestSilenceIsCheckedOnlyWhenCaughtUp(t *testing.T) {
	at := func(milliseconds int64) time.Time { return time.UnixMilli(1e12 + milliseconds) }
	stored := func(milliseconds int64) ingest.Batch {
		return ingest.Batch{Messages: []ingest.Message{{Stored: at(milliseconds)}}, Cursor: ingest.Cursor{Stored: at(milliseconds)}, Pending: 9}
	}
	idle, none := ingest.Batch{CaughtUp: true}, time.Time{}
	var clock silenceClock
	for _, step := range []struct {
		name       string
		batch      ingest.Batch
		reconnects uint64
		now, since int64
		want       time.Time
	}{
		{"a backlog", stored(-60_000), 0, 0, 0, none},
		{"caught up", idle, 0, 1000, 0, at(1000)},
		{"just checked", idle, 0, 1010, 0, none},
		{"busy but keeping up", stored(1990), 0, 2000, 0, at(1990)},
		{"reconnected", idle, 1, 3000, 3000, at(3000)},
		{"a gap", ingest.Batch{Break: new(ingest.Break)}, 1, 4000, 4000, none},
		{"suspended", idle, 1, 90_000, 90_000, at(90_000)},
	} {
		if got := clock.advance(step.batch, step.reconnects, hostTime{at(step.now), time.Duration(step.now) * time.Millisecond}); !got.Equal(step.want) || !clock.receivingSince.Equal(at(step.since)) {
			t.Errorf("%s: checks at %v, receiving since %v", step.name, got, clock.receivingSince)
		}
	}
}

func TestBacklogIgnoresTheCursorOfAnotherStream(t *testing.T) {
	created, stored, later := time.Unix(1, 0), time.Unix(2, 0), time.Unix(3, 0)
	cursor := ingest.Cursor{Sequence: 10, Stored: stored, StreamCreated: created}
	for name, c := range map[string]struct {
		created, lastTime time.Time
		last, held, want  uint64
	}{
		"caught up":               {created, stored, 10, 10, 0},
		"behind":                  {created, later, 13, 13, 3},
		"trimmed":                 {created, later, 50, 5, 5},
		"rolled back":             {created, later, 8, 8, 8},
		"rolled back and regrown": {created, later, 10, 10, 10},
		"created again":           {later, later, 11, 11, 11},
	} {
		info := jetstream.StreamInfo{Created: c.created, State: jetstream.StreamState{LastSeq: c.last, Msgs: c.held, LastTime: c.lastTime}}
		if got := Backlog(cursor, &info); got != c.want {
			t.Errorf("%s: got %d, want %d", name, got, c.want)
		}
	}
}

func TestFailedStartReleasesEverything(t *testing.T) {
	listen := func() net.Listener {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		must(t, err)
		return listener
	}
	free, busy := listen(), listen()
	must(t, free.Close())
	options := Options{Config: config.Default(), DataDir: t.TempDir(), HTTP: free.Addr().String(), NATSListen: busy.Addr().String(), Logger: quiet()}
	if _, err := Start(t.Context(), options); err == nil {
		t.Fatal("started on a busy port")
	}
	must(t, busy.Close())
	d, err := Start(t.Context(), options)
	must(t, err)
	ctx, stop := context.WithCancel(t.Context())
	stop()
	must(t, d.Run(ctx))
}

func TestNothingFollowsOrShowsAFailedCommit(t *testing.T) {
	store := newStore(t)
	w := writer{store: store, metrics: metrics.New(metrics.Options{}), log: quiet()}
	bad, next := newCommit(), newCommit()
	bad.change.Snapshots = []state.Snapshot{{Data: []byte("bbolt refuses an empty key")}}
	next.change.Cursor = []byte("too far")
	commits := make(chan *commit, 2)
	commits <- bad
	commits <- next
	close(commits)
	ctx, stop := context.WithCancel(t.Context())
	stop()
	err := w.run(ctx, commits)
	if _, failure := w.committing.Waiting(); err == nil || failure == nil {
		t.Error("the failure was not reported")
	}
	if stored, err := store.Cursor(); err != nil || stored != nil || w.cursor.Load() != nil {
		t.Errorf("the cursor moved to %q: %v", stored, err)
	}
}
