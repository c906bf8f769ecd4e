package detector

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/condition"
)

const (
	blocksPerCycle = 8   // on the slow track
	driftDoubt     = 1.5 // how much unevenness counts against a change
)

// drift compares the latest blocks with the same blocks some cycles ago, which
// cancels the cycle whatever its shape. Fouling and ageing move a sensor
// steadily and weather does not, so an uneven change counts for less.
type drift struct {
	cycles int
	usual  yardstick
}

func newDrift(cycles int) func(*Settings) test {
	return func(*Settings) test { return &drift{cycles: cycles} }
}

func (d *drift) measure(track *condition.Track, signal *condition.Signal) float64 {
	// The changes over one cycle, ending at each of the latest blocks.
	n := blocksPerCycle * d.cycles
	var buffer [condition.Window]float64
	changes, mean := buffer[:n], 0.0
	for back := range changes {
		changes[back] = track.At(back).Level - track.At(back+blocksPerCycle).Level
		mean += changes[back] / float64(n)
	}
	uneven := 0.0
	for _, change := range changes {
		uneven += math.Abs(change-mean) / float64(n)
	}
	return d.usual.measure(mean, driftDoubt*uneven, track, signal)
}

func (d *drift) code(c *codec.Coder) { d.usual.Code(c) }
