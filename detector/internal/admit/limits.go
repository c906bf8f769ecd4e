package admit

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
)

// A breach ends after a few readings well inside the limits, or many just
// inside them, so that a value that hovers around a limit is one incident.
const (
	readingsWellInside = 3
	readingsJustInside = 48
	marginMovements    = 4    // "well inside", in usual changes between readings,
	leastMargin        = 0.05 // and within these parts of the span between the limits
	mostMargin         = 0.15
)

// A Range is an interval. A nil end is open.
type Range struct{ Low, High *float64 }

// crossed returns the end of r that value lies beyond, if any.
func (r Range) crossed(value float64) (limit float64, ok bool) {
	switch {
	case r.Low != nil && value < *r.Low:
		return *r.Low, true
	case r.High != nil && value > *r.High:
		return *r.High, true
	}
	return 0, false
}

// A Breach opens or ends the incident for the operator's limits and the sensor's range.
type Breach struct {
	Open         bool
	Onset        int64
	Limit, Value float64
	Impossible   bool // the value is beyond the sensor's range
}

type breach struct {
	open                   bool
	onset                  int64
	limit                  float64
	wellInside, justInside int
}

func (c *Checks) checkLimits(now int64, value, movement float64) (Status, *Breach) {
	status := Impossible
	limit, outside := c.SensorRange.crossed(value)
	if !outside {
		status = OutsideLimits
		if limit, outside = c.Limits.crossed(value); !outside {
			status = Usable
		}
	}
	b := &c.breach
	switch {
	case outside && b.open:
		b.limit, b.wellInside, b.justInside = limit, 0, 0
		return status, nil
	case outside:
		*b = breach{open: true, onset: now, limit: limit}
	case b.open && b.cleared(c.Limits, value, movement):
		b.open = false
	default:
		return status, nil
	}
	return status, &Breach{Open: b.open, Onset: b.onset, Limit: b.limit, Value: value, Impossible: status == Impossible}
}

func (b *breach) cleared(limits Range, value, movement float64) bool {
	span := math.Abs(b.limit)
	if limits.Low != nil && limits.High != nil {
		span = *limits.High - *limits.Low
	}
	margin := marginMovements * movement
	if span > 0 {
		margin = min(max(margin, leastMargin*span), mostMargin*span)
	}
	b.justInside++
	if b.wellInside++; math.Abs(value-b.limit) < margin {
		b.wellInside = 0
	}
	return b.wellInside >= readingsWellInside || b.justInside >= readingsJustInside
}

func (b *breach) code(c *codec.Coder) {
	c.Bool(&b.open)
	c.Int64(&b.onset)
	c.Float(&b.limit)
	c.Int(&b.wellInside, &b.justInside)
}
