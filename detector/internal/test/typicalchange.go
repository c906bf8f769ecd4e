package test

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

const (
	changeMemory, changeClip = 250, 1.8 // in points, and in multiples of the usual change
	changeMovement           = 0.5      // the part of a series' ordinary movement below which no change matters
)

// A typicalChange is the usual size of some change in a series' level.
type typicalChange struct{ expect.Typical }

// measure returns a change in units of the usual one, and learns from it.
// Uncertainty is in the sensor's units, and makes the change count for less.
func (y *typicalChange) measure(change, uncertainty float64, track *expect.Track, signal *expect.Signal) float64 {
	floor := track.Floor + changeMovement*signal.Tracks[expect.Middle].Movement.Mean
	ratio := change / (y.Mean + floor + uncertainty)
	if track.Count > 8 && !track.Idle() {
		y.Add(math.Abs(change), changeMemory, changeClip, floor)
	}
	return ratio
}
