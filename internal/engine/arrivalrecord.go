package engine

import (
	"cmp"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
)

// arrivals is the record of when a series' accepted readings came.
type arrivals struct {
	seen        bool
	stale       bool  // an incident of its own or of its station announces its silence
	withStation bool  // it is the station's
	withNetwork bool  // it is due, but an outage explains that; not stored, since Tick finds it again
	graceFrom   int64 // when its silence was last explained by maintenance or a wider incident, or zero
	// furthest is the latest time of any reading, noted before the workers run so
	// that it does not depend on the batches. maintained says whether that reading was in maintenance.
	furthest           int64
	routed, maintained bool

	time, stored int64     // of the latest reading
	steps        intervals // between readings, in observation time
	uploads      intervals // between uploads, by the stream's clock

	used    int64   // counts its readings that were of use
	gap     gap     // the latest outage
	dating  *dating // nil while its readings are the newest and on time
	dropped int64   // the arrival of its latest reading that was dropped, or zero; stored with its sender
}

func (a *arrivals) silent() bool { return a.stale || a.withNetwork }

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

// noteAccepted notes the series' newest reading, and appends the events of resume.
func (s *series) noteAccepted(events []alerts.Event, at, stored int64) []alerts.Event {
	a := &s.arrivals
	if step := at - a.time; a.seen && step > 0 {
		a.noteStep(a.time, at)
		a.steps.add(step)
		// Readings that come much faster than they were taken belong to one upload.
		if wait := stored - a.stored; wait > step/2 {
			a.uploads.add(wait)
		}
	}
	a.seen, a.time, a.stored = true, at, stored
	if !a.silent() && !s.station.silent {
		return events
	}
	return s.resume(events, stored, "")
}

// resume ends the silence of a series and of its station, and appends the events that
// resolve their incidents. With a reason, those say that they were closed because of it.
func (s *series) resume(events []alerts.Event, now int64, reason string) []alerts.Event {
	a, st := &s.arrivals, s.station
	end := func(variable string) {
		events = st.decide(events, []detector.Decision{{Topic: alerts.TopicSilence, Variable: variable, Time: fromMicro(now)}}, reason)
	}
	if a.withNetwork = false; st.silent {
		st.endSilence(now)
		end("")
	}
	if a.stale {
		a.stale = false
		end(s.variable)
	}
	return events
}

// appendIf returns a function that appends an event if there is one.
func appendIf(events []alerts.Event) func(alerts.Event, bool) []alerts.Event {
	return func(event alerts.Event, ok bool) []alerts.Event {
		if ok {
			return append(events, event)
		}
		return events
	}
}

// endSilence ends a station's silence as a whole. Its series are then each watched
// again, and first get time for their next upload.
func (st *station) endSilence(now int64) {
	st.silent = false
	for _, s := range st.series {
		if a := &s.arrivals; a.withStation {
			a.stale, a.withStation, a.graceFrom = false, false, now
		}
	}
}
