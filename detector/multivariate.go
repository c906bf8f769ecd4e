package detector

import (
	"math"
	"slices"
	"strings"

	"github.com/gaugewatch/gaugewatch/detector/internal/budget"
	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
)

const multivariateName = "multivariate"

const (
	togetherShare  = 0.03 // of the budget; one alert is charged to several series
	togetherMember = 1.5  // the least stir that makes a series part of an incident
	togetherTop    = 0.2  // how much the highest stir counts beside the others
)

// together is the test across a station's variables, in the manner of the US
// EPA's CANARY: each variable's forecast errors are standardized, outliers are
// kept out of the history, and an event is several variables astray at once.
// The errors are put on a common scale of rarity first, so that a variable that
// is often wild counts for no more than a calm one.
type together struct {
	tail        budget.Tail
	peak        float64
	windowStart int64

	phase    phase
	since    int64 // the first crossing
	latest   int64 // the last time it was near its threshold
	severity Severity
	finding  Finding
	members  []string
	company  string // the variables that strayed too, and have incidents of their own
}

func (t *together) observe(s *series, now int64, out *Output) {
	station, cadence := s.station, s.signal.Cadence()
	if len(station.series) < 2 || cadence == 0 {
		return
	}
	if s.settings.enables(multivariateName, true) {
		t.learn(s, now)
		if s.stir.time == now {
			t.measure(s, now, out)
		}
	}
	switch {
	case t.phase == pending && now-t.since >= 3*cadence:
		t.raise(s, now, out)
	case t.phase == open && (now-t.latest > 2*int64(stirPoints)*cadence || now-t.since > 288*cadence):
		t.phase = calm
		t.announce(station, now, out)
	}
}

func (t *together) prior() budget.Prior { return prior(1, 0.2, 1) }

// learn closes the tail's window when it is due.
func (t *together) learn(s *series, now int64) {
	window := int64(leastWindow) * s.signal.Cadence()
	if t.tail.Warning != 0 && now-t.windowStart < window && now >= t.windowStart-1000*window {
		return
	}
	windows := s.budget() / float64(window)
	if t.tail.Warning != 0 {
		weight := 1.0
		if s.station.troubled() {
			weight = 0.2
		}
		t.tail.Add(t.prior(), t.peak, weight, windows)
	}
	t.tail.Fit(t.prior(), windows/togetherShare)
	t.peak, t.windowStart = 0, now
}

func (t *together) measure(s *series, now int64, out *Output) {
	sum, highest := 0.0, 0.0
	for _, one := range s.station.series {
		if one.settings.enables(multivariateName, true) {
			height := one.stir.at(one, now)
			sum, highest = sum+height, max(highest, height)
		}
	}
	// One variable alone is its own series' business.
	statistic := math.Expm1(0.25 * min(sum-highest+togetherTop*min(highest, 5*(sum-highest)), 100))
	t.peak = max(t.peak, statistic)
	if statistic < t.tail.Warning {
		return
	}
	t.latest = now
	finding := Finding{Detector: multivariateName, Statistic: statistic, Threshold: t.tail.Warning}
	if t.phase == calm {
		t.phase, t.since, t.severity, t.finding = pending, now, Warning, finding
		out.Findings = append(out.Findings, finding)
	}
	if t.phase == pending && statistic > t.finding.Statistic {
		t.finding = finding
	}
	if t.phase == pending && statistic >= t.tail.Critical {
		t.severity = Critical
	}
}

// raise opens the station's incident for the variables that are astray and have none of their own.
func (t *together) raise(s *series, now int64, out *Output) {
	t.phase, t.members = calm, nil
	var own []string
	var weak []*series
	for _, one := range s.station.series {
		switch {
		case max(one.stir.at(one, t.since), one.stir.at(one, now)) < togetherMember || !one.settings.enables(multivariateName, true):
		case one.incident.phase != calm || one.limits.open:
			own = append(own, one.variable)
		default:
			weak = append(weak, one)
			t.members = append(t.members, one.name())
		}
	}
	if len(weak) == 0 || len(own) == 0 && len(weak) < 2 {
		return
	}
	for _, one := range weak {
		one.ledger.charge(one.budget())
	}
	t.phase, t.company = open, strings.Join(own, ", ")
	t.announce(s.station, now, out)
}

// withdraw ends the station's incident if the series is part of it.
func (t *together) withdraw(s *series, now int64, out *Output) {
	if t.phase == open && slices.Contains(t.members, s.name()) {
		t.phase = calm
		t.announce(s.station, now, out)
	}
}

func (t *together) announce(station *Station, now int64, out *Output) {
	out.Decisions = append(out.Decisions, Decision{
		Topic: TopicStation, Station: station.name, Series: t.members, Active: t.phase == open,
		Kind: KindMultivariate, Severity: t.severity, Detail: t.company,
		Time: timeAt(now), Onset: timeAt(min(t.since, now)), Evidence: []Finding{t.finding},
	})
}

func (t *together) code(c *codec.Coder) {
	c.Section(multivariateName, 1)
	t.tail.Code(c)
	c.Float(&t.peak, &t.finding.Statistic, &t.finding.Threshold)
	c.Int64(&t.windowStart, &t.since, &t.latest)
	c.Index((*int)(&t.phase), int(phases))
	codec.String(c, &t.severity)
	codec.String(c, &t.company)
	codec.String(c, &t.finding.Detector)
	codec.List(c, &t.members, func(name *string) { codec.String(c, name) })
}
