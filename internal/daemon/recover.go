package daemon

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/alerts/delivery"
	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/engine"
	"github.com/gaugewatch/gaugewatch/state"
)

const cursorVersion = 1

// storedCursor is the cursor's form in the state file.
type storedCursor struct {
	Version       int         `json:"version"`
	Sequence      uint64      `json:"sequence"`
	Stored        time.Time   `json:"stored"`
	StreamCreated time.Time   `json:"stream_created"`
	Clock         storedClock `json:"clock,omitzero"`
}

func encodeCursor(c ingest.Cursor, clock storedClock) ([]byte, error) {
	return json.Marshal(storedCursor{cursorVersion, c.Sequence, c.Stored.UTC(), c.StreamCreated.UTC(), clock})
}

// LoadCursor returns that of the last commit, which is zero in a new file.
func LoadCursor(store *state.Store) (ingest.Cursor, error) {
	data, err := store.Cursor()
	if err != nil || data == nil {
		return ingest.Cursor{}, err
	}
	var c storedCursor
	if err := json.Unmarshal(data, &c); err != nil || c.Version != cursorVersion {
		return ingest.Cursor{}, unreadable(fmt.Errorf("its cursor is %q", data))
	}
	return ingest.Cursor{Sequence: c.Sequence, Stored: c.Stored, StreamCreated: c.StreamCreated}, nil
}

// loadClock returns the stream's clock as it was at the last commit. If that was not stored, the cursor gives a bound.
func loadClock(store *state.Store, cursor ingest.Cursor) (storedClock, error) {
	c := storedCursor{Clock: storedClock{Now: cursor.Stored, Latest: cursor.Stored}}
	data, err := store.Cursor()
	if err == nil && data != nil {
		err = json.Unmarshal(data, &c)
	}
	return c.Clock, err
}

func unreadable(err error) error {
	return fmt.Errorf(`cannot resume from the state file: %w; run the release that wrote it, put back a backup with "gaugewatch restore FILE", `+
		`or rebuild from the readings that the stream still holds with "gaugewatch restore --from-stream"`, err)
}

// recoverProcessor rebuilds the engine and puts cfg in force. The commit that it
// returns must be written before any other.
func recoverProcessor(store *state.Store, stored, cfg *config.Config, cursor ingest.Cursor, scope Scope, peers Peers, log *slog.Logger) (*processor, *commit, error) {
	began := time.Now()
	e, records, err := recoverEngine(store, stored, scope)
	if err == nil {
		err = joinPeers(e, store, peers)
	}
	if err != nil {
		return nil, nil, unreadable(err)
	}
	now := time.Now().UTC()
	events, err := e.Reconfigure(configFor(scope, cfg), now)
	if err != nil {
		return nil, nil, err
	}
	events = e.Announce(events, now)
	untracked, err := resolveUntracked(store, append(e.Open(), events...), now)
	if err != nil {
		return nil, nil, err
	}
	w := &processor{engine: e, scope: scope, peers: peers, log: log, turn: make(chan chan<- *commit, 1), cursor: cursor}
	if w.clock.stream.storedClock, err = loadClock(store, cursor); err != nil {
		return nil, nil, unreadable(err)
	}
	if w.recorder, err = delivery.NewRecorder(store, delivery.Progress{PastAfter: w.pastAfter, Reached: w.reached, WatchedSince: w.watchedSince}); err != nil {
		return nil, nil, unreadable(err)
	}
	first := newCommit()
	first.change.Config, first.Events = cfg.Bundle(), append(events, untracked...)
	if err := w.complete(first, 0); err != nil {
		return nil, nil, err
	}
	log.Info("recovered the state", "series", e.Totals().Series, "journal_records", records, "cursor", cursor.Sequence, "took", time.Since(began))
	return w, first, nil
}

func configFor(scope Scope, cfg *config.Config) *config.Config {
	if scope == nil {
		return cfg
	}
	return scope.Config(cfg)
}

// LoadEngine returns the engine as it was at a store's last commit.
func LoadEngine(store *state.Store) (*engine.Engine, error) {
	stored, err := new(storedConfigs).load(store, config.Default())
	if err != nil {
		return nil, err
	}
	e, _, err := recoverEngine(store, stored, nil)
	return e, err
}

// recoverEngine replays the journal under the config that it was written with,
// since another would lead to a state that does not fit the committed alerts.
func recoverEngine(store *state.Store, stored *config.Config, scope Scope) (e *engine.Engine, records int, err error) {
	if e, err = engine.New(configFor(scope, stored), engine.Options{Grades: engine.Announcements, Journal: true}); err != nil {
		return nil, 0, err
	}
	if err := restoreSnapshots(e, store); err != nil {
		return nil, 0, err
	}
	err = store.Journal(func(record state.Record) error {
		records++
		return e.Recover(record.Data)
	})
	return e, records, err
}

// restoreSnapshots hands the engine a few megabytes at a time, which it shares among the cores.
func restoreSnapshots(e *engine.Engine, store *state.Store) error {
	const atOnce = 4 << 20
	var snapshots []engine.Snapshot
	var copies []byte // the store's bytes last only for the visit
	err := store.Snapshots(func(s state.Snapshot) (err error) {
		copies = append(copies, s.Data...)
		snapshots = append(snapshots, engine.Snapshot{Key: s.Unit, Data: copies[len(copies)-len(s.Data):]})
		if len(copies) >= atOnce {
			err = e.Restore(snapshots...)
			snapshots, copies = snapshots[:0], copies[:0]
		}
		return err
	})
	if err != nil {
		return err
	}
	return e.Restore(snapshots...)
}

// resolveUntracked ends the stored open incidents that are not among the known
// ones, as when another release has replayed the journal. Nothing else would.
func resolveUntracked(store *state.Store, known []alerts.Event, now time.Time) ([]alerts.Event, error) {
	open, err := delivery.OpenIncidents(store)
	if err != nil {
		return nil, unreadable(err)
	}
	slices.Reverse(open)
	ids := make(map[string]bool, len(known))
	for i := range known {
		ids[known[i].ID] = true
	}
	untracked := slices.DeleteFunc(open, func(e alerts.Event) bool { return ids[e.ID] })
	for i := range untracked {
		e := &untracked[i]
		e.State, e.Ending = alerts.Resolved, alerts.Closed
		e.Time, e.Summary = now, "Closed at a restart, because it is no longer followed: "+e.Summary
	}
	return untracked, nil
}
