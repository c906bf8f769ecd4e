package detector

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/outlier"
)

// mapsSay is the weight of the outlier maps' opinion in the score's log odds.
const mapsSay = 0.15

// outlierScore rates the point that is back steps before the latest, from 0 upwards.
// It is ln(1 + odds), so 0.69 is even odds where one reading in twenty is an outlier.
func (s *series) outlierScore(back int) float64 {
	track := &s.signal.Tracks[fast]
	var window outlier.Window
	for i := range window {
		// Readings that have yet to come are taken to return to the one before.
		position := back + outlier.Reach - i
		if position < 0 {
			position = back + 1
		}
		window[i] = track.At(position).Level
	}
	in, standsOut := s.habits.Describe(&window, track.Floor)
	if !standsOut {
		return 0
	}
	var hidden outlier.Hidden
	logOdds := float64(outlier.Trained().LogOdds(&in, &hidden))
	if logOdds > -1 { // worth the maps' opinion: how much of the reading's excess do they put down to an outlier?
		excess := window[outlier.Reach] - (window[outlier.Reach-1]+window[outlier.Reach+1])/2
		if share := mappedOutlier(s.outlierMaps, track, back) / excess; !math.IsNaN(share) {
			logOdds += mapsSay * math.Log(min(max(2*share, 0.05), 2))
		}
	}
	return math.Log1p(math.Exp(min(logOdds, 100)))
}
