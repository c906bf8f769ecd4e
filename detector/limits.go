package detector

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
)

// A range incident ends after a few readings well inside the limits, or many
// just inside them, so that a value that hovers around a limit is one incident.
const (
	readingsWellInside = 3
	readingsJustInside = 48
	leastMargin        = 0.05 // "well inside", as a part of the span between the limits
	mostMargin         = 0.15
)

// limits watches a series against the operator's limits and the sensor's range.
type limits struct {
	open                   bool
	onset                  int64
	limit                  float64
	wellInside, justInside int
}

func (l *limits) observe(s *series, now int64, value float64, out *Output) {
	limit, outside := s.settings.SensorRange.crossed(value)
	cause := CauseSensor
	if !outside {
		limit, outside = s.settings.Limits.crossed(value)
		cause = ""
	}
	switch {
	case outside && l.open:
		l.limit, l.wellInside, l.justInside = limit, 0, 0
		return
	case outside:
		*l = limits{open: true, onset: now, limit: limit}
	case l.open && l.cleared(s, value):
		l.open = false
	default:
		return
	}
	decision := s.decision(TopicLimits, now, l.onset)
	decision.Active, decision.Kind, decision.Severity, decision.Cause = l.open, KindRange, Critical, cause
	decision.From, decision.To = l.limit, value
	if l.open {
		decision.Evidence = []Finding{{Detector: "limits", Statistic: value, Threshold: limit}}
		out.Findings = append(out.Findings, decision.Evidence...)
	}
	out.Decisions = append(out.Decisions, decision)
}

func (l *limits) cleared(s *series, value float64) bool {
	span := math.Abs(l.limit)
	if r := s.settings.Limits; r.Low != nil && r.High != nil {
		span = *r.High - *r.Low
	}
	margin := 4 * s.signal.Tracks[fast].Movement.Mean
	if span > 0 {
		margin = min(max(margin, leastMargin*span), mostMargin*span)
	}
	l.justInside++
	if l.wellInside++; math.Abs(value-l.limit) < margin {
		l.wellInside = 0
	}
	return l.wellInside >= readingsWellInside || l.justInside >= readingsJustInside
}

func (l *limits) code(c *codec.Coder) {
	c.Bool(&l.open)
	c.Int64(&l.onset)
	c.Float(&l.limit)
	c.Int(&l.wellInside, &l.justInside)
}
