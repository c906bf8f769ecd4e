package detector

import (
	"math"
	"time"

	"github.com/gaugewatch/gaugewatch/detector/internal/admit"
	"github.com/gaugewatch/gaugewatch/detector/internal/decide"
	"github.com/gaugewatch/gaugewatch/detector/internal/flag"
)

// This file puts the steps' results into the public types. The steps have types
// of their own, so that they can change while these stay.

func (s *series) reportUnit(now int64, change *admit.UnitChange, out *Output) {
	d := s.decision(TopicUnit, now, change.Onset)
	d.Active, d.Learned, d.Detail = change.Open, !change.Open, change.Previous
	d.Kind, d.Severity, d.Cause = KindRange, Warning, CauseSensor
	out.Decisions = append(out.Decisions, d)
}

func (s *series) reportGap(now int64, gap *admit.Gap, out *Output) {
	d := s.decision(TopicMissing, now, gap.Onset)
	d.Active, d.Kind, d.Severity, d.Cause = gap.Open, KindStale, Warning, CauseSensor
	if gap.Open {
		d.Evidence = []Finding{{Detector: "missing", Statistic: float64(gap.Readings), Threshold: admit.GapReadings}}
		out.Findings = append(out.Findings, d.Evidence...)
	}
	out.Decisions = append(out.Decisions, d)
}

func (s *series) reportIncident(now int64, decided *decide.Decision, out *Output) {
	d := s.decision(TopicBehaviour, now, decided.Onset)
	d.Active, d.Learned, d.From, d.To = decided.Open, decided.Learned, decided.From, decided.To
	d.Closed, d.Detail = Closure(decided.Closed), string(decided.Form)
	d.Kind, d.Severity, d.Cause = Kind(decided.Kind), Severity(decided.Severity), Cause(decided.Cause)
	d.Evidence = make([]Finding, len(decided.Evidence))
	for i, finding := range decided.Evidence {
		d.Evidence[i] = Finding(finding)
	}
	s.tellInOwnTerms(&d)
	out.Decisions = append(out.Decisions, d)
}

func (s *Station) reportIncident(now int64, decided *decide.StationDecision, out *Output) {
	out.Decisions = append(out.Decisions, Decision{
		Topic: TopicStation, Station: s.name, Series: decided.Series, Active: decided.Open, Learned: decided.Learned,
		Kind: KindMultivariate, Severity: Severity(decided.Severity),
		Time: timeAt(now), Onset: timeAt(min(decided.Onset, now)), Evidence: []Finding{Finding(decided.Evidence)},
	})
}

func (s *series) reportGrades(grades []flag.Grade, out *Output) {
	for i := range grades {
		g := &grades[i]
		out.Grades = append(out.Grades, Grade{
			Reading: s.reading(g.Time, g.Value), Flag: Flag(g.Flag), Final: g.Final,
			Announced: Flag(g.Announced), OutlierScore: g.OutlierScore, Tests: Tests(g.Tests),
		})
	}
}

// decision starts a decision about this series.
func (s *series) decision(topic Topic, now, onset int64) Decision {
	pass := 0
	if latest, _, _ := s.order.Latest(); now <= latest {
		pass = s.setBacks.pass(now)
	}
	return Decision{
		Topic: topic, Station: s.station.name, Variable: s.variable, Series: []string{s.name()},
		Time: timeAt(now), Onset: timeAt(min(onset, now)), Unit: s.unit(), Pass: pass,
	}
}

func (s *series) reading(time int64, value float64) Reading {
	return Reading{Station: s.station.name, Variable: s.variable, Time: timeAt(time), Value: value, Unit: s.unit()}
}

func timeAt(micros int64) time.Time { return time.UnixMicro(micros).UTC() }

// durationOf saturates, since a budget of 365 annual readings is more than a Duration holds.
func durationOf(micros float64) time.Duration {
	if micros >= math.MaxInt64/1000 {
		return math.MaxInt64
	}
	return time.Duration(micros) * time.Microsecond
}
