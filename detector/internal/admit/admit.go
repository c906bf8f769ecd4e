// Package admit is the first step. It decides whether a reading is used: an
// [Order] judges its time, and then [Checks] judge its unit and presence. What they
// find needs no statistics, and is outside the false-alert budget.
package admit

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
)

// Input is a reading that is in order, and what is known of its series.
type Input struct {
	Time  int64   // Unix microseconds
	Value float64 // NaN when missing
	Unit  string  // empty when the sender gave none

	Cadence int64 // microseconds between readings, or 0 until it is known
}

// A Status says what a reading's value is good for.
type Status uint8

// The statuses.
const (
	Usable        Status = iota
	OutsideLimits        // beyond the operator's limits
	Impossible           // beyond what the sensor can measure
	Missing
	Exempt      // beyond limits that do not apply at present, as when an analyser's pump is off
	Unconfirmed // beyond limits that are not yet known to apply
)

// Measurable reports whether the value goes on to the detectors.
func (s Status) Measurable() bool { return s == Usable || s == OutsideLimits }

// Result is what the checks found.
type Result struct {
	// NewUnit says that the unit changed, so that nothing learned of the series still holds.
	NewUnit bool

	// Each of these is set only when its incident opened or ended with this reading.
	Unit *UnitChange
	Gap  *Gap
}

// Checks follow one series' unit and missing values.
type Checks struct {
	unit    unit
	missing missing
}

// Check takes the series' next reading.
func (c *Checks) Check(in Input) (r Result) {
	if r.NewUnit, r.Unit = c.unit.observe(in.Time, in.Unit); r.NewUnit {
		in.Cadence = 0
	}
	r.Gap = c.missing.observe(in.Time, math.IsNaN(in.Value), in.Cadence)
	return r
}

// Unit returns the latest unit that a reading gave.
func (c *Checks) Unit() string { return c.unit.name }

// Code stores or restores c.
func (c *Checks) Code(k *codec.Coder) {
	c.unit.code(k)
	c.missing.code(k)
}

// largestValue keeps sums of squares finite, and the cycle within float32.
const largestValue = 1e30

// Bounded returns the value, or NaN if it is too large to compute with.
func Bounded(value float64) float64 {
	if math.Abs(value) > largestValue {
		return math.NaN()
	}
	return value
}
