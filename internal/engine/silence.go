package engine

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/internal/config"
)

// Times and spans in this file are in microseconds, which hold any gap between two dates.
const (
	missedUploads   = 3 // a series is stale after this many of its usual intervals
	shortestSilence = int64(time.Minute / time.Microsecond)
	never           = math.MaxInt64
)

// A deadline says when a series' silence begins to matter.
type deadline struct {
	allowed int64 // the silence that raises an alert; zero if none does
	// expected is when its next reading should have come. If nothing has come
	// from its neighbours since then either, they are silent for the same cause.
	expected int64
	missed   int64 // expected, but later if it could not have reported then
	due      int64 // when it becomes stale
}

// A moment is the present, and the time since which readings could reach the stream without a break.
type moment struct{ now, receivingSince int64 }

// allowed returns the silence that raises an alert, or zero if none does.
func (s *series) allowed() int64 { return s.allowedAt(s.arrivals.usual()) }

func (s *series) allowedAt(usual int64) int64 {
	if !s.arrivals.seen || s.staleAfter == config.Never || s.staleAfter == 0 && usual == 0 {
		return 0
	}
	return cmp.Or(s.staleAfter.Microseconds(), max(missedUploads*usual, shortestSilence))
}

func (a *arrivals) usual() int64 { return max(a.steps.usual(), a.uploads.usual()) }

func (s *series) deadline(at moment) deadline {
	a := &s.arrivals
	usual, heard := a.usual(), a.heard()
	allowed := s.allowedAt(usual)
	if allowed == 0 {
		return deadline{missed: never, due: never}
	}
	// After an outage a series gets time for its next upload. Starting its whole
	// allowance again would let frequent restarts hide a dead station for longer.
	grace := allowed
	if usual > 0 {
		grace = min(allowed, max(usual+usual/2, shortestSilence))
	}
	since, _ := s.maintenanceAround(at.now)
	since = max(since, at.receivingSince, a.graceFrom)
	expected := heard + allowed/2
	return deadline{allowed: allowed, expected: expected, missed: max(expected, since+grace/3*2), due: max(heard+allowed, since+grace)}
}

// watched reports whether a series' silence would page at present.
func (s *series) watched(d deadline, now int64) bool {
	return d.allowed > 0 && !s.inMaintenance(fromMicro(now))
}

// Tick opens an incident for each series, station or network that has been
// silent for too long, and ends those that are no longer watched or are over. It does the
// same for wrong clocks and dropped readings, and returns the events by station and
// variable. Call it only when everything in the stream has been processed. Both times
// are by the stream's clock. receivingSince is the time since which readings could
// reach the stream without a break; it moves back only with ShiftArrivals.
func (e *Engine) Tick(now, receivingSince time.Time) []alerts.Event {
	events := e.endOutage(now.UnixMicro())
	at := moment{now.UnixMicro(), max(receivingSince.UnixMicro(), e.network.Resumed)}
	events = append(events, e.surveyArrivals(at)...)
	var overdue []*station
	for i, due := range e.due {
		if due > at.now {
			continue
		}
		st := e.stations[i]
		events = e.closeUnwatched(events, st, at)
		if e.due[i] = st.nextCheck(at); e.due[i] <= at.now {
			overdue = append(overdue, st)
		}
	}
	events, wait := e.beginOutage(events, at, len(overdue) > 0)
	if wait {
		overdue = nil
	}
	for _, st := range overdue {
		if e.network.Down {
			st.coverByOutage(at)
		} else {
			events = e.raiseSilence(events, st, at)
		}
		e.due[st.index] = st.nextCheck(at)
	}
	events = e.suspendIdleModels(events, at)
	events = e.tickLimits(events, now)
	slices.SortStableFunc(events, func(a, b alerts.Event) int {
		return cmp.Or(cmp.Compare(a.Station, b.Station), cmp.Compare(a.Variable, b.Variable))
	})
	return events
}

// nextCheck returns when a series of the station becomes stale, or a stale one goes into maintenance.
func (st *station) nextCheck(at moment) int64 {
	next := int64(never)
	for _, s := range st.series {
		if s.arrivals.silent() {
			_, begins := s.maintenanceAround(at.now)
			next = min(next, begins)
		} else {
			next = min(next, s.deadline(at).due)
		}
	}
	return next
}

// closeUnwatched closes the stale incidents of series whose silence is no longer watched.
func (e *Engine) closeUnwatched(events []alerts.Event, st *station, at moment) []alerts.Event {
	dismiss := func(variable, reason string) {
		ending := detector.Decision{Topic: alerts.TopicSilence, Variable: variable, Time: fromMicro(at.now)}
		events = appendIf(events)(st.incidents.Dismiss(ending, reason))
	}
	for _, s := range st.series {
		a := &s.arrivals
		if !a.silent() || s.watched(s.deadline(at), at.now) {
			continue
		}
		reason := "its silence is no longer watched"
		if s.inMaintenance(fromMicro(at.now)) {
			reason = closedForMaintenance
		}
		a.stale, a.withStation, a.withNetwork, a.graceFrom = false, false, false, at.now
		e.markUrgent(&st.entity)
		dismiss(s.variable, reason)
		if st.silent && !slices.ContainsFunc(st.series, func(s *series) bool { return s.arrivals.withStation }) {
			st.silent = false
			dismiss("", reason)
		}
	}
	return events
}

func (st *station) latestArrival() int64 {
	latest := int64(math.MinInt64)
	for _, s := range st.series {
		if s.arrivals.seen {
			latest = max(latest, s.arrivals.heard())
		}
	}
	return latest
}

// raiseSilence opens incidents for a station with series that are due. It is
// one incident if two series have missed an upload, and nothing has come from
// the station since. A series that was found silent first, because it reports
// more often, hands its incident over.
func (e *Engine) raiseSilence(events []alerts.Event, st *station, at moment) []alerts.Event {
	e.markUrgent(&st.entity)
	latest, missed, graceFrom := st.latestArrival(), 0, int64(0)
	var first *series
	var allowed int64 // by the series that is due, if its silence is the station's
	for _, s := range st.series {
		d := s.deadline(at)
		if d.missed > at.now || latest > d.expected {
			continue
		}
		missed, graceFrom = missed+1, max(graceFrom, s.arrivals.graceFrom)
		if s.arrivals.stale {
			first = cmp.Or(first, s)
		} else if d.due <= at.now {
			allowed = cmp.Or(allowed, d.allowed)
		}
	}
	if st.silent || missed > 1 && allowed > 0 {
		silence := newSilence(latest, at.now, allowed)
		silence.Station, silence.Series, silence.Rewatched = st.name, st.gatherSilent(first, at), fromMicro(graceFrom)
		if first != nil {
			return appendIf(events)(st.incidents.Widen(&st.incidents, first.variable, silence))
		}
		return appendIf(events)(st.incidents.Silent(silence))
	}
	for _, s := range st.series {
		if d := s.deadline(at); !s.arrivals.stale && d.due <= at.now {
			s.arrivals.stale = true
			silence := newSilence(s.arrivals.heard(), at.now, d.allowed)
			silence.Station, silence.Variable, silence.Rewatched = st.name, s.variable, fromMicro(s.arrivals.graceFrom)
			events = appendIf(events)(st.incidents.Silent(silence))
		}
	}
	return events
}

// gatherSilent puts under the station's incident its watched series that have
// none of their own, and first unless that is nil. It returns their names.
func (st *station) gatherSilent(first *series, at moment) (names []string) {
	for _, s := range st.series {
		if a := &s.arrivals; s == first && !st.silent || !a.stale && s.watched(s.deadline(at), at.now) {
			a.stale, a.withStation = true, true
			names = append(names, s.name())
		}
	}
	st.silent = true
	slices.Sort(names)
	return names
}

func newSilence(since, now, allowed int64) alerts.Silence {
	return alerts.Silence{Since: fromMicro(since), Now: fromMicro(now), Allowed: time.Duration(allowed) * time.Microsecond}
}
