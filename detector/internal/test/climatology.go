package test

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

const (
	blocksPerCycle         = 8  // on the slow track
	normalMemory           = 50 // blocks
	climatologyUncertainty = 2  // how much the blocks' own errors count against a departure
)

// climatology is QARTOD's test of that name, with a learned normal: how far the
// mean over the last cycle lies from the level of the half-dozen cycles before.
// Weather wanders and comes back, while a drifting sensor keeps going.
type climatology struct {
	normal float64
	count  int
	usual  typicalChange
}

func newClimatology(*Options) statistic { return &climatology{} }

func (c *climatology) measure(track *expect.Track, signal *expect.Signal) float64 {
	level, uneven := 0.0, 0.0
	for back := range blocksPerCycle {
		level += track.At(back).Value / blocksPerCycle
		uneven += math.Abs(track.At(back).Miss()) / blocksPerCycle
	}
	if track.Joined() == 0 { // after a gap or a recalibration, the normal is out of date
		c.count = 0
	}
	if c.count++; c.count <= blocksPerCycle {
		c.normal = level
		return 0
	}
	departure := level - c.normal
	ratio := c.usual.measure(departure, climatologyUncertainty*uneven, track, signal)
	c.normal += expect.Clip(departure, 3*c.usual.Mean+track.Floor) / min(float64(c.count-blocksPerCycle), normalMemory)
	return ratio
}

func (c *climatology) code(k *codec.Coder) {
	k.Float(&c.normal)
	k.Int(&c.count)
	c.usual.Code(k)
}
