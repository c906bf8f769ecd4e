package shape

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

// RampPoints is the longest that a ramp takes.
const RampPoints = 12

// measureRamp takes the move of the level over the last few points or the last dozen, whichever is steeper for its length.
// A smooth dip and a quick change of the water begin so.
func (f *Finder) measureRamp(track *expect.Track) Candidate {
	const shortPoints, longShare = 4, 0.55
	size := expect.Lesser(rise(track, 0, shortPoints), 2*rise(track, 1, shortPoints+1))
	if long := longShare * expect.Lesser(rise(track, 0, RampPoints), 2*rise(track, 1, RampPoints+1)); math.Abs(long) > math.Abs(size) {
		size = long
	}
	const usualPeaks = 1.3
	return Candidate{size, track.Count%2 == 0 && math.Abs(size) > max(usualPeaks*f.peaks.at(sideOf(size), median), 2*track.OneCount())}
}

func (e *evidence) addRamp(track *expect.Track) {
	for back := range RampPoints + 4 {
		e.addMove(2 * rise(track, back, back+1))
	}
	for _, earlier := range [...]int{4, 8, RampPoints, 20, 32, 48, expect.Window - 1} {
		e.addMove(rise(track, 0, earlier))
		e.addMove(track.At(0).Value - track.At(earlier).Value)
	}
	e.addRoughness(track, 0, 3)
	e.addRoughness(track, 4, RampPoints)
	e.addRoughness(track, RampPoints+1, 2*RampPoints)
	e.addRoughness(track, 2*RampPoints+1, expect.Window-2)
	e.addSize(track.At(RampPoints).Scale())
	e.addGaps(track, 0, RampPoints+1)
}
