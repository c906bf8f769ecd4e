package decide

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/test"
)

// This file follows a jump that is small beside the movement of its series. The curve soon passes
// its old level by itself, so that is no recovery: only a jump back is.

// A shift in a smooth series is such a jump if it is smaller than this many of its middle points' usual changes.
const smallJump = 3

// describeJump takes a jump into the point that is first back.
func (c *change) describeJump(track *expect.Track, first int) {
	point := track.At(first)
	c.kind, c.onset, c.abrupt, c.size = test.Jump, point.Time, true, test.JumpSize(track, first)
	c.from, c.to, c.base = point.Value-c.size, point.Value, point.Level-c.size
}

// recogniseJump describes a sudden change again, if it was such a jump, which any detector may be the first to see.
func (c *change) recogniseJump(signal *expect.Signal, first int) {
	const clearErrors = 6
	track := &signal.Tracks[expect.Fast]
	size := math.Abs(test.JumpSize(track, first))
	if first >= 2 && test.Smooth(signal) && size > clearErrors*track.At(first).Scale() && size < smallJump*signal.Tracks[expect.Middle].Movement.Mean &&
		size > abruptShare*math.Abs(track.At(first).Miss()) {
		c.describeJump(track, first)
	}
}

func (c *Incident) jumpOver(in *Input) (over, learned bool) {
	const shown = 2 // readings after a jump, which JumpSize needs
	if test.JumpSize(&in.Signal.Tracks[expect.Fast], shown)/c.change.size < undoneShare-1 {
		return true, false
	}
	return float64(in.Time-c.since) >= learningWait(float64(in.Signal.Cadence())), true
}

// mayUndo reports whether what a fast detector has found could be the end of the change.
func (c *change) mayUndo(lead *test.Detector, signal *expect.Signal) bool {
	return lead.Sign()*c.size < 0 && math.Abs(signal.Tracks[expect.Fast].At(lead.Lag).Miss()) <= 2*math.Abs(c.size)
}
