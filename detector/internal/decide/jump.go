package decide

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/test"
)

// This file follows a jump that is small beside the movement of its series. The curve soon passes
// its old level by itself, so that is no recovery: only a jump back is.

const (
	// A series is smooth if its middle points move by this many of a reading's errors, beyond the daily cycle.
	smoothMovement = 3.5
	// A shift in such a series is a jump if it is smaller than this many of its middle points' usual changes.
	smallJump = 3
)

// recogniseJump describes a sudden change again, if it was such a jump. Held says that a detector found that it has held.
func (c *change) recogniseJump(signal *expect.Signal, first int, held bool) {
	const clearErrors = 6
	track := &signal.Tracks[expect.Fast]
	point, size := track.At(first), jumpSize(track, first)
	plain := math.Abs(size) > clearErrors*point.Scale() && math.Abs(size) > abruptShare*math.Abs(point.Miss())
	if first >= 2 && smooth(signal) && (plain || held && size != 0) && math.Abs(size) < smallJump*signal.Tracks[expect.Middle].Movement.Mean {
		c.kind, c.form, c.onset, c.abrupt, c.size = test.Jump, Unsettled, point.Time, true, size
		c.from, c.to, c.base = point.Value-size, point.Value, point.Level-size
	}
}

// jumpedBack reports whether the series has just jumped by about as much as the change took it, the other way.
func (c *change) jumpedBack(in *Input) bool {
	const shown = 2 // readings after a jump, which jumpSize needs
	size := jumpSize(&in.Signal.Tracks[expect.Fast], shown)
	return math.Abs(size/c.displacement()+1) < repairTolerance && (c.kind == test.Jump || math.Abs(size) > ordinaryError*in.Signal.Tracks[expect.Fast].At(shown).Scale())
}

// smooth reports whether a series is known to move far more than it scatters. Readings that are days apart show no curve.
func smooth(signal *expect.Signal) bool {
	middle := &signal.Tracks[expect.Middle]
	return signal.Cadence() <= expect.LongestDailyCadence && middle.Count >= expect.Window && middle.Unexplained() >= smoothMovement*signal.Tracks[expect.Fast].Noise()
}

// jumpSize is how far the change into a point exceeds the changes beside it. It is zero for a
// spike, which is undone at once, for a change that was forecast, and for one across a gap.
func jumpSize(track *expect.Track, back int) float64 {
	if track.At(back).Time-track.At(back+1).Time > track.Step*3/2 {
		return 0
	}
	here, before, after := track.Change(back), track.Change(back+1), track.Change(back-1)
	size := expect.Lesser(expect.Lesser(here-before, here-after), 2*track.At(back).Miss())
	outer := (track.Change(back+2) + track.Change(back-2)) / 2
	size = expect.Lesser(size, here-(before+after)/4-outer/2)
	return expect.Lesser(size, 2*(before+here+after-3*outer))
}
