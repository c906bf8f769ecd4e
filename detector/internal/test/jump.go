package test

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

// JumpLag is how many readings follow a jump before it is judged.
const JumpLag = 4

const (
	smoothMovement = 3.5 // a series is smooth if its middle points move by this many of a reading's errors, beyond the daily cycle
	jumpBefore     = 8   // bends before a jump that show how smooth the curve is
	jumpNoise      = 0.2 // the part of the usual error that always counts against a jump
	jumpCounts     = 0.5 // and of the sensor's least error
)

// jumpInCurve finds a break in a curve that is smooth on both sides of it, as when a tide gauge's
// datum slips. The break can be far smaller than the curve's own movement, which hides it from [step].
type jumpInCurve struct{ stateless }

func newJumpInCurve(*Options) statistic { return jumpInCurve{} }

func (jumpInCurve) measure(track *expect.Track, signal *expect.Signal) float64 {
	noise := track.Noise()
	if !Smooth(signal) || track.Joined() <= JumpLag+2 {
		return 0
	}
	size, floor := JumpSize(track, JumpLag), jumpNoise*noise+jumpCounts*track.Floor
	if math.Abs(size) < noise {
		return 0
	}
	bends := 0.0
	for back := range JumpLag + jumpBefore + 1 {
		if back < JumpLag-1 || back > JumpLag {
			bends += math.Abs(changeAt(track, back) - changeAt(track, back+1))
		}
	}
	return size / (bends/(JumpLag+jumpBefore-1) + floor)
}

// Smooth reports whether a series is known to move far more than it scatters. Readings that are days apart show no curve.
func Smooth(signal *expect.Signal) bool {
	middle := &signal.Tracks[expect.Middle]
	return signal.Cadence() <= expect.LongestDailyCadence && middle.Count >= expect.Window && middle.Unexplained() >= smoothMovement*signal.Tracks[expect.Fast].Noise()
}

func changeAt(track *expect.Track, back int) float64 {
	return track.At(back).Value - track.At(back+1).Value
}

// JumpSize is how far the change into a point exceeds the changes beside it. It is zero for a
// spike, which is undone at once, for a change that was forecast, and for one across a gap.
func JumpSize(track *expect.Track, back int) float64 {
	if track.At(back).Time-track.At(back+1).Time > track.Step*3/2 {
		return 0
	}
	here, before, after := changeAt(track, back), changeAt(track, back+1), changeAt(track, back-1)
	size := lesser(lesser(here-before, here-after), 2*track.At(back).Miss())
	outer := (changeAt(track, back+2) + changeAt(track, back-2)) / 2
	size = lesser(size, here-(before+after)/4-outer/2)
	return lesser(size, 2*(before+here+after-3*outer))
}
