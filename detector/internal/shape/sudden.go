package shape

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/models/maps"
)

// This file holds the shapes that begin with a jump.

// standsOut reports whether a point's error is large for its moment, or for its series. A flicker of one count never is.
func standsOut(track *expect.Track, back int, errors float64) bool {
	p := track.At(back)
	size := math.Abs(p.Miss())
	return (size > errors*p.Scale() || size > 2*errors*track.Noise()) &&
		max(math.Abs(track.Change(back)), math.Abs(track.Change(back+1))) > track.OneCount()
}

// Errors, in multiples of those expected, from which a jump is worth weighing.
const jumpErrors, spikeErrors, stepErrors = 3.5, 2.7, 2.6

func measureJump(track *expect.Track) Candidate {
	return Candidate{track.At(0).Miss(), standsOut(track, 0, jumpErrors)}
}

func measureSpike(track *expect.Track) Candidate {
	const leastReturn = 0.4
	miss := track.At(SpikeLag).Miss()
	size := expect.Lesser(miss, rise(track, SpikeLag, SpikeLag-1))
	if later := expect.Lesser(miss, rise(track, SpikeLag, SpikeLag-2)); math.Abs(later) > math.Abs(size) {
		size = later
	}
	return Candidate{size, math.Abs(size) > leastReturn*math.Abs(miss) && standsOut(track, SpikeLag, spikeErrors)}
}

func measureStep(track *expect.Track, lag int) Candidate {
	const mostReturn = 0.7
	miss := track.At(lag).Miss()
	// The change before the jump stands for the series' own movement.
	if returned := (rise(track, lag+1, lag+2) - rise(track, lag-1, lag)) / miss; returned > mostReturn && rise(track, lag, lag-1)/miss > mostReturn {
		return Candidate{}
	}
	return Candidate{miss, standsOut(track, lag, stepErrors)}
}

// addSudden describes the jump, the points on both sides of it, and how rough the series was before.
func (e *evidence) addSudden(track *expect.Track, shape Shape, models *Maps) {
	const pointsBefore, pointsAfter = 5, 5
	at := shape.Lag()
	slope := expect.Median3(track.Change(at+1), track.Change(at+2), track.Change(at+3))
	e.addMove(slope)
	e.addMove(track.Change(at) - rise(track, at, at+1)) // what the cycle expected
	e.addSize(track.At(at).Scale())
	e.addGaps(track, at, at+1)
	e.addGaps(track, 0, at+pointsBefore)
	for back := at + pointsBefore; back >= max(at-pointsAfter, 0); back-- {
		e.addMove(track.Change(back) - slope)
	}
	for back := at + 2; back >= max(at-2, 0); back-- {
		e.addSize(track.Change(back) - slope)
		e.addSize(track.Change(back))
	}
	for _, earlier := range [...]int{2, 4, 12, 40} {
		e.addMove(rise(track, at, at+earlier))
	}
	e.addRoughness(track, at+1, at+4)
	e.addRoughness(track, at+5, at+16)
	e.addRoughness(track, at+17, expect.Window-2)
	if at == 0 {
		return
	}
	e.addMove(rise(track, 0, at+1))
	e.addSize(rise(track, 0, at+1))
	e.addSize(track.Change(at-1) - track.Change(at+1))
	switch shape {
	case Spike:
		e.addSize(rise(track, at-1, at+1))
		e.addMove(MappedOutlier(models.Outlier, track, at))
	case HeldStep:
		e.addMove(rise(track, at/2, at+1))
		e.addRoughness(track, 0, at-2)
		fallthrough
	default:
		e.addSize(meanBend(track, 0, at-2))
		e.addSize(meanBend(track, at+1, at+8))
	}
}

func meanBend(track *expect.Track, newest, oldest int) (sum float64) {
	for back := newest; back <= oldest; back++ {
		sum += math.Abs(bend(track, back))
	}
	return sum / float64(oldest-newest+1)
}

// MappedOutlier is the estimate that the outlier maps of Lauzon (2003) give for a
// point, in the sensor's units: the mean over all the windows that hold it so far.
func MappedOutlier(model *maps.Model, track *expect.Track, back int) float64 {
	var buffer [2 * maps.MaxOutlierLength]float64
	n := model.Spec().Length
	levels, windows, sum := track.Levels(buffer[:n+back]), min(back+1, n), 0.0
	for i := range windows {
		// The point is levels[n-1].
		if score, err := model.Score(levels[i : i+n]); err == nil {
			sum += score.Range * (score.Kohonen.SizeAt[n-1-i] + score.CMeans.SizeAt[n-1-i]) / 2
		}
	}
	return sum / float64(windows)
}
