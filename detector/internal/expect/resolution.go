package expect

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
)

const (
	changesTrusted = 8 // fewer changes than this may all be faults
	stillMemory    = 100
	changesKept    = 200 // the smallest change is remembered for one to two times this many
)

// resolution learns the smallest change that a sensor reports.
type resolution struct {
	smallest, previous float64 // in this run of changes and the one before; 0 when there was none
	decimal            float64 // the finest decimal place of the first values
	changes            int
	// A logger with a dead band, or one that holds its last sample, moves in larger steps than it can write.
	moves Typical
	still float64 // the share of readings that repeat the one before
}

func (r *resolution) observe(value, change float64) {
	if r.changes < changesTrusted && (r.decimal == 0 || change != 0) {
		r.decimal = smallestPositive(r.decimal, lastDecimalPlace(value))
	}
	// Anything smaller is the rounding of a float, not a count of the sensor.
	if change = math.Abs(change); change <= 1e-12*math.Abs(value) || change < 1e-30 {
		r.still += (1 - r.still) / stillMemory
		return
	}
	r.still = max(r.still-r.still/stillMemory, 1e-9)
	r.moves.Add(change, changesKept/2, 2, 0)
	if r.changes++; r.changes%changesKept == 0 {
		r.previous, r.smallest = r.smallest, 0
	}
	r.smallest = smallestPositive(r.smallest, change)
}

// value is always positive. A series that has hardly moved is judged by how its values are written.
func (r *resolution) value() float64 {
	least := smallestPositive(r.smallest, r.previous)
	if r.changes < changesTrusted {
		least = smallestPositive(least, r.decimal)
	} else {
		least = max(least, r.still*r.moves.Mean)
	}
	if least == 0 {
		return 0.1
	}
	return least
}

// lastDecimalPlace returns 0.01 for 8.42, and 0.1 for a whole number. Zero shows none.
func lastDecimalPlace(value float64) float64 {
	if value == 0 {
		return 0
	}
	place := 0.1
	for ; place > 1e-29; place /= 10 {
		if counts := math.Abs(value / place); counts > 0.5 && math.Abs(counts-math.Round(counts)) < 1e-6*counts {
			break
		}
	}
	return max(place, 1e-6*math.Abs(value))
}

func smallestPositive(a, b float64) float64 {
	if a == 0 || b != 0 && b < a {
		return b
	}
	return a
}

func (r *resolution) code(c *codec.Coder) {
	c.Float(&r.smallest, &r.previous, &r.decimal, &r.still)
	r.moves.Code(c)
	c.Int(&r.changes)
}
