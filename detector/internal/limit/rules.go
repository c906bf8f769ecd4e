package limit

import "math"

// A Range is an interval. A nil end is open.
type Range struct{ Low, High *float64 }

// Rules are the limits of one series. Spans of time are in microseconds.
type Rules struct {
	Critical, Warning Range
	Sensor            Range    // what the sensor can measure; neither For nor While applies to it
	For               int64    // how long a breach must last
	Deadband          *float64 // how far inside a reading must be to end a breach
	Rate              float64  // the largest change
	Per               int64    // within this long; 0 when there is no such limit
	While             Condition
}

// None reports whether there is nothing to judge.
func (r *Rules) None() bool {
	return r.Critical == Range{} && r.Warning == Range{} && r.Sensor == Range{} && r.Per == 0
}

// A Level says how far out a reading is.
type Level int

// The levels. A reading that is beyond the critical one is beyond the warning one too.
const (
	Warning Level = iota
	Critical
	levelCount
)

// A Name says which limit is meant, as the config does. The values are stored.
type Name string

// The names.
const (
	Low         Name = "low"
	High        Name = "high"
	WarnLow     Name = "warn_low"
	WarnHigh    Name = "warn_high"
	Rate        Name = "rate"
	SensorRange Name = "sensor_range"
)

// A bound is one limit.
type bound struct {
	name  Name
	limit float64
	lower bool // readings must stay above it
}

// ends returns the operator's limits at a level. A side without a warning limit has its critical one.
func (r *Rules) ends(level Level) (ends Range, low, high Name) {
	ends, low, high = r.Critical, Low, High
	if level == Warning && r.Warning.Low != nil {
		ends.Low, low = r.Warning.Low, WarnLow
	}
	if level == Warning && r.Warning.High != nil {
		ends.High, high = r.Warning.High, WarnHigh
	}
	return ends, low, high
}

func (r Range) crossed(value float64, low, high Name) (bound, bool) {
	switch {
	case r.Low != nil && value < *r.Low:
		return bound{low, *r.Low, true}, true
	case r.High != nil && value > *r.High:
		return bound{high, *r.High, false}, true
	}
	return bound{}, false
}

func (r *Rules) impossible(value float64) bool {
	_, beyond := r.Sensor.crossed(value, SensorRange, SensorRange)
	return beyond
}

// crossed returns the limit at a level that a value is beyond, if any.
func (r *Rules) crossed(level Level, value float64, condition State) (bound, bool) {
	if b, beyond := r.Sensor.crossed(value, SensorRange, SensorRange); beyond || condition == Off {
		return b, beyond
	}
	ends, low, high := r.ends(level)
	return ends.crossed(value, low, high)
}

// has reports whether a limit is among those at a level.
func (r *Rules) has(level Level, b bound) bool {
	ends, _, _ := r.ends(level)
	if b.name == SensorRange {
		ends = r.Sensor
	}
	end := ends.High
	if b.lower {
		end = ends.Low
	}
	return end != nil && *end == b.limit
}

// delay is how long readings must be beyond a limit.
func (r *Rules) delay(b bound) int64 {
	if b.name == SensorRange {
		return 0
	}
	return r.For
}

// Without a deadband, a breach ends after a few readings well inside the limits, or
// many just inside them, so that a value that hovers around a limit is one incident.
const (
	readingsWellInside = 3
	readingsJustInside = 48
	marginMovements    = 4    // "well inside", in usual changes between readings,
	leastMargin        = 0.05 // and within these parts of the span between the limits
	mostMargin         = 0.15
)

// wellInside reports whether a reading that is not beyond a limit is clear of it.
func (r *Rules) wellInside(level Level, b bound, reading *Reading) bool {
	distance := math.Abs(reading.Value - b.limit)
	if r.Deadband != nil {
		return b.name == SensorRange || !exceeds(*r.Deadband, distance, b.limit)
	}
	span := math.Abs(b.limit)
	if ends, _, _ := r.ends(level); ends.Low != nil && ends.High != nil {
		span = *ends.High - *ends.Low
	}
	margin := marginMovements * reading.Movement
	if span > 0 {
		margin = min(max(margin, leastMargin*span), mostMargin*span)
	}
	return distance >= margin
}

// exceeds is a > b, where one is a difference between decimal numbers of about the
// given size. In binary, 0.8 - 0.3 is more than 0.5.
func exceeds(a, b, size float64) bool {
	const rounding = 1e-12
	return a-b > rounding*(math.Abs(size)+a+b)
}
