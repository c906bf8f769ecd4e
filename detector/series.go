package detector

import (
	"math"
	"time"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
)

// series watches one variable at one station.
type series struct {
	variable string
	settings Settings
	last     int64
	step     int64
	value    float64
	seen     bool
	outside  bool
}

func (s *series) observe(r Reading, out *Output) Admission {
	t := r.Time.UnixMicro()
	if s.seen {
		if t == s.last {
			return Duplicate
		}
		if t < s.last {
			return Late
		}
		s.step = t - s.last
	}
	s.seen, s.last, s.value = true, t, r.Value
	grade := Grade{Reading: r, Flag: NotEvaluated, Final: true, OutlierScore: math.NaN()}
	if math.IsNaN(r.Value) {
		grade.Flag = Missing
	} else if high := s.settings.Limits.High; high != nil && (r.Value > *high) != s.outside {
		s.outside = !s.outside
		out.Decisions = append(out.Decisions, Decision{
			Topic: TopicLimits, Station: r.Station, Variable: r.Variable, Series: []string{r.Station + "/" + r.Variable},
			Active: s.outside, Kind: KindRange, Severity: Critical, Time: r.Time, Onset: r.Time, From: *high, To: r.Value,
		})
	}
	out.Grades = append(out.Grades, grade)
	return Accepted
}

func (s *series) status() SeriesStatus {
	return SeriesStatus{Variable: s.variable, Time: time.UnixMicro(s.last).UTC(), Value: s.value, Cadence: time.Duration(s.step) * time.Microsecond, Learning: true}
}

func (s *series) code(c *codec.Coder) {
	codec.String(c, &s.variable)
	c.Int64(&s.last, &s.step)
	c.Float(&s.value)
	c.Bool(&s.seen, &s.outside)
}
