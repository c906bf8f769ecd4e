package engine

import (
	"slices"
	"strings"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
)

// waitingStations are those that hold back a decision about limits, for readings that may be on their way.
type waitingStations struct {
	list     []*station
	complete bool // false until the stations that were restored have been searched
}

// noteWaiting appends a station to a list if it has begun to wait.
func (st *station) noteWaiting(list []*station) []*station {
	if st.waiting || !st.detector.Waiting() {
		return list
	}
	st.waiting = true
	return append(list, st)
}

// tickLimits appends the events of the decisions that have waited for long enough.
func (e *Engine) tickLimits(events []alerts.Event, now time.Time) []alerts.Event {
	w := &e.waiting
	if !w.complete {
		for _, st := range e.stations {
			w.list = st.noteWaiting(w.list)
		}
		w.complete = true
	}
	slices.SortFunc(w.list, func(a, b *station) int { return strings.Compare(a.name, b.name) })
	w.list = slices.DeleteFunc(w.list, func(st *station) bool {
		if e.stationsBy[st.name] != st { // it was retired
			return true
		}
		var out detector.Output
		if st.detector.Tick(now, &out) {
			e.markUrgent(&st.entity)
			events = st.decide(events, out.Decisions, "")
		}
		st.waiting = st.detector.Waiting()
		return !st.waiting
	})
	return events
}

// reviewLimits appends the events that end the incidents of limits that a new config has moved or removed.
func reviewLimits(events []alerts.Event, changed []*station, now time.Time) []alerts.Event {
	slices.SortFunc(changed, func(a, b *station) int { return strings.Compare(a.name, b.name) })
	for _, st := range changed {
		var out detector.Output
		st.detector.ReviewLimits(now, &out)
		events = st.decide(events, out.Decisions, "")
	}
	return events
}

// LimitsWatchedSince returns when the first reading arrived that a series' limits were applied to, or zero.
func (e *Engine) LimitsWatchedSince(station, variable string) time.Time {
	if st := e.stationsBy[station]; st != nil {
		return st.detector.LimitsWatchedSince(variable)
	}
	return time.Time{}
}

func outside(r detector.Range, value float64) bool {
	return r.Low != nil && value < *r.Low || r.High != nil && value > *r.High
}

// impossible reports whether a value is outside the sensor's range.
func (s *series) impossible(value float64) bool { return outside(s.sensorRange, value) }

func (s *series) outsideLimits(value float64) bool {
	return !slices.Contains(s.sentinels, value) && (outside(s.limits[0], value) || outside(s.limits[1], value) || s.impossible(value))
}
