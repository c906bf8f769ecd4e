package test

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

const (
	blocksPerCycle   = 8   // on the slow track
	driftUncertainty = 1.5 // how much unevenness counts against a change
)

// drift compares the latest blocks with the same blocks some cycles ago, which
// cancels the cycle whatever its shape. Fouling and ageing move a sensor
// steadily and weather does not, so an uneven change counts for less.
type drift struct {
	cycles int
	usual  typicalChange
}

func newDrift(cycles int) func(*Options) statistic {
	return func(*Options) statistic { return &drift{cycles: cycles} }
}

func (d *drift) measure(track *expect.Track, signal *expect.Signal) float64 {
	// The changes over one cycle, ending at each of the latest blocks.
	n := blocksPerCycle * d.cycles
	var buffer [expect.Window]float64
	changes, mean := buffer[:n], 0.0
	for back := range changes {
		changes[back] = track.At(back).Level - track.At(back+blocksPerCycle).Level
		mean += changes[back] / float64(n)
	}
	uneven := 0.0
	for _, change := range changes {
		uneven += math.Abs(change-mean) / float64(n)
	}
	return d.usual.measure(mean, driftUncertainty*uneven, track, signal)
}

func (d *drift) code(c *codec.Coder) { d.usual.Code(c) }
