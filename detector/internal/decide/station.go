package decide

import (
	"slices"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/test"
)

// A station's incident counts time in the cadence of the series whose reading it is given.
const (
	memberActivity  = 1.5                     // the least activity that makes a series part of it
	stationWait     = 3                       // it opens this many readings after the first crossing,
	stationCalm     = 2 * test.ActivityPoints // ends after more than this many calm ones,
	stationReadings = 288                     // and lasts at most this many
)

// StationInput is what a station's decision rests on.
type StationInput struct {
	Time, Cadence int64
	Result        test.MultivariateResult
	Members       Members
}

// Members gives the series that take part in a station's multivariate test. It is asked only when an incident opens or ends.
type Members interface {
	Members() []Member
}

// A Member is one such series.
type Member struct {
	Variable
	Series      string // as station/variable
	HasIncident bool   // of its own
}

// StationResult is what follows for the station from a reading. The zero value means nothing.
type StationResult struct {
	Crossed bool // the statistic has just gone over its threshold
	// Decision, if it opens an incident, counts against the budget of each of its series.
	Decision *StationDecision
}

// A StationDecision opens or ends a station's incident.
type StationDecision struct {
	Open     bool
	Learned  bool // it ended although not all of its series are back where they were
	Severity Severity
	Onset    int64
	Series   []string
	Evidence test.Finding
}

// A StationIncident is several of a station's variables being unusual at once.
type StationIncident struct {
	phase    phase
	since    int64 // the first crossing
	latest   int64 // the last time that the statistic was over its threshold
	severity Severity
	finding  test.Finding
	series   []string
}

// Decide takes the multivariate result for a reading of any of the station's series.
func (c *StationIncident) Decide(in *StationInput) (r StationResult) {
	if in.Result.Above {
		c.latest = in.Time
		if r.Crossed = c.phase == closed; r.Crossed {
			c.phase, c.since, c.severity, c.finding = pending, in.Time, Warning, in.Result.Finding
		}
		if c.phase == pending && in.Result.Statistic > c.finding.Statistic {
			c.finding = in.Result.Finding
		}
		if c.phase == pending && in.Result.Critical {
			c.severity = Critical
		}
	}
	switch {
	case c.phase == pending && in.Time-c.since >= stationWait*in.Cadence:
		r.Decision = c.raise(in)
	case c.phase == open && (in.Time-c.latest > stationCalm*in.Cadence || in.Time-c.since > stationReadings*in.Cadence):
		c.phase = closed
		r.Decision = c.decision()
		r.Decision.Learned = slices.ContainsFunc(in.Members.Members(), func(m Member) bool {
			return slices.Contains(c.series, m.Series) && !m.backSince(c.since)
		})
	}
	return r
}

// raise opens the incident for the variables that are unusual, unless one of them has an incident of its own, which tells of the event already.
func (c *StationIncident) raise(in *StationInput) *StationDecision {
	c.phase, c.series = closed, nil
	for _, m := range in.Members.Members() {
		switch {
		case m.activity(c.since, in.Time) < memberActivity:
		case m.HasIncident:
			return nil
		default:
			c.series = append(c.series, m.Series)
		}
	}
	if len(c.series) < 2 {
		return nil
	}
	c.phase = open
	return c.decision()
}

// Withdraw ends the incident if the series is part of it, and otherwise returns nil.
func (c *StationIncident) Withdraw(series string) *StationDecision {
	if c.phase != open || !slices.Contains(c.series, series) {
		return nil
	}
	c.phase = closed
	ending := c.decision()
	ending.Learned = true
	return ending
}

// Active reports whether an incident is open, or about to be.
func (c *StationIncident) Active() bool { return c.phase != closed }

// CrossedAt reports whether an incident is active, and the statistic was over its threshold at the given time.
func (c *StationIncident) CrossedAt(time int64) bool { return c.Active() && c.latest == time }

func (c *StationIncident) decision() *StationDecision {
	return &StationDecision{Open: c.phase == open, Severity: c.severity, Onset: c.since, Series: c.series, Evidence: c.finding}
}

// Code stores or restores c and its detector, which share a section.
func (c *StationIncident) Code(k *codec.Coder, detector *test.Multivariate) {
	k.Section(test.MultivariateName, 1)
	detector.Code(k, &c.finding)
	k.Int64(&c.since, &c.latest)
	k.Index((*int)(&c.phase), int(phases))
	codec.String(k, &c.severity)
	codec.String(k, new(string)) // no longer used
	codec.String(k, &c.finding.Detector)
	codec.List(k, &c.series, func(name *string) { codec.String(k, name) })
}
