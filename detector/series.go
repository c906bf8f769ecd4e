package detector

import (
	"cmp"
	"time"
	"unique"

	"github.com/gaugewatch/gaugewatch/detector/internal/admit"
	"github.com/gaugewatch/gaugewatch/detector/internal/budget"
	"github.com/gaugewatch/gaugewatch/detector/internal/decide"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/flag"
	"github.com/gaugewatch/gaugewatch/detector/internal/interpret"
	"github.com/gaugewatch/gaugewatch/detector/internal/limit"
	"github.com/gaugewatch/gaugewatch/detector/internal/test"
)

// series takes the readings of one variable at one station through the steps.
// It holds each step's state and passes results on; no step sees the series.
type series struct {
	station      *Station
	variable     string
	interval     float64 // the budget that was set, in microseconds; 0 for the default
	multivariate bool    // it takes part in the station's multivariate test
	options      test.Options
	defaultUnit  string
	zone         *time.Location
	setting      interpret.Kind
	possible     admit.Possible

	interpretation interpretation
	stateIncident  *interpret.Incident // nil unless one is open

	order      admit.Order
	clockJump  admit.ClockJump
	setBacks   setBacks
	history    *history // nil unless readings from before the latest are being learned from
	checks     admit.Checks
	limits     *limit.Watch              // nil if it has none
	conditions []*limit.ConditionHistory // of the conditions that it is the variable of
	revisions  revisions
	detectors  test.Set
	activity   test.RecentActivity
	spending   budget.Spending
	incident   decide.Incident
	relearning relearning
	grader     flag.Grader
	signal     expect.Signal // last, so that the rest can be fetched together
}

func newSeries(station *Station, variable string) *series {
	settings := station.settings(variable)
	s := &series{
		station:     station,
		variable:    unique.Make(variable).Value(), // many series have it, so comparing with one copy seldom misses the cache
		options:     test.Options{Names: settings.Detectors, OutlierWindow: settings.OutlierWindow, Models: settings.Models},
		defaultUnit: settings.Unit,
		zone:        settings.Zone,
		possible:    admit.PossibleFor(variable),
		setting:     settings.Signal.kind(),
	}
	s.setLimits(&settings)
	if settings.FalseAlertInterval > 0 {
		s.interval = max(float64(settings.FalseAlertInterval.Microseconds()), 1)
	}
	s.detectors, s.grader, s.multivariate = test.NewSet(&s.options), flag.NewGrader(s.options.OutlierMaps()), s.options.Multivariate()
	return s
}

func (s *series) name() string { return s.station.name + "/" + s.variable }

func (s *series) unit() string { return cmp.Or(s.checks.Unit(), s.defaultUnit) }

// budget returns the false-alert interval in microseconds.
func (s *series) budget() float64 {
	if s.interval > 0 {
		return s.interval
	}
	return budget.Default(s.cadence())
}

// observe takes a reading through the steps. The flag comes last, since a
// reading at a level that has just been decided to be normal is not suspect.
func (s *series) observe(r Reading, arrived int64, out *Output) Admission {
	now, value := r.Time.UnixMicro(), admit.Bounded(r.Value)
	place := s.admitTime(admit.Stamp{Time: now, Arrived: arrived}, value, out)
	if place == admit.Late || place == admit.Repeated {
		return s.observeOutOfOrder(r, arrived, place, out)
	}
	graded := flag.Input{Time: now, Value: value, Maintenance: r.Maintenance}
	if r.Maintenance {
		s.maintain(now, out)
	} else {
		s.admitValue(now, value, r.Unit, out)
	}
	if graded.Status = s.checkLimits(&r, arrived, limit.InOrder, out); graded.Status.Measurable() && !r.Maintenance {
		s.judge(&graded, place, out)
	}
	s.flag(&graded, out)
	return Accepted
}

// judge takes a usable reading through the statistical steps, and notes what they find for its flag.
func (s *series) judge(graded *flag.Input, place admit.Place, out *Output) {
	now := graded.Time
	value, watched := s.interpret(graded, place, out)
	if !watched {
		return
	}
	if s.refuseAbsurd(now, value, out) {
		graded.Status = admit.Impossible
		return
	}
	if s.expect(now, value, out) {
		if s.test(now, out); !s.audit(now, out) {
			return
		}
	}
	if place != admit.FarAhead { // which the next reading may yet take back
		s.decide(now, out)
		s.station.observeTogether(s, now, out)
	}
	graded.WithOthers, graded.Stuck = s.station.incident.CrossedAt(now) && s.activity.PeakedAt(now), s.incident.Stuck()
	graded.Faulty = s.incident.Faulty()
}

// admitValue checks a reading's unit and presence.
func (s *series) admitValue(now int64, value float64, unit string, out *Output) {
	result := s.checks.Check(admit.Input{Time: now, Value: value, Unit: unit, Cadence: s.cadence()})
	if result.Unit != nil {
		s.reportUnit(now, result.Unit, out)
	}
	if result.NewUnit {
		s.forget(now, out)
		s.limits.Detach()
	}
	if result.Gap != nil {
		s.reportGap(now, result.Gap, out)
	}
}

// expect adds a reading to the signal. It reports whether that gave a point to test, which needs a known cadence.
func (s *series) expect(now int64, value float64, out *Output) bool {
	if s.incident.Resumes(&s.signal, value) {
		s.signal.Detach()
	}
	s.signal.Zone, s.signal.Held = s.zone, s.incident.Lasting()
	if restarted := s.signal.Add(now, value); restarted != [expect.Tiers]bool{} {
		s.finishGrades(out)
		s.detectors.Restart(restarted, &s.options)
	}
	if s.interpretation.Counts() && value != 0 { // a counter that rises evenly is not stuck
		s.signal.Still.Accepted = true
	}
	return s.signal.Tracks[expect.Fast].Fresh
}

// test runs the detectors, with thresholds that follow from the budget.
func (s *series) test(now int64, out *Output) {
	interval, cadence := s.budget(), s.signal.Cadence()
	if s.interpretation.sent == nil { // otherwise every reading has been counted, also those that do not come here
		s.spending.Watch(&s.signal.Tracks[expect.Fast], interval)
	}
	in := test.Input{Signal: &s.signal, Budget: interval, Interval: s.spending.Interval(interval), Weight: s.learningWeight(now)}
	_, in.Open = s.incident.LearningWeight()
	var buffer [4]test.Finding // more than these cross together only in an incident
	for _, crossed := range s.detectors.Run(&in, buffer[:0]) {
		out.Findings = append(out.Findings, Finding(crossed))
	}
	s.activity.Observe(s.detectors.Results(), now, cadence)
}

// learningWeight is how much the series' peaks should now count towards its thresholds.
func (s *series) learningWeight(now int64) float64 {
	const duringOthersEvent = 0.1 // a sudden change in another variable makes this one's peaks suspect too
	if weight, open := s.incident.LearningWeight(); open {
		return weight
	}
	if now <= s.station.eventUntil {
		return duringOthersEvent
	}
	return 1
}

// decide opens, escalates or ends the series' incident.
func (s *series) decide(now int64, out *Output) {
	in := decide.Input{
		Time: now, Signal: &s.signal, Results: s.detectors.Results(),
		Breached: s.limits.Breached(now), LastBeyond: s.limits.LastBeyond(), AlertWeight: s.spending.NextWeight(s.budget()), Context: s,
	}
	s.apply(s.incident.Supersede(&in), now, out)
	s.apply(s.incident.Decide(&in), now, out)
}

// apply passes a decision to the output, and its consequences back to the earlier steps.
func (s *series) apply(result decide.Result, now int64, out *Output) {
	if result.Decision != nil {
		s.reportIncident(now, result.Decision, out)
	}
	if result.Charge > 0 {
		s.spending.Charge(s.budget(), result.Charge)
	}
	if result.Sudden {
		s.station.eventUntil = now + s.signal.Cadence()
	}
	if result.Learned {
		s.signal.Rebase()
		s.detectors.Rebase()
	}
	s.detectors.Mute(result.Mutes)
}

// flag grades a reading, and settles the grades of earlier ones.
func (s *series) flag(in *flag.Input, out *Output) {
	in.Signal, in.Results, in.FlaggedOnly = &s.signal, s.detectors.Results(), out.FlaggedOnly
	var due [2]flag.Grade // a provisional grade and a final one
	s.reportGrades(s.grader.Grade(in, due[:0]), out)
}

// finishGrades settles every reading's grade on what is known now.
func (s *series) finishGrades(out *Output) {
	s.reportGrades(s.grader.Finish(&s.signal, out.FlaggedOnly, nil), out)
}
