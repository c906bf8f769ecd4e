package test

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

// AttenuatedBlocks is a day of hourly blocks, so that a whole cycle is in view.
const AttenuatedBlocks = 24

// attenuated is QARTOD's attenuated-signal test: a series that still moves, but
// far less than it used to, as a buried or clogged sensor does. The statistic
// is the usual movement over the recent one.
type attenuated struct {
	usual float64 // a running mean of logarithms, which storms do not inflate
	count int
}

func newAttenuated(*Options) statistic { return &attenuated{} }

func (a *attenuated) measure(track *expect.Track, signal *expect.Signal) float64 {
	if track.Count <= AttenuatedBlocks || signal.Tracks[expect.Fast].Idle() {
		return 0
	}
	movement, flat := track.Floor, 0
	for back := range AttenuatedBlocks {
		change := math.Abs(track.At(back).Value - track.At(back+1).Value)
		if movement += change / AttenuatedBlocks; change == 0 {
			flat++
		}
	}
	if flat > AttenuatedBlocks/2 { // a sensor that stood still is a flat line, also once it moves again
		return 0
	}
	a.count++
	fall := a.usual - math.Log(movement)
	a.usual -= fall / float64(min(a.count, 10*AttenuatedBlocks))
	if a.count == 1 {
		return 0
	}
	return math.Exp(fall)
}

func (a *attenuated) code(c *codec.Coder) {
	c.Float(&a.usual)
	c.Int(&a.count)
}
