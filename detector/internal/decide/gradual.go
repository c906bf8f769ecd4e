package decide

import (
	"math"
	"slices"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/test"
)

// This file describes a change that takes some time.

// describeBeyond takes a series that has left its usual range, whose edge is in from.
func (c *change) describeBeyond(track *expect.Track) {
	first := 0
	for first < expect.Window-1 && (track.At(first+1).Value-c.from)*c.size > 0 {
		first++
	}
	latest := track.At(0)
	c.onset, c.to, c.size = track.At(first).Time, latest.Value, latest.Value-c.from
	c.base, c.reach, c.advanced = latest.Level-c.size, 1, latest.Time
}

// describeGradual fits a step and a ramp at each point of the window, and takes the closest fit.
func (c *change) describeGradual(track *expect.Track) {
	var buffer [expect.Window]float64
	n := max(min(c.span+c.span/2, expect.Window, track.Count), 4)
	levels := track.Levels(buffer[:n])
	best, first, size := -1.0, n-1, 0.0
	for start := 1; start < n-1; start++ {
		for _, kind := range [...]test.Kind{test.Shift, test.Trend} {
			if explained, end := fitChange(levels, start, kind); explained > best {
				best, first, size, c.kind = explained, n-1-start, end, kind
			}
		}
	}
	c.onset = track.At(first).Time
	before := make([]float64, min(earlierLevel, n-1-first))
	for i := range before {
		before[i] = track.At(first + 1 + i).Value
	}
	slices.Sort(before)
	c.from, c.to, c.size = before[len(before)/2], track.At(0).Value, size
	if c.kind == test.Shift {
		c.noteUnsettled(track, first)
	}
	c.noteHiddenByCycle(track, size)
}

// noteHiddenByCycle allows for readings that have moved less than their level has, or the other way, because of their cycle.
func (c *change) noteHiddenByCycle(track *expect.Track, size float64) {
	if (c.to-c.from)/size < heldShare {
		c.form, c.from = Departure, withinReadings(track, c.to-size)
	}
}

// withinReadings keeps an expected value from being one that the series never comes near, such as a level below zero.
func withinReadings(track *expect.Track, expected float64) float64 {
	low := math.Inf(1)
	for back := range expect.Window {
		low = min(low, track.At(back).Value)
	}
	if low >= 0 && expected < 0 && low < track.At(0).Value {
		return low
	}
	return expected
}

// fitChange regresses levels on a step or a ramp that begins at start. It
// returns the sum of squares explained, and the size that the change has reached.
func fitChange(levels []float64, start int, kind test.Kind) (explained, size float64) {
	var sumX, sumY, sumXX, sumXY float64
	for i, level := range levels {
		x, y := 0.0, level-levels[0]
		if i >= start {
			if x = 1; kind == test.Trend {
				x = float64(i-start+1) / float64(len(levels)-start)
			}
		}
		sumX, sumY, sumXX, sumXY = sumX+x, sumY+y, sumXX+x*x, sumXY+x*y
	}
	n := float64(len(levels))
	covariance := sumXY - sumX*sumY/n
	size = covariance / (sumXX - sumX*sumX/n)
	return size * covariance, size
}
