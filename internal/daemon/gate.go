package daemon

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/internal/destination"
	"github.com/gaugewatch/gaugewatch/internal/engine"
	"github.com/gaugewatch/gaugewatch/state"
)

const (
	// settleFor is the pause after which a record counts as loaded to its end.
	settleFor = 5 * time.Second
	// longestSettle replaces it while old readings of other series still arrive,
	// since a file in time order comes back to this one only after a gap.
	longestSettle = time.Minute
	// racing is the multiple of real time above which readings are being loaded, not taken.
	racing = 4
	// lateSteps is the age, in a series' own intervals, that a reading can have and still be news.
	lateSteps = 3
)

// A gate decides which events reach the pagers, and when.
//
// An incident found in old readings may be long over, and only later readings
// can tell. So it is held. If it then ends long ago, the pagers never hear of it.
// If it ends lately, or its readings reach the present or run out, they do.
type gate struct {
	open    map[string]alerts.Event // by id: the latest event of each open incident
	held    map[string]*hold        // by id: those of them that the pagers have not been told of
	changed bool                    // held differs from what is stored
	loading time.Time               // when the stream last stored an old reading
}

// A hold notes how far an incident's readings had got, and when.
type hold struct{ reached, at time.Time }

func loadGate(store *state.Store) (*gate, error) {
	open, held, err := loadOpen(store)
	g := &gate{open: map[string]alerts.Event{}, held: map[string]*hold{}}
	for _, e := range open {
		if g.open[e.ID] = e; held[e.ID] {
			g.held[e.ID] = new(hold)
		}
	}
	return g, err
}

// pass labels a commit's events, and adds them to its incidents and its outbox.
func (g *gate) pass(c *commit, e *engine.Engine, now time.Time) error {
	for i := range c.Events {
		event := &c.Events[i]
		e.Config().Annotate(event)
		previous, known := g.open[event.ID]
		if known {
			// Whoever was paged must hear of the end, whatever the config says by then.
			event.Labels = previous.Labels
		}
		data, err := json.Marshal(event)
		if err != nil {
			return err
		}
		c.change.Incidents = append(c.change.Incidents, state.Incident{ID: event.ID, Open: event.State == alerts.Firing, Event: data})

		p := parcel{Event: *event}
		switch held := g.held[event.ID] != nil; {
		case (held || !known) && isPast(event, event.Time, e, now):
			if p.Only = archive; !held {
				g.held[event.ID], g.changed = new(hold), true
			}
		case held && event.State == alerts.Resolved:
			c.parcels = append(c.parcels, parcel{Event: previous, Only: pagers})
		case held:
			g.unhold(event.ID)
		case known && (previous.Severity != event.Severity || previous.Kind != event.Kind):
			p.Replaces = &destination.Grade{Severity: previous.Severity, Kind: previous.Kind}
		}
		c.parcels = append(c.parcels, p)
		if g.open[event.ID] = *event; event.State == alerts.Resolved {
			delete(g.open, event.ID)
			g.unhold(event.ID)
		}
	}
	return g.store(c)
}

func (g *gate) unhold(id string) {
	if g.held[id] != nil {
		delete(g.held, id)
		g.changed = true
	}
}

func (g *gate) store(c *commit) (err error) {
	for i := range c.parcels {
		data, err := json.Marshal(&c.parcels[i])
		if err != nil {
			return err
		}
		c.change.Outbox = append(c.change.Outbox, data)
	}
	if g.changed {
		c.change.Held, err = json.Marshal(storedHeld{heldVersion, slices.Sorted(maps.Keys(g.held))})
		g.changed = false
	}
	return err
}

// observe notes whether a batch had old readings.
func (g *gate) observe(observations []engine.Observation, pastAfter time.Duration) {
	for i := range slices.Backward(observations) {
		if o := &observations[i]; o.Stored.Sub(o.Time) > pastAfter {
			g.loading = o.Stored
			return
		}
	}
}

// release returns the held incidents that have proved to be open still. All that
// the stream stored up to tick has been seen, without a break since receivingSince.
func (g *gate) release(e *engine.Engine, tick, receivingSince time.Time) (released []parcel) {
	for id, h := range g.held {
		waited := tick.Sub(h.at)
		if waited < settleFor {
			continue
		}
		event := g.open[id]
		reached, _ := progress(&event, e)
		switch {
		case isPast(&event, reached, e, tick) && (h.at.IsZero() || h.at.Before(receivingSince) || reached.Sub(h.reached) > racing*waited):
			*h = hold{reached, tick}
		case isPast(&event, reached, e, tick) && tick.Sub(g.loading) < settleFor && waited < longestSettle:
		default:
			released = append(released, parcel{Event: event, Only: pagers})
			g.unhold(id)
		}
	}
	slices.SortFunc(released, func(a, b parcel) int { return a.Time.Compare(b.Time) })
	return released
}

// isPast reports whether a time is long before now, for an event's series.
func isPast(event *alerts.Event, at time.Time, e *engine.Engine, now time.Time) bool {
	age := now.Sub(at)
	if age <= e.Config().Alerting.PastAfter {
		return false
	}
	_, cadence := progress(event, e)
	return age/lateSteps > cadence
}

// progress returns the time of the latest reading, and the longest cadence, among an event's series.
func progress(event *alerts.Event, e *engine.Engine) (reached time.Time, cadence time.Duration) {
	for _, name := range event.Series {
		station, variable, _ := strings.Cut(name, "/")
		for _, s := range e.Series(station) {
			if s.Variable != variable {
				continue
			}
			if cadence = max(cadence, s.Cadence); s.Time.After(reached) {
				reached = s.Time
			}
		}
	}
	return reached, cadence
}

// An audience is a kind of destination.
type audience string

const (
	everyone audience = ""
	archive  audience = "archive" // NATS, which gets every event as it happens
	pagers   audience = "pagers"  // Alertmanagers and webhooks
)

// A parcel is a message in the outbox. A bare event is one for everyone.
type parcel struct {
	alerts.Event
	Only     audience           `json:"outbox_only,omitempty"`
	Replaces *destination.Grade `json:"outbox_replaces,omitempty"`
}

func decodeParcel(stored state.Record) (p parcel, err error) {
	if err := json.Unmarshal(stored.Data, &p); err != nil {
		return p, fmt.Errorf("stored alert %d: %w", stored.Position, err)
	}
	return p, nil
}

const heldVersion = 1

// storedHeld is the held incidents' form in the state file.
type storedHeld struct {
	Version int      `json:"version"`
	IDs     []string `json:"ids"`
}

// loadOpen returns the latest event of each open incident, and the ids of the held ones.
func loadOpen(store *state.Store) ([]alerts.Event, map[string]bool, error) {
	records, data, err := store.OpenAndHeld()
	if err != nil {
		return nil, nil, err
	}
	var stored storedHeld
	if data != nil && (json.Unmarshal(data, &stored) != nil || stored.Version != heldVersion) {
		return nil, nil, fmt.Errorf("its held incidents are %.60q", data)
	}
	held := map[string]bool{}
	for _, id := range stored.IDs {
		held[id] = true
	}
	open, err := decodeEvents(records)
	return open, held, err
}
