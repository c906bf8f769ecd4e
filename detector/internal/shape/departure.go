package shape

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/models/maps"
	"github.com/gaugewatch/gaugewatch/models/sequential"
)

// departureSpans are the numbers of latest hours that are tried.
var departureSpans = [...]int{2, 4, 6, 12, longestSpan}

const (
	longestSpan   = 24
	hoursBefore   = 24 // a span, with which it is compared
	departureClip = 3  // spreads, beyond which an hour's error counts no further
)

// errorSums are of the baseline's errors over some hours. Each counts by how well its hour is
// usually forecast, so a quiet night counts most. That is the night-flow rule, learned from the readings.
type errorSums struct{ hours, weight, sum, clipped, squares float64 }

// hours are the latest points of the residual track, newest first, with the inverse of each one's spread.
type hours []struct{ level, weight float64 }

func (h hours) fill(track *expect.Track) hours {
	for back := range h {
		p := track.At(back)
		h[back].level, h[back].weight = p.Level, 1/p.Scale()
	}
	return h
}

// sumErrors measures the errors from the given level, since the baseline's own slowly follows a departure.
func (h hours) sumErrors(level float64) errorSums {
	var weight, sum, clipped, squares float64
	for _, hour := range h {
		w := hour.weight
		z := (hour.level - level) * w
		weight, sum, squares = weight+w*w, sum+w*z, squares+z*z
		if z > departureClip {
			z = departureClip
		} else if z < -departureClip {
			z = -departureClip
		}
		clipped += w * z
	}
	return errorSums{float64(len(h)), weight, sum, clipped, squares}
}

// levelBefore is the baseline's level at the start of a span.
func levelBefore(track *expect.Track, span int) float64 {
	return track.At(span-1).Level - track.At(span-1).Miss()
}

// clarity is the mean error in multiples of its own, where a few very large hours and an uneven span count for less.
func (s *errorSums) clarity() float64 {
	const beyondClip, evenHours = 0.2, 18
	scatter := (max(s.squares-s.mean()*s.sum, 0) + evenHours) / (s.hours - 1 + evenHours)
	return (s.clipped + beyondClip*(s.sum-s.clipped)) / math.Sqrt(scatter*s.weight)
}

func (s *errorSums) mean() float64 { return s.sum / s.weight }

// summary is in multiples of the root of the mean weight.
func (s *errorSums) summary(unit float64) sequential.Summary {
	mean := s.mean()
	return sequential.Summary{Count: int(s.hours), Mean: mean / unit, Variance: max(s.squares-mean*s.sum, 0) / s.weight / unit / unit}
}

// measureDeparture takes the mean error of the span in which it is clearest.
func (f *Finder) measureDeparture(track *expect.Track, signal *expect.Signal) Candidate {
	const leastClarity = 3.5
	latest, size, clearest := make(hours, longestSpan).fill(track), 0.0, 0.0
	for _, span := range departureSpans {
		if span > track.Joined() {
			break
		}
		sums := latest[:span].sumErrors(levelBefore(track, span))
		if clarity := math.Abs(sums.clarity()); clarity > clearest {
			size, clearest = sums.mean(), clarity
		}
	}
	if signal.Coarse() && math.Abs(size) <= track.OneCount() {
		return Candidate{Size: size}
	}
	if signal.FollowsBaseline() {
		return Candidate{size, clearest > leastClarity}
	}
	// A river's errors are large for days on end, so it takes more to be worth weighing.
	return Candidate{size, clearest > leastClarity && track.Count%2 == 0 && math.Abs(size) > f.peaks.at(sideOf(size), eighth)}
}

// addDeparture gives the inverse sequential test (Radok and Brown 1993) for each span, and the shift maps' estimate.
func (e *evidence) addDeparture(track *expect.Track, s *Series) {
	latest := make(hours, longestSpan+hoursBefore).fill(track)
	for _, span := range departureSpans {
		level := levelBefore(track, span)
		recent, before := latest[:span].sumErrors(level), latest[span:span+hoursBefore].sumErrors(level)
		e.addMove(recent.mean())
		e.addMove(before.mean())
		e.add(e.sign * recent.clarity() / 4)
		e.addSize(math.Sqrt(recent.summary(1).Variance))
		e.addCount(e.sign * shiftOdds(before.summary(e.size), recent.summary(e.size)))
	}
	for back := range 8 {
		e.addMove(track.At(back).Miss())
	}
	for _, back := range [...]int{0, 3, 6, 12} {
		e.addSize(track.At(back).Scale())
	}
	yesterday := latest[hoursBefore : hoursBefore+6].sumErrors(levelBefore(track, hoursBefore))
	e.addMove(yesterday.mean())
	e.addSize(track.Movement.Mean)
	e.addRoughness(track, hoursBefore, expect.Window-1)
	usual, swing := s.Signal.BaselineSizes()
	e.addSize(usual)
	e.addTruth(s.Signal.FollowsBaseline())
	e.addSize(swing)
	e.addMove((track.At(0).Value - track.At(0).Level) / 4) // where the series is in its day
	e.addSize(track.At(0).Value / 8)
	e.addCount(float64(min(track.Joined(), 4*hoursBefore)) / 8)
	var errors [expect.Window]float64
	window := errors[:s.Maps.Shift.Spec().Length]
	for i := range window {
		window[i] = track.At(len(window) - 1 - i).Miss()
	}
	e.addMapped(s.Maps.Shift, window)
	e.addGaps(track, 0, hoursBefore)
}

// shiftOdds is the root of the test's log odds of a change, with its sign. It grows like a count of standard deviations.
func shiftOdds(before, recent sequential.Summary) float64 {
	const leastVariance = 1e-4
	before.Variance += leastVariance
	recent.Variance = before.Variance
	result, err := sequential.Gaussian(before, recent, leastVariance)
	if err != nil {
		return 0
	}
	return math.Copysign(math.Sqrt(max(result.LogOdds(), 0)), recent.Mean-before.Mean)
}

// addMapped gives the change that the shift or trend maps of Lauzon (2003) see in a window, and how much of its range that is.
func (e *evidence) addMapped(model *maps.Model, window []float64) {
	score, _ := model.Score(window) // is zero for a window that cannot be scored
	share := (score.Kohonen.Size + score.CMeans.Size) / 2
	if model.Spec().Anomaly == maps.Trend {
		share *= float64(len(window))
	}
	e.addMove(share * score.Range)
	e.add(2 * e.sign * share)
}
