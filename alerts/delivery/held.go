package delivery

import (
	"encoding/json"
	"maps"
	"slices"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/state"
)

const (
	// settleFor is the pause after which a record counts as loaded to its end.
	settleFor = 5 * time.Second
	// longestSettle replaces it while old readings of other series still arrive,
	// since a file in time order comes back to this one only after a gap.
	longestSettle = time.Minute
	// loadingSpeed is the multiple of real time above which readings are being loaded, not taken.
	loadingSpeed = 4
	// lateSteps is the age, in a series' own intervals, that a reading can have and still count as recent.
	lateSteps = 3
	// longestBackfill is the age up to which a reading that fills a gap, or revises another, is news and not history.
	longestBackfill = 7 * 24 * time.Hour
)

// heldIncidents are the open incidents that were found in old readings, and that the pagers have not been told of.
type heldIncidents struct {
	progress Progress
	byID     map[string]*hold
	changed  bool // byID differs from what is stored
}

// A hold notes how far an incident's readings had got, and when.
type hold struct{ reached, at time.Time }

func (h *heldIncidents) has(id string) bool { return h.byID[id] != nil }

func (h *heldIncidents) add(id string) {
	if !h.has(id) {
		h.byID[id], h.changed = new(hold), true
	}
}

func (h *heldIncidents) remove(id string) {
	if h.has(id) {
		delete(h.byID, id)
		h.changed = true
	}
}

// save adds the ids to a change, if they differ from what is stored.
func (h *heldIncidents) save(change *state.Change) (err error) {
	if h.changed {
		change.Held, err = json.Marshal(storedHeld{heldVersion, slices.Sorted(maps.Keys(h.byID))})
		h.changed = false
	}
	return err
}

// release removes the incidents that have proved to be open still, and returns their events in order of time.
func (h *heldIncidents) release(open map[string]alerts.Event, tick Tick) (released []alerts.Event) {
	seen := tick.Seen
	for id, last := range h.byID {
		waited := seen.Sub(last.at)
		if waited >= 0 && waited < settleFor { // after a step back of the clock, the wait begins again
			continue
		}
		event := open[id]
		reached, _ := h.progress.Reached(&event)
		if event.Late { // the live readings say nothing about how far these have got
			reached = event.Time
		}
		advance := reached.Sub(last.reached)
		beingTaken := waited > 0 && advance >= waited/loadingSpeed // as by a clock that was never set
		switch past := h.isPast(&event, reached, seen); {
		case past && (last.at.IsZero() || last.at.Before(tick.ReceivingSince) || advance > loadingSpeed*waited):
			*last = hold{reached, seen}
		case past && !beingTaken && seen.Sub(tick.LastOldReading) < settleFor && waited < longestSettle:
		default:
			released = append(released, event)
			h.remove(id)
		}
	}
	slices.SortFunc(released, func(a, b alerts.Event) int { return a.Time.Compare(b.Time) })
	return released
}

// isMissedBreach reports whether an event is about a limit that was broken while its
// series was being watched, rather than in history. People must hear of that even when it is over.
func (h *heldIncidents) isMissedBreach(event *alerts.Event, now time.Time) bool {
	if event.Topic != detector.TopicLimits {
		return false
	}
	switch detector.Found(event.Detail) {
	case detector.FoundMisdated:
		return true
	case detector.FoundLate, detector.FoundRevised, detector.FoundRepeated:
		if now.Sub(event.Time) <= longestBackfill {
			return true
		}
	}
	if h.progress.WatchedSince == nil || event.Detail == string(detector.FoundRepeated) {
		return false
	}
	since := h.progress.WatchedSince(event)
	return !since.IsZero() && since.Before(event.Onset)
}

// isPast reports whether a time is long before now, for an event's series.
func (h *heldIncidents) isPast(event *alerts.Event, at, now time.Time) bool {
	age := now.Sub(at)
	if age <= h.progress.PastAfter() {
		return false
	}
	_, cadence := h.progress.Reached(event)
	return age/lateSteps > cadence
}
