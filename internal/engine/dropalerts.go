package engine

import (
	"cmp"
	"maps"
	"slices"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
)

// This file decides when dropped readings are many enough for an alert. Spans are in microseconds.
const (
	// Drops are in bulk once there are fewestDropped of them, and fewestUploads for each of the station's series.
	// They must come in fewestUploads messages, unless there are fewestInOneMessage. From a
	// station that has never sent anything usable, the messages alone are enough.
	fewestDropped, fewestUploads, fewestInOneMessage = 10, 3, 50
	// dropSettle is longer than clockSettle, so that a wrong clock is named as such.
	dropSettle = 2 * clockSettle
	// mostExcess is the most used readings that it takes to outweigh any number of dropped ones.
	mostExcess = 100
	// Drops have stopped after a few of their own pauses, but no sooner than shortestCalm, or
	// calmWithUsed if readings are being used. One burst of refusals holds for calmAtCapacity.
	shortestCalm, calmWithUsed, calmAtCapacity = oneMinute, 10 * oneSecond, oneHour
	// senderMemory lets the drops of a daily upload add up.
	senderMemory = 2 * oneDay
)

// stopped reports whether the next drop is long overdue.
func (s *sender) stopped(at moment, least int64) bool {
	return at.now-max(s.Last, at.receivingSince) > max(least, min(missedUploads*s.Pause, s.Pause+oneHour))
}

// inBulk reports whether most of a sender's readings are being dropped. st is nil if no station has its name.
func (s *sender) inBulk(name string, st *station) bool {
	switch {
	case st == nil && name != "":
		return s.Messages >= fewestUploads || s.Count >= fewestInOneMessage
	case st != nil && s.Count < fewestUploads*int64(len(st.series)):
		return false
	}
	return s.Count >= fewestDropped && (s.Messages >= fewestUploads || s.Count >= fewestInOneMessage)
}

// weigh sets the readings that a station has had used against its drops, and starts the counts again if those are over.
func (s *sender) weigh(name string, st *station, at moment) {
	calm := shortestCalm
	if st != nil {
		used := st.used() - s.UsedSeen
		s.UsedSeen, s.Used, s.Excess = s.UsedSeen+used, s.Used+used, min(s.Excess-used, mostExcess)
		maps.DeleteFunc(s.Series, func(variable string, c *dropCount) bool {
			i := slices.IndexFunc(st.series, func(one *series) bool { return one.variable == variable })
			return i < 0 || c.Last <= st.series[i].arrivals.stored || at.now-c.Last > max(senderMemory, st.series[i].allowed())
		})
		if slices.ContainsFunc(st.series, func(one *series) bool { return one.arrivals.stored > s.Last }) {
			calm = calmWithUsed
		}
	}
	if s.Excess <= 0 || s.inBulk(name, st) && s.stopped(at, calm) {
		s.restart()
	}
}

// over reports whether there is nothing more to remember about a sender.
func (s *sender) over(st *station, now int64) bool {
	recovered := st != nil && s.Count == 0 && slices.ContainsFunc(st.series, func(one *series) bool { return one.arrivals.stored >= s.Last })
	return len(s.Series) == 0 && (recovered || now-s.Last > senderMemory+min(s.Pause, senderMemory))
}

// trouble describes a sender's drops if they are in bulk, or are all that comes for one of its series.
func (s *sender) trouble(name string, st *station, now int64) (t trouble, found bool) {
	t = trouble{station: name, incidents: &s.Incidents.Incidents, severity: detector.Warning, detail: s.Reason, since: now}
	if t.likeness = string(alerts.TopicDropped); s.Misdated {
		t.likeness += " " + s.Reason // one of a few, where others quote the payload
	}
	var affected []*series
	if st != nil {
		affected = slices.DeleteFunc(slices.Clone(st.series), func(one *series) bool { return s.Series[one.variable] == nil || one.inMaintenance(fromMicro(now)) })
		if !slices.ContainsFunc(st.series, func(one *series) bool { return !one.inMaintenance(fromMicro(now)) }) {
			return t, false
		}
	}
	var dropped, received int64
	if s.inBulk(name, st) {
		dropped, received, t.since = s.Count, s.Count+s.Used, s.Since
	} else {
		affected = slices.DeleteFunc(affected, func(one *series) bool {
			return !one.displaced(s.Series[one.variable].Since, s.Series[one.variable].Last, now)
		})
		for _, one := range affected {
			dropped, t.since = dropped+s.Series[one.variable].Count, min(t.since, s.Series[one.variable].Since)
		}
		received = dropped
	}
	t.series, t.settled = affected, now-t.since >= dropSettle
	t.evidence = []detector.Finding{{Detector: "dropped", Statistic: float64(dropped), Threshold: float64(received) / 2}, {Detector: "received", Statistic: float64(received)}}
	return t, dropped > 0
}

// surveyDrops opens and ends the incidents about dropped readings. wrongClocks has the stations whose clocks explain theirs.
func (e *Engine) surveyDrops(events []alerts.Event, wrongClocks map[*station]bool, at moment) []alerts.Event {
	var troubles []trouble
	n := &e.network
	e.survey.strangers = 0
	for _, name := range slices.Sorted(maps.Keys(n.Senders)) {
		s, st := n.Senders[name], e.stationsBy[name]
		before := s.Excess
		s.weigh(name, st, at)
		e.survey.unsaved = e.survey.unsaved || s.Excess != before
		ending := detector.Decision{Topic: alerts.TopicDropped, Time: fromMicro(at.now)}
		if s.Misdated && wrongClocks[st] {
			s.restart()
			events = appendIf(events)(s.Incidents.Dismiss(ending, "the cause is a wrong clock, which has an alert of its own"))
		} else if t, found := s.trouble(name, st, at.now); found {
			troubles = append(troubles, t)
		} else if events = appendIf(events)(s.Incidents.Decide(ending)); s.over(st, at.now) {
			delete(n.Senders, name)
			e.survey.unsaved = true
			continue
		}
		if st == nil {
			e.survey.strangers++
		}
	}
	return e.announce(events, alerts.TopicDropped, troubles, at.now)
}

// surveyCapacity opens and ends the incident about series for which there is no room.
func (e *Engine) surveyCapacity(events []alerts.Event, at moment) []alerts.Event {
	r := e.network.Refused
	if r == nil {
		return events
	}
	calm := shortestCalm
	if r.Pause == 0 {
		calm = calmAtCapacity
	}
	d := detector.Decision{
		Topic: alerts.TopicCapacity, Kind: detector.KindStale, Severity: detector.Warning, Time: fromMicro(at.now), Onset: fromMicro(r.Since),
		Detail: r.Station + "/" + r.Variable + ": " + r.Reason, Evidence: []detector.Finding{{Detector: "dropped", Statistic: float64(r.Count), Threshold: 1}},
	}
	switch {
	case e.find(r.Station, r.Variable) != nil || e.lackOfRoom(r.Station) == "":
		e.network.Refused, e.survey.unsaved = nil, true
	case r.stopped(at, calm):
		r.restart()
	case r.Count == 0 || at.now-r.Since < clockSettle:
		return events
	default:
		d.Active = true
	}
	return appendIf(events)(e.network.incidents.Decide(d))
}

// restoreDropped tells the series when their readings were last dropped, which their own snapshots do not hold.
func (e *Engine) restoreDropped() {
	for name, s := range e.network.Senders {
		for variable, c := range s.Series {
			if one := e.find(name, variable); one != nil {
				one.arrivals.dropped = cmp.Or(one.arrivals.dropped, c.Last)
			}
		}
	}
}
