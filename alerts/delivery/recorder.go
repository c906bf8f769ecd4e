package delivery

import (
	"encoding/json"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/state"
)

// A Recorder adds events to commits, and decides which of them reach the
// endpoints, and when. It is for one goroutine at a time.
//
// An incident found in old readings may be long over, and only later readings
// can tell. So it is held. If it then ends long ago, the endpoints never hear of it.
// If it ends lately, or its readings reach the present or run out, they do.
// They always hear of a limit that was broken while its readings could not get through.
type Recorder struct {
	open     map[string]alerts.Event // by id: the latest event of each open incident
	held     heldIncidents
	former   formerClasses
	released []outboxMessage // for the next commit
}

// Progress tells a Recorder how far the readings have got. The first two functions are required.
type Progress struct {
	// PastAfter returns the age at which a reading counts as old.
	PastAfter func() time.Duration
	// Reached returns the time of the latest reading, and the longest cadence, among an event's series.
	Reached func(*alerts.Event) (latest time.Time, cadence time.Duration)
	// WatchedSince returns when the first reading arrived that the limits of an event's series were applied to, or zero.
	WatchedSince func(*alerts.Event) time.Time
}

// NewRecorder goes on from a store's last commit.
func NewRecorder(store *state.Store, progress Progress) (*Recorder, error) {
	open, held, err := loadOpen(store)
	if err != nil {
		return nil, err
	}
	r := &Recorder{open: map[string]alerts.Event{}, held: heldIncidents{progress: progress, byID: map[string]*hold{}}}
	if r.former, err = loadFormer(store); err != nil {
		return nil, err
	}
	for _, e := range open {
		if r.open[e.ID] = e; held[e.ID] {
			r.held.byID[e.ID] = new(hold)
		}
	}
	return r, nil
}

// Record adds events to a change's incidents and outbox, after those that Tick
// has released. It gives each event the labels that its incident opened with.
// The change must be committed before any later one.
func (r *Recorder) Record(change *state.Change, events []alerts.Event, now time.Time) error {
	messages := r.released
	r.released = nil
	for i := range events {
		event := &events[i]
		if previous, known := r.open[event.ID]; known && previous.Station == event.Station && previous.Variable == event.Variable {
			// Whoever was paged must hear of the end, whatever the config says by then. Only an incident
			// that spreads to its station or to the network gets the labels of those who answer for that.
			event.Labels = previous.Labels
		}
		if err := addIncident(change, event); err != nil {
			return err
		}
		messages = r.appendMessages(messages, event, now)
		if err := r.former.save(change, event.ID); err != nil {
			return err
		}
		if r.open[event.ID] = *event; event.State == alerts.Resolved {
			delete(r.open, event.ID)
			delete(r.former, event.ID)
			r.held.remove(event.ID)
		}
	}
	for i := range messages {
		data, err := json.Marshal(&messages[i])
		if err != nil {
			return err
		}
		change.Outbox = append(change.Outbox, data)
	}
	return r.held.save(change)
}

func addIncident(change *state.Change, event *alerts.Event) error {
	data, err := json.Marshal(event)
	if err == nil {
		change.Incidents = append(change.Incidents, state.Incident{ID: event.ID, Open: event.State == alerts.Firing, Event: data})
	}
	return err
}

// appendMessages appends what the outbox gets for an event, and holds or releases its incident.
func (r *Recorder) appendMessages(messages []outboxMessage, event *alerts.Event, now time.Time) []outboxMessage {
	previous, known := r.open[event.ID]
	m := outboxMessage{Event: *event}
	switch held := r.held.has(event.ID); {
	case (held || !known) && r.held.isPast(event, event.Time, now) && !r.held.isMissedBreach(event, now):
		m.Only = archive
		r.held.add(event.ID)
	case held && event.State == alerts.Resolved:
		messages = append(messages, outboxMessage{Event: previous, Only: pagers})
	case held:
		r.held.remove(event.ID)
	case known:
		r.former.add(&previous, event)
	}
	if m.Former = r.former[event.ID]; event.State == alerts.Resolved {
		m.FiringSummary = previous.Summary
	}
	return append(messages, m)
}

// Amend stores a new form of an open incident's event, as after an acknowledgement,
// and sends it nowhere. It gives the event the labels and the link that were announced.
func (r *Recorder) Amend(change *state.Change, event *alerts.Event) error {
	announced := r.open[event.ID]
	event.Labels, event.Link = announced.Labels, announced.Link
	r.open[event.ID] = *event
	return addIncident(change, event)
}

// A Tick tells a Recorder that time has passed.
type Tick struct {
	// All that the stream stored up to Seen has been processed, without a break since ReceivingSince.
	Seen, ReceivingSince time.Time
	// LastOldReading is when the stream last stored a reading that was older than [Progress.PastAfter].
	LastOldReading time.Time
	// Events are those that the passing of time has raised. They go to Record next, and Tick does not need them.
	Events []alerts.Event
}

// Tick releases the held incidents that have proved to be open still. It reports
// whether the next Record has anything to add besides the events that it is given.
func (r *Recorder) Tick(tick Tick) bool {
	for _, event := range r.held.release(r.open, tick) {
		r.released = append(r.released, outboxMessage{Event: event, Only: pagers})
	}
	return len(r.released) > 0
}
