package test

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

// departureSpans are the numbers of latest hours that are tried.
var departureSpans = [...]int{3, 6, 12, 24}

const (
	departureBefore = 24   // hours before a span, whose mean
	beforeWeight    = 0.3  // counts this much against the baseline's own level
	departureClip   = 3    // spreads, beyond which an hour's error counts
	beyondClip      = 0.2  // only this much, so that a short draw is no burst
	evenHours       = 18   // a span's own scatter counts beside this many hours of the usual one
	lastingErrors   = 0.07 // the part of the usual mean error, squared, that a longer span does not average out
)

// departure finds a series that has left its baseline by about the same amount for hours, as a
// district's inflow does after a burst. Each hour counts by how well it is usually
// forecast, so a quiet night counts most. That is the night-flow rule, learned from the readings.
type departure struct {
	usual [len(departureSpans)]expect.Typical // size of each span's mean error
}

func newDeparture(*Options) statistic { return &departure{} }

func (d *departure) measure(track *expect.Track, signal *expect.Signal) (strongest float64) {
	if !signal.FollowsBaseline() {
		return 0
	}
	var weights [expect.Window]float64
	known := min(track.Joined(), departureSpans[len(departureSpans)-1]+departureBefore)
	for back := range known {
		weights[back] = 1 / track.At(back).Scale()
	}
	for i, span := range departureSpans {
		if span >= known {
			break
		}
		first := track.At(span - 1)
		level := first.Level - first.Miss()
		before := sumErrors(track, weights[:], span, min(span+departureBefore, known), level)
		level += beforeWeight * before.clipped / before.weight
		recent := sumErrors(track, weights[:], 0, span, level)
		mean, usual := recent.sum/recent.weight, d.usual[i].Mean
		scatter := (max(recent.squares-mean*recent.sum, 0) + evenHours) / (float64(span-1) + evenHours)
		size := (recent.clipped + beyondClip*(recent.sum-recent.clipped)) / recent.weight
		if value := size / math.Sqrt(scatter/recent.weight+lastingErrors*usual*usual+track.Floor*track.Floor); math.Abs(value) > math.Abs(strongest) {
			strongest = value
		}
		if !signal.Held {
			d.usual[i].Add(math.Abs(mean), changeMemory, departureClip, track.Floor)
		}
	}
	return strongest
}

// errorSums are over some hours, each weighted by the inverse of its variance.
type errorSums struct{ weight, sum, clipped, squares float64 }

func sumErrors(track *expect.Track, weights []float64, from, to int, level float64) (s errorSums) {
	for back := from; back < to; back++ {
		w := weights[back]
		z := (track.At(back).Level - level) * w
		s = errorSums{s.weight + w*w, s.sum + w*z, s.clipped + w*expect.Clip(z, departureClip), s.squares + z*z}
	}
	return s
}

func (d *departure) code(c *codec.Coder) {
	for i := range d.usual {
		d.usual[i].Code(c)
	}
}
