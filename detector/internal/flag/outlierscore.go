package flag

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/flag/outlier"
	"github.com/gaugewatch/gaugewatch/detector/internal/shape"
)

// mapsWeight is the weight of the outlier maps' estimate in the score's log odds.
const mapsWeight = 0.15

// outlierScore rates the point that is back steps before the latest, from 0 upwards.
// It is ln(1 + odds), so 0.69 is even odds where one reading in twenty is an outlier.
func (g *Grader) outlierScore(track *expect.Track, back int) float64 {
	var window outlier.Window
	for i := range window {
		// Readings that have yet to come are taken to return to the one before.
		position := back + outlier.Reach - i
		if position < 0 {
			position = back + 1
		}
		window[i] = track.At(position).Level
	}
	in, standsOut := g.changes.Describe(&window, track.Floor)
	if !standsOut {
		return 0
	}
	var hidden outlier.Hidden
	logOdds := float64(outlier.Trained().LogOdds(&in, &hidden))
	if logOdds > -1 { // worth a search of the maps: how much of the reading's excess do they put down to an outlier?
		excess := window[outlier.Reach] - (window[outlier.Reach-1]+window[outlier.Reach+1])/2
		if share := shape.MappedOutlier(g.maps, track, back) / excess; !math.IsNaN(share) {
			logOdds += mapsWeight * math.Log(min(max(2*share, 0.05), 2))
		}
	}
	return math.Log1p(math.Exp(min(logOdds, 100)))
}
