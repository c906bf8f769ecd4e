package detector

import (
	"math"
	"slices"
	"time"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
)

// A Station watches the series of one station, each alone and all together.
type Station struct {
	name      string
	settings  func(variable string) Settings
	series    []*series // in order of first appearance
	variables []string  // of the series, which a search then need not touch
	expected  int       // the series that has been prefetched; no result depends on it
	together  together
	upset     int64 // until when a sudden event at the station is taken to last
}

// NewStation returns a station that has seen nothing. It calls settings once for each new variable.
func NewStation(name string, settings func(variable string) Settings) *Station {
	return &Station{name: name, settings: settings, upset: math.MinInt64}
}

// Observe takes the station's next reading, and appends what follows from it to out.
func (s *Station) Observe(r Reading, out *Output) Admission {
	i := slices.Index(s.variables, r.Variable)
	if i < 0 {
		i = len(s.series)
		s.series = append(s.series, newSeries(s, r.Variable))
		s.variables = append(s.variables, s.series[i].variable)
	}
	s.prefetchFrom(i)
	return s.series[i].observe(r, out)
}

func (s *Station) find(variable string) *series {
	if i := slices.Index(s.variables, variable); i >= 0 {
		return s.series[i]
	}
	return nil
}

// Finish appends the final grades of the latest readings, at the end of a record.
func (s *Station) Finish(out *Output) {
	for _, one := range s.series {
		one.grader.finish(one, out)
	}
}

// SeriesStatus describes one series as of its latest reading.
type SeriesStatus struct {
	Variable, Unit string
	Time           time.Time
	Value          float64       // NaN when missing
	Cadence        time.Duration // zero until it is known
	Learning       bool          // thresholds still rest mostly on the prior
	Budget         time.Duration // the false-alert interval in force
	Watched        time.Duration // observation time covered by readings
	Alerts         int           // raised under the budget in that time
}

// Status describes each series, in order of first appearance.
func (s *Station) Status() []SeriesStatus {
	all := make([]SeriesStatus, len(s.series))
	for i, one := range s.series {
		all[i] = one.status()
	}
	return all
}

// AppendBinary appends everything that the station has learned. Settings are not part of it.
func (s *Station) AppendBinary(dst []byte) ([]byte, error) {
	return codec.Write(dst, s.code), nil
}

// UnmarshalBinary restores what AppendBinary wrote, in this or an earlier
// release, into a new station. The settings may differ from those it was written under.
func (s *Station) UnmarshalBinary(data []byte) error {
	return codec.Read(data, s.code)
}

func (s *Station) code(c *codec.Coder) {
	c.Section("station", 1)
	codec.List(c, &s.series, func(one **series) {
		var variable string
		if !c.Reading() {
			variable = (*one).variable
		}
		if codec.String(c, &variable); c.Reading() {
			*one = newSeries(s, variable)
		}
		(*one).code(c)
	})
	if c.Reading() {
		s.variables = make([]string, len(s.series))
		for i, one := range s.series {
			s.variables[i] = one.variable
		}
	}
	s.together.code(c)
	c.Int64(&s.upset)
}
