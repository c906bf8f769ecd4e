package engine

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
)

// This file raises the alerts about how readings arrive: wrong clocks, and drops. Spans are in microseconds.
const (
	surveyEvery = oneSecond / 2
	// When over mostAlike stations have the same trouble within alikeWithin, one incident stands for them.
	mostAlike, alikeWithin = 5, oneHour
	// The counts of over mostSavedAtOnce senders are stored only every saveEvery, and with each alert.
	mostSavedAtOnce, saveEvery = 100, oneMinute
)

// A survey is what the engine keeps between two looks at the troubled stations. It is not stored.
type survey struct {
	begun       bool
	made, saved int64
	// suspects are the stations whose clocks need judging, and when each last seemed wrong.
	suspects  map[*station]int64
	strangers int  // senders that are no station
	unsaved   bool // the senders have changed since the network was stored
}

// A trouble is a wrong clock, or dropped readings, at one station.
type trouble struct {
	station   string
	series    []*series
	incidents *alerts.Incidents
	since     int64
	settled   bool // it may be announced; until then it only counts among those that are alike
	severity  detector.Severity
	likeness  string // its topic, and then what troubles share if one incident may stand for them; there are a few dozen
	detail    string
	evidence  []detector.Finding // the first is the amount
}

// surveyArrivals is the part of Tick that is about clocks and drops. It comes before that about silence.
func (e *Engine) surveyArrivals(at moment) []alerts.Event {
	v := &e.survey
	if !v.begun {
		v.suspects = map[*station]int64{}
		e.restoreDropped()
	}
	if e.noteSuspects(at.now); v.begun && abs(at.now-v.made) < surveyEvery {
		return nil
	}
	v.begun, v.made = true, at.now
	events, wrongClocks := e.surveyClocks(nil, at.now)
	events = e.surveyHostClock(events, at.now)
	events = e.surveyCapacity(e.surveyDrops(events, wrongClocks, at), at)
	if len(events) > 0 || v.unsaved && abs(at.now-v.saved) >= saveEvery {
		v.unsaved, v.saved = false, at.now
		e.markUrgent(&e.network.entity)
	}
	return events
}

// saveSenders has the next snapshots hold the senders' counts, unless those are many and the budget is not for everything.
func (e *Engine) saveSenders(budget int) {
	if e.survey.unsaved && (len(e.network.Senders) <= mostSavedAtOnce || budget == math.MaxInt) {
		e.survey.unsaved = false
		e.markUrgent(&e.network.entity)
	}
}

func openEvent(in *alerts.Incidents, topic detector.Topic) *alerts.Event {
	open := in.Open()
	if i := slices.IndexFunc(open, func(e alerts.Event) bool { return e.Topic == topic }); i >= 0 {
		return &open[i]
	}
	return nil
}

// announce opens an incident for each trouble, or one on the network for many that are alike. It ends the latter when none of them is left.
func (e *Engine) announce(events []alerts.Event, topic detector.Topic, troubles []trouble, now int64) []alerts.Event {
	for _, t := range troubles {
		if t.settled {
			events = e.resumeHeard(events, t.series, now)
		}
	}
	events, troubles = e.uncovered(events, topic, troubles, now)
	byLikeness := map[string][]trouble{}
	for _, t := range troubles {
		own := openEvent(t.incidents, topic)
		if own != nil && t.settled && own.Severity != t.severity {
			events = e.announceOne(events, topic, t, now)
		}
		if own == nil || now-own.Time.UnixMicro() <= alikeWithin {
			byLikeness[t.likeness] = append(byLikeness[t.likeness], t)
		}
	}
	for _, likeness := range slices.Sorted(maps.Keys(byLikeness)) {
		events = e.announceAlike(events, topic, byLikeness[likeness], now)
	}
	return events
}

func (e *Engine) announceAlike(events []alerts.Event, topic detector.Topic, alike []trouble, now int64) []alerts.Event {
	n := &e.network
	due := slices.DeleteFunc(slices.Clone(alike), func(t trouble) bool { return !t.settled || openEvent(t.incidents, topic) != nil })
	if len(due) > 0 && len(alike) > mostAlike {
		if n.AlikeUntil == nil {
			n.AlikeUntil = map[string]int64{}
		}
		n.AlikeUntil[alike[0].likeness] = now + alikeWithin
		e.markUrgent(&n.entity)
		if event, changed := n.incidents.Decide(decisionOnMany(topic, alike, now)); changed {
			return append(events, event)
		}
		due = due[:1] // The incident was open already, so one station's alert tells of the new trouble.
	}
	for _, t := range due {
		events = e.announceOne(events, topic, t, now)
	}
	return events
}

func (e *Engine) announceOne(events []alerts.Event, topic detector.Topic, t trouble, now int64) []alerts.Event {
	event, changed := t.incidents.Decide(t.decision(topic, now))
	if st := e.stationsBy[t.station]; changed && st != nil {
		e.markUrgent(&st.entity)
	}
	return appendIf(events)(event, changed)
}

// uncovered returns the troubles for which the network's incident does not stand, and ends that incident once
// it stands for none. The last few that outlast the others get incidents of their own, which name them.
func (e *Engine) uncovered(events []alerts.Event, topic detector.Topic, troubles []trouble, now int64) ([]alerts.Event, []trouble) {
	n := &e.network
	if openEvent(&n.incidents, topic) == nil {
		return events, troubles
	}
	var others []trouble
	var until int64
	for _, t := range troubles {
		if t.since <= n.AlikeUntil[t.likeness] && openEvent(t.incidents, topic) == nil {
			until = max(until, n.AlikeUntil[t.likeness])
		} else {
			others = append(others, t)
		}
	}
	ending := detector.Decision{Topic: topic, Time: fromMicro(now)}
	switch left := len(troubles) - len(others); {
	case left == 0:
		events = appendIf(events)(n.incidents.Decide(ending))
	case left <= mostAlike/2 && now > until:
		events = appendIf(events)(n.incidents.Dismiss(ending, "the few stations that are left get alerts of their own"))
	default:
		return events, others
	}
	maps.DeleteFunc(n.AlikeUntil, func(likeness string, _ int64) bool { return strings.HasPrefix(likeness, string(topic)) })
	return events, troubles
}

func (t *trouble) decision(topic detector.Topic, now int64) detector.Decision {
	d := detector.Decision{
		Active: true, Topic: topic, Kind: detector.KindStale, Severity: t.severity, Station: t.station,
		Time: fromMicro(now), Onset: fromMicro(min(t.since, now)), Detail: t.detail, Evidence: t.evidence,
	}
	for _, s := range t.series {
		d.Series = append(d.Series, s.name())
	}
	slices.Sort(d.Series)
	return d
}

// decisionOnMany takes the first trouble for an example, and adds up the readings dropped.
func decisionOnMany(topic detector.Topic, alike []trouble, now int64) detector.Decision {
	all, names := alike[0], []string(nil)
	all.station, all.series, all.evidence = "", nil, []detector.Finding{all.evidence[0]}
	for i, t := range alike {
		all.since = min(all.since, t.since)
		all.series = append(all.series, t.series[:min(len(t.series), mostSeriesListed-len(all.series))]...)
		if i > 0 && topic == alerts.TopicDropped {
			all.evidence[0].Statistic += t.evidence[0].Statistic
			all.evidence[0].Threshold += t.evidence[0].Threshold
		}
		if len(names) < mostAlike && t.station != "" {
			names = append(names, t.station)
		}
	}
	all.evidence = append(all.evidence, detector.Finding{Detector: "stations", Statistic: float64(len(alike)), Threshold: mostAlike})
	named := fmt.Sprintf("%s and %d more", strings.Join(names, ", "), len(alike)-len(names))
	if all.detail == "" {
		all.detail = named
	} else {
		all.detail = named + ". The cause at the first: " + all.detail
	}
	return all.decision(topic, now)
}

// resumeHeard closes the incidents that call series silent although something has been coming from them.
func (e *Engine) resumeHeard(events []alerts.Event, troubled []*series, now int64) []alerts.Event {
	for _, s := range troubled {
		if a := &s.arrivals; a.stale && a.heard() > a.stored && now < a.heard()+s.allowed() {
			events = s.resume(events, now, "it is sending again, although its readings cannot be used")
			e.due[s.station.index] = math.MinInt64
			e.markUrgent(&s.station.entity)
		}
	}
	return events
}
