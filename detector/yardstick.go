package detector

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/condition"
)

const (
	yardMemory, yardClip = 250, 1.8 // in points, and in multiples of the usual change
	yardMove             = 0.5      // the part of a series' ordinary movement below which no change matters
)

// A yardstick is the usual size of some change in a series' level.
type yardstick struct{ condition.Typical }

// measure returns a change in units of the usual one, and learns from it.
// Doubt is in the sensor's units, and makes the change count for less.
func (y *yardstick) measure(change, doubt float64, track *condition.Track, signal *condition.Signal) float64 {
	floor := track.Floor + yardMove*signal.Tracks[middle].Movement.Mean
	ratio := change / (y.Mean + floor + doubt)
	if track.Count > 8 && !track.Idle() {
		y.Add(math.Abs(change), yardMemory, yardClip, floor)
	}
	return ratio
}
