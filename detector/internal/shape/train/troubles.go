package main

import (
	"math"
	"slices"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/shape"
)

// This file writes faults into a record for good. A sensor that has failed is likely to fail
// again, and the networks must learn not to take the second time for normal.

var (
	// markedShapes are those that a stretch may show which a record's keepers marked.
	markedShapes = weights{shape.Jump: 1, shape.Spike: 1, shape.Step: 0.7, shape.HeldStep: 0.5, shape.Ramp: 0.7, shape.Noise: 0.3, shape.Range: 0.3, shape.Departure: 0.2}
	noShapes     weights
)

// withTroubles returns the record's values, in some records with faults, and for each reading that is not healthy the shapes that it is an example of.
func (t *trial) withTroubles(cadence int64) (values []float64, marks []*weights) {
	const recurring, occasional = 0.25, 0.3 // shares of the records
	r := t.record
	values, marks = slices.Clone(r.Values), make([]*weights, len(r.Values))
	for i, marked := range r.Marked {
		if marked {
			marks[i] = &markedShapes
		}
	}
	day := float64(min(max(expect.Day/cadence, 24), 288))
	write := func(f fault, at, after int, shapes *weights) (end int) {
		for i := 0; i < f.length+after && at+i < len(values); i++ {
			if marks[at+i] = shapes; i < f.length {
				values[at+i] = f.value(i, values[at+i])
			}
		}
		return at + f.length + after
	}
	switch draw := t.Float64(); {
	case draw < recurring:
		at := 50 + t.IntN(len(values))/2
		sort := &sorts[[]int{spikes, spikes, pulses, pulses, dips, dips, noises}[t.IntN(7)]]
		end, between, size, varies := min(at+int(t.scale(10, 100)*day), len(values)), t.scale(0.3, 6)*day, t.sign()*t.scale(4, 200), t.between(0.1, 0.7)
		for ; at < end; at += 3 + int(t.ExpFloat64()*between) {
			s := newSite(t.dice, r, at, cadence)
			s.fixedSize = size * s.large * math.Exp(varies*t.NormFloat64())
			if f, shows := sort.draw(s); shows {
				at = write(f, at, 0, &sort.shapes)
			}
		}
	case draw < recurring+occasional:
		for at := 50 + int(t.ExpFloat64()*30*day); at < len(values); at += int(t.between(10, 60) * day) {
			if f, shows := sorts[t.IntN(len(sorts))].draw(newSite(t.dice, r, at, cadence)); shows {
				at = write(f, at, min(2*f.length, int(3*day)), &noShapes) // it stays in the slower windows
			}
		}
	}
	return values, marks
}
