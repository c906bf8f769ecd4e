package engine

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
)

// noteSuspects adds to the survey the stations that have been sent oddly dated readings since the last Tick.
func (e *Engine) noteSuspects(now int64) {
	for i, due := range e.due {
		if due != math.MinInt64 {
			continue
		}
		st := e.stations[i]
		_, known := e.survey.suspects[st]
		restored := !e.survey.begun && openEvent(&st.incidents, alerts.TopicClock) != nil
		if !known && (restored || slices.ContainsFunc(st.series, func(s *series) bool { return s.arrivals.dating != nil })) {
			e.survey.suspects[st] = now
		}
	}
}

// surveyClocks opens and ends the incidents about loggers' clocks. It also
// returns the stations whose clock, or the host's, is so wrong that readings are dropped.
func (e *Engine) surveyClocks(events []alerts.Event, now int64) ([]alerts.Event, map[*station]bool) {
	var troubles []trouble
	dropping := map[*station]bool{}
	e.clocks.explaining = false
	for _, st := range slices.SortedFunc(maps.Keys(e.survey.suspects), func(a, b *station) int { return strings.Compare(a.name, b.name) }) {
		t, lag, open := e.clockTrouble(st, now)
		if lag != 0 {
			e.survey.suspects[st], dropping[st] = now, t.settled && t.severity == detector.Warning
		}
		switch {
		case lag != 0 && e.hostClockExplains(lag, t.since) && openEvent(&st.incidents, alerts.TopicClock) == nil:
			e.clocks.explaining = true
			if t.settled {
				events = e.resumeHeard(events, t.series, now)
			}
		case lag != 0:
			troubles = append(troubles, t)
		case now-e.survey.suspects[st] >= clockSettle || now < e.survey.suspects[st]:
			// The wait is for the rest of an upload, whose first readings may seem right.
			if event, ok := st.incidents.Decide(detector.Decision{Topic: alerts.TopicClock, Time: fromMicro(now)}); ok {
				events = append(events, event)
				e.markUrgent(&st.entity)
			}
			if !open {
				delete(e.survey.suspects, st)
			}
		}
	}
	return e.announce(events, alerts.TopicClock, troubles, now), dropping
}

// clockTrouble judges a station's clock. The lag is zero if nothing is wrong with it; open says that time alone may yet show otherwise.
func (e *Engine) clockTrouble(st *station, now int64) (t trouble, lag int64, open bool) {
	t = trouble{station: st.name, incidents: &st.incidents, since: now, severity: detector.Info}
	latest := st.latestArrival()
	for _, s := range st.series {
		d := s.arrivals.dating
		// A series that has stopped while the others go on says nothing about the clock as it is now.
		if d == nil || latest-d.last.stored > cmp.Or(s.allowed(), oneDay) {
			continue
		}
		open = open || max(d.run.count, d.ahead) > 1 && now-d.last.stored <= max(s.allowed(), 2*clockSettle)
		if !s.inMaintenance(fromMicro(now)) && s.judgeClock(now) {
			e.markUrgent(&st.entity)
		}
		its, since := d.wrongLag, d.wrongSince
		if its == 0 && s.seemsAhead(now) && !s.inMaintenance(fromMicro(now)) {
			its, since = d.last.lag(), d.aheadSince
		}
		if its == 0 {
			continue
		}
		t.series, t.since, t.settled = append(t.series, s), min(t.since, since), t.settled || d.wrongLag != 0
		if dropped := its > 0 || its < -furthestAhead; dropped {
			lag, t.severity = its, detector.Warning
		}
		lag = cmp.Or(lag, its)
	}
	least := leastAhead
	if lag > 0 {
		least = -leastBehind
	}
	t.likeness = string(alerts.TopicClock) + " " + clockLikeness(lag)
	t.evidence = []detector.Finding{{Detector: "clock", Statistic: seconds(-lag), Threshold: seconds(least)}}
	return t, lag, open
}

func clockLikeness(lag int64) string {
	switch {
	case lag > oneYear:
		return "reset"
	case lag > 0:
		return "behind"
	case lag < -furthestAhead:
		return "far ahead"
	}
	return fmt.Sprintf("%d hours ahead", (oneHour/2-lag)/oneHour)
}

func seconds(span int64) float64 { return float64(span) / float64(oneSecond) }
