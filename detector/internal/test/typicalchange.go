package test

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

const (
	changeMemory, changeClip = 250, 1.8 // in points, and in multiples of the usual change
	changeMovement           = 0.5      // the part of a series' ordinary movement below which no change matters
	changeWarmUp             = 8        // points before it learns
)

// A typicalChange is the usual size of some change in a series' level.
type typicalChange struct{ expect.Typical }

// measure returns a change in multiples of the usual one, and learns from it.
// Uncertainty is in the sensor's units, and makes the change count for less.
func (t *typicalChange) measure(change, uncertainty float64, track *expect.Track, signal *expect.Signal) float64 {
	floor := track.Floor + changeMovement*signal.Tracks[expect.Middle].Movement.Mean
	ratio := change / (t.Mean + floor + uncertainty)
	if track.Count > changeWarmUp && !track.Idle() {
		t.Add(math.Abs(change), changeMemory, changeClip, floor)
	}
	return ratio
}
