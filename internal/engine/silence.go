package engine

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/internal/config"
)

// Times and spans in this file are in microseconds, which hold any gap between two dates.
const (
	missedUploads   = 3 // a series is stale after this many of its usual intervals
	shortestSilence = int64(time.Minute / time.Microsecond)
	never           = math.MaxInt64
)

// arrivals is the record of when a series' accepted readings came.
type arrivals struct {
	seen, stale  bool
	time, stored int64     // of the latest reading
	steps        intervals // between readings, in observation time
	uploads      intervals // between uploads, by the stream's clock
}

// intervals holds the latest few, newest first. Zero marks an unused place.
type intervals [8]int64

func (in *intervals) add(span int64) {
	copy(in[1:], in[:])
	in[0] = span
}

// usual is the second longest interval, or the only one: a single outage does
// not count, and a long interval that recurs does.
func (in *intervals) usual() int64 {
	var longest, second int64
	for _, span := range in {
		longest, second = max(longest, span), max(second, min(longest, span))
	}
	return cmp.Or(second, longest)
}

// heard notes an accepted reading, and resolves the series' stale incident if there is one.
func (s *series) heard(at, stored int64) (alerts.Event, bool) {
	a := &s.arrivals
	if step := at - a.time; a.seen && step > 0 {
		a.steps.add(step)
		// Readings that come much faster than they were taken belong to one upload.
		if wait := stored - a.stored; wait > step/2 {
			a.uploads.add(wait)
		}
	}
	a.seen, a.time, a.stored = true, at, stored
	if !a.stale {
		return alerts.Event{}, false
	}
	a.stale = false
	return s.station.incidents.Heard(s.variable, fromMicro(max(at, stored)))
}

// deadline returns when the series becomes stale, and the silence that it is allowed.
func (s *series) deadline(receivingSince int64) (due, allowed int64) {
	a := &s.arrivals
	usual := max(a.steps.usual(), a.uploads.usual())
	if !a.seen || a.stale || s.staleAfter == config.Never || s.staleAfter == 0 && usual == 0 {
		return never, 0
	}
	allowed = cmp.Or(s.staleAfter.Microseconds(), max(missedUploads*usual, shortestSilence))
	// After an outage a series gets time for its next upload. Starting its whole
	// allowance again would let frequent restarts hide a dead station for longer.
	grace := allowed
	if usual > 0 {
		grace = min(allowed, max(usual+usual/2, shortestSilence))
	}
	return max(a.stored+allowed, receivingSince+grace), allowed
}

// Tick opens an incident for each series that has been silent for too long, and
// returns the events by station and variable. Call it only when everything in
// the stream has been processed. receivingSince is the time since which readings
// could reach the stream without a break; it must never move back.
func (e *Engine) Tick(now, receivingSince time.Time) []alerts.Event {
	var events []alerts.Event
	clock, since := now.UnixMicro(), receivingSince.UnixMicro()
	for i, due := range e.due {
		if due > clock {
			continue
		}
		st := e.stations[i]
		e.due[i] = never
		for _, s := range st.series {
			due, allowed := s.deadline(since)
			if due > clock {
				e.due[i] = min(e.due[i], due)
				continue
			}
			s.arrivals.stale = true
			e.markUrgent(&st.unit)
			if event, ok := st.incidents.Silent(alerts.Silence{
				Station: st.name, Variable: s.variable, Since: fromMicro(s.arrivals.stored), Now: fromMicro(clock),
				Allowed: time.Duration(allowed) * time.Microsecond,
			}); ok {
				events = append(events, event)
			}
		}
	}
	slices.SortFunc(events, func(a, b alerts.Event) int {
		return cmp.Or(cmp.Compare(a.Station, b.Station), cmp.Compare(a.Variable, b.Variable))
	})
	return events
}
