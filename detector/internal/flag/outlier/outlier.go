// Package outlier gives the odds that a reading is an outlier rather than a real peak.
//
// A one-day flood and a bad reading can be equally high. They differ in what
// surrounds them: a flood leaves a recession behind. A small neural network,
// trained on simulated series alone, weighs the changes around a reading
// against the series' usual ones.
package outlier

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
)

// Reach is how many neighbours on each side of a reading are looked at.
const Reach = 3

// A Window holds a reading in the middle of its neighbours, oldest first.
type Window [2*Reach + 1]float64

// ChangeSizes are what a series usually does from one reading to the next.
type ChangeSizes struct {
	median, upper float64 // running 50% and 80% points of the changes' sizes
	recent        float64 // a running median that follows within a few readings
	asymmetry     float64 // the share of falls less that of rises; rivers rise briefly and fall slowly
	count         int
}

// Learn takes a change between readings. Floor is the least size that the sensor can tell, and is positive.
func (s *ChangeSizes) Learn(change, floor float64) {
	size := math.Abs(change)
	if s.count++; s.count <= 8 {
		s.median += (size - s.median) / float64(s.count)
		s.upper, s.recent = 2*s.median, s.median
		return
	}
	rate := max(3/float64(s.count), 0.02)
	follow := func(quantile *float64, p, rate float64) {
		if size > *quantile {
			*quantile = max(*quantile*(1+rate*p), floor)
		} else {
			*quantile = max(*quantile/(1+rate*(1-p)), floor)
		}
	}
	follow(&s.median, 0.5, rate)
	follow(&s.upper, 0.8, 2*rate)
	follow(&s.recent, 0.5, 0.4)
	if change != 0 {
		s.asymmetry += (math.Copysign(1, -change) - s.asymmetry) / float64(min(s.count, 500))
	}
}

// Code stores or restores s.
func (s *ChangeSizes) Code(c *codec.Coder) {
	c.Float(&s.median, &s.upper, &s.recent, &s.asymmetry)
	c.Int(&s.count)
}

// Describe returns the network's inputs for a window. It reports false for a
// reading so close to its neighbours that it cannot be told from a good one.
func (s *ChangeSizes) Describe(w *Window, floor float64) (in Inputs, standsOut bool) {
	scale := max(s.median, floor)
	at := func(i int) float64 { return w[Reach+i] }
	beyond := func(a, b float64) float64 { return max(at(0)-max(a, b), min(a, b)-at(0)) }
	// Either neighbour may be an outlier too.
	if max(beyond(at(-1), at(1)), beyond(at(-2), at(1))/3, beyond(at(-1), at(2))/3) < 0.7*scale {
		return in, false
	}
	// A series that falls briefly and rises slowly is a river upside down.
	oriented := math.Copysign(2, s.asymmetry) / scale
	changes := [...]float64{
		at(-2) - at(-3), at(-1) - at(-2), at(0) - at(-1), at(1) - at(0), at(2) - at(1), at(3) - at(2),
		at(1) - at(-1), at(2) - at(-1), at(1) - at(-2), at(2) - at(0), at(0) - at(-2), at(0) - (at(-1)+at(1))/2,
	}
	for i, change := range changes {
		size := compress(change * oriented)
		in[2*i], in[2*i+1] = size, float32(math.Copysign(float64(size), change*oriented))
	}
	in[24], in[25], in[26] = compress(s.upper/scale), compress(2*s.recent/scale), float32(3*math.Abs(s.asymmetry))
	return in, true
}

// compress is log₂(1 + |x|)/4, interpolated linearly between powers of two.
func compress(x float64) float32 {
	const one = 127 << 23 // the bits of float32(1)
	return float32(math.Float32bits(float32(1+min(math.Abs(x), 1e4)))-one) / (4 << 23)
}
