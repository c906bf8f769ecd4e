package test

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

// gradient is the simpler of Lauzon's (2003) outlier baselines: the change from
// the reading before, here in multiples of the series' usual change.
type gradient struct{ stateless }

func newGradient(*Options) statistic { return gradient{} }

func (gradient) measure(track *expect.Track, _ *expect.Signal) float64 {
	return (track.At(0).Value - track.At(1).Value) / (track.Movement.Mean + track.Floor)
}

// gradientProduct is the other: the product of the changes into and out of a
// reading, which is large and negative at a spike. The statistic is its root.
type gradientProduct struct{ stateless }

func newGradientProduct(*Options) statistic { return gradientProduct{} }

func (gradientProduct) measure(track *expect.Track, _ *expect.Signal) float64 {
	in, out := track.At(1).Value-track.At(2).Value, track.At(0).Value-track.At(1).Value
	return math.Copysign(math.Sqrt(max(-in*out, 0)), in) / (track.Movement.Mean + track.Floor)
}
