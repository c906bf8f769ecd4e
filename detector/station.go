package detector

import (
	"math"
	"slices"
	"time"

	"github.com/gaugewatch/gaugewatch/detector/internal/admit"
	"github.com/gaugewatch/gaugewatch/detector/internal/decide"
	"github.com/gaugewatch/gaugewatch/detector/internal/limit"
	"github.com/gaugewatch/gaugewatch/detector/internal/test"
)

// A Station watches the series of one station, each alone and all together.
type Station struct {
	name      string
	settings  func(variable string) Settings
	series    []*series // in order of first appearance
	variables []string  // of the series, which a search then need not touch
	expected  int       // the series that has been prefetched; no result depends on it

	multivariate test.Multivariate
	incident     decide.StationIncident
	eventUntil   int64 // until when a sudden change in one variable is taken to last
	waiting      bool  // a series' limits may be waiting for readings
}

// NewStation returns a station that has seen nothing. It calls settings once for each new variable.
func NewStation(name string, settings func(variable string) Settings) *Station {
	return &Station{name: name, settings: settings, eventUntil: math.MinInt64}
}

// Observe takes the station's next reading, and appends what follows from it to out.
func (s *Station) Observe(r Reading, out *Output) Admission {
	return s.seriesOf(r.Variable).observe(r, admit.NoArrival, out)
}

// Receive is Observe for a reading whose arrival is known. A reading that is
// dated after its own arrival then never makes rightly dated ones late.
func (s *Station) Receive(r Reading, arrived time.Time, out *Output) Admission {
	return s.seriesOf(r.Variable).observe(r, arrived.UnixMicro(), out)
}

// CheckLimits takes a reading whose date cannot be believed, and judges it against the limits alone.
func (s *Station) CheckLimits(r Reading, out *Output) {
	s.seriesOf(r.Variable).observeMisdated(r, out)
}

// seriesOf returns a variable's series, which it adds if it is new, ready for a reading.
func (s *Station) seriesOf(variable string) *series {
	i := slices.Index(s.variables, variable)
	if i < 0 {
		i = len(s.series)
		s.series = append(s.series, newSeries(s, variable))
		s.variables = append(s.variables, s.series[i].variable)
	}
	s.prefetchFrom(i)
	return s.series[i]
}

// Finish appends the final grades of the latest readings, and any decisions that were waiting, at the end of a record.
func (s *Station) Finish(out *Output) {
	s.withLimits(out, func(one *series, found *limit.Result) { one.limits.Finish(one, found) })
	for _, one := range s.series {
		one.dropHistory(out)
		one.finishGrades(out)
	}
}

// observeTogether tests and decides across the station's variables, after a reading of one of them.
func (s *Station) observeTogether(latest *series, now int64, out *Output) {
	cadence := latest.signal.Cadence()
	if len(s.series) < 2 || cadence == 0 {
		return
	}
	in := decide.StationInput{Time: now, Cadence: cadence, Members: (*members)(s)}
	if latest.multivariate {
		if s.multivariate.RefitDue(now, cadence) {
			s.multivariate.Refit(now, cadence, latest.budget(), s.troubled())
		}
		if latest.activity.PeakedAt(now) {
			in.Result = s.multivariate.Run(s.activities(now))
		}
	}
	result := s.incident.Decide(&in)
	if result.Crossed {
		out.Findings = append(out.Findings, Finding(in.Result.Finding))
	}
	if result.Decision == nil {
		return
	}
	s.reportIncident(now, result.Decision, out)
	for _, one := range s.series {
		if result.Decision.Open && slices.Contains(result.Decision.Series, one.name()) {
			one.spending.Charge(one.budget(), 1)
		}
	}
}

func (s *Station) activities(now int64) (all test.Activities) {
	for _, one := range s.series {
		if one.multivariate {
			all.Add(one.activity.Near(now, one.signal.Cadence()))
		}
	}
	return all
}

// troubled reports whether any incident is open at the station, or about to be.
func (s *Station) troubled() bool {
	return s.incident.Active() || slices.ContainsFunc(s.series, func(one *series) bool { return one.incident.Active() })
}

// members is a station as [decide.Members], a method that Station itself does not export.
type members Station

func (s *members) Members() (all []decide.Member) {
	for _, one := range s.series {
		if one.multivariate {
			all = append(all, decide.Member{
				Variable: one.view(), Series: one.name(), HasIncident: one.incident.Active() || one.breached(),
			})
		}
	}
	return all
}

// Possible and OtherVariables make a series a [decide.Context].
func (s *series) Possible() admit.Possible {
	if s.interpretation.Converts() { // the detectors watch another quantity than the name says
		return admit.Anything()
	}
	return s.possible
}

func (s *series) OtherVariables() (others []decide.Variable) {
	for _, one := range s.station.series {
		if one != s {
			others = append(others, one.view())
		}
	}
	return others
}

func (s *series) view() decide.Variable {
	return decide.Variable{Signal: &s.signal, Results: s.detectors.Results(), Activity: s.activity}
}
