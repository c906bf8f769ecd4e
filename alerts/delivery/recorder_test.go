package delivery

import (
	"path/filepath"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/state"
)

// hourly is the progress of hourly series whose latest reading is that of the event.
func hourly() Progress {
	return Progress{
		PastAfter: func() time.Duration { return 24 * time.Hour },
		Reached:   func(e *alerts.Event) (time.Time, time.Duration) { return e.Time, time.Hour },
	}
}

func newStore(t *testing.T) *state.Store {
	store, err := state.Open(filepath.Join(t.TempDir(), "state.db"), state.Options{Destinations: []string{streamDestination}})
	must(t, err)
	t.Cleanup(func() { must(t, store.Close()) })
	return store
}

// record commits an event with a new Recorder, as after a restart, and returns its outbox message.
func record(t *testing.T, store *state.Store, event alerts.Event) outboxMessage {
	t.Helper()
	r, err := NewRecorder(store, hourly())
	must(t, err)
	var change state.Change
	must(t, r.Record(&change, []alerts.Event{event}, time.Now()))
	must(t, store.Commit(change))
	m, err := decodeMessage(state.Record{Data: change.Outbox[0]})
	must(t, err)
	return m
}

func TestAnIncidentKeepsItsFormerClassesEvenAfterARestart(t *testing.T) {
	store := newStore(t)
	fire := func(severity detector.Severity) outboxMessage {
		return record(t, store, alerts.Event{ID: "a", State: alerts.Firing, Kind: "shift", Severity: severity, Time: time.Now()})
	}
	first, same, worse := fire(detector.Warning), fire(detector.Warning), fire(detector.Critical)
	if first.Former != nil || same.Former != nil || len(worse.Former) != 1 || worse.Former[0].Severity != detector.Warning {
		t.Errorf("their former classes are %v, %v and %v", first.Former, same.Former, worse.Former)
	}
	if firing, err := (&Router{options: Options{Store: store}}).firing(); err != nil || len(firing) != 1 || len(firing[0].Former) != 1 {
		t.Errorf("%v would be resent: %v", firing, err)
	}
	ended := record(t, store, alerts.Event{ID: "a", State: alerts.Resolved, Kind: "shift", Severity: detector.Critical, Time: time.Now()})
	if notes, err := store.IncidentNotes(); err != nil || len(notes) != 0 || len(ended.Former) != 1 {
		t.Errorf("the end has the former classes %v, and leaves the notes %q: %v", ended.Former, notes, err)
	}
}

func TestEachRecurrenceOfABreachGetsAClassUpToABound(t *testing.T) {
	store := newStore(t)
	event := alerts.Event{ID: "a", State: alerts.Firing, Topic: detector.TopicLimits, Severity: detector.Critical, Time: time.Now(), Labels: map[string]string{"team": "lab"}}
	var m outboxMessage
	for recurrences := range 23 {
		if m = record(t, store, event); len(m.Former) != min(recurrences, 20) {
			t.Fatalf("after %d recurrences the other classes are %v", recurrences, m.Former)
		}
	}
	if last := m.Former[19].Labels; last["recurrence"] != "20" || last["team"] != "lab" || len(m.Labels) != 1 {
		t.Errorf("the last has the labels %v, and the event %v", last, m.Labels)
	}
}

func TestAHeldIncidentIsNotResentEvenAfterARestart(t *testing.T) {
	store := newStore(t)
	record(t, store, alerts.Event{ID: "old", State: alerts.Firing, Time: time.Now().AddDate(-1, 0, 0)})
	record(t, store, alerts.Event{ID: "live", State: alerts.Firing, Time: time.Now()})
	if firing, err := (&Router{options: Options{Store: store}}).firing(); err != nil || len(firing) != 1 || firing[0].ID != "live" {
		t.Errorf("%v would be resent: %v", firing, err)
	}
}

func TestAHeldIncidentIsReleasedOnceOldReadingsStopComing(t *testing.T) {
	r, err := NewRecorder(newStore(t), hourly())
	must(t, err)
	now := time.Now()
	must(t, r.Record(new(state.Change), []alerts.Event{{ID: "old", State: alerts.Firing, Time: now.AddDate(-1, 0, 0)}}, now))
	for _, step := range []struct {
		seen, lastOld time.Duration
		released      bool
	}{{0, 0, false}, {2 * settleFor, 2 * settleFor, false}, {3 * settleFor, 2 * settleFor, true}} {
		tick := Tick{Seen: now.Add(step.seen), ReceivingSince: now, LastOldReading: now.Add(step.lastOld)}
		if released := r.Tick(tick); released != step.released {
			t.Fatalf("after %v, with an old reading at %v, released is %t", step.seen, step.lastOld, released)
		}
	}
}

func TestAHeldIncidentIsReleasedIfItsReadingsComeAsTheyAreTaken(t *testing.T) {
	now, reached := time.Now(), time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)
	progress := hourly()
	progress.Reached = func(*alerts.Event) (time.Time, time.Duration) { return reached, time.Second }
	r, err := NewRecorder(newStore(t), progress)
	must(t, err)
	must(t, r.Record(new(state.Change), []alerts.Event{{ID: "old", State: alerts.Firing, Time: reached}}, now))
	for i, step := range []struct {
		advance  time.Duration
		released bool
	}{{0, false}, {time.Hour, false}, {settleFor, true}} {
		seen := now.Add(time.Duration(i) * settleFor)
		reached = reached.Add(step.advance)
		if released := r.Tick(Tick{Seen: seen, ReceivingSince: now, LastOldReading: seen}); released != step.released {
			t.Fatalf("after readings that span %v, released is %t", step.advance, released)
		}
	}
}
