package shape

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

// measureRange takes how far the series lies beyond the highs or lows of most days. That says
// much of a tank or a pressure that a control keeps between two values, and little of a river.
func measureRange(track *expect.Track, signal *expect.Signal, past *Past) Candidate {
	if !past.knowsRange(track) {
		return Candidate{}
	}
	value := track.At(0).Value
	side := sideOf(value - past.origin - past.values.at(rises, median))
	sign := float64(1 - 2*side)
	size := min(past.beyond(value, side, eighth), 2*past.beyond(track.At(1).Value, side, median))
	if size <= 0 {
		return Candidate{}
	}
	least := track.OneCount()
	if signal.Coarse() {
		least *= 2
	}
	// Far out, the news is old unless the series is still moving away.
	moving := sign*track.Change(0) > 0 && (track.Count%4 == 0 || past.beyond(track.At(4).Value, side, eighth) <= 0)
	return Candidate{sign * size, moving && size > max(least, (past.values.at(side, eighth)-past.values.at(side, median))/2)}
}

func (e *evidence) addRange(track *expect.Track, s *Series) {
	past, value := s.Past, track.At(0).Value
	for rank := range ranks {
		e.addMove(e.sign * past.beyond(value, e.side, rank))
		if rank < median {
			e.addSize(past.values.at(e.side, rank) - past.values.at(e.side, median))
		}
	}
	e.addSize(past.values.at(1-e.side, eighth) - past.values.at(1-e.side, median))
	e.addMove(value - past.origin - e.sign*float64(past.values.open[e.side]))
	// A reading below zero, in a series that has always been well above it, is no extreme of the weather.
	e.add(e.sign * (past.origin + e.sign*past.values.at(e.side, median)) / (math.Abs(value) + e.size))
	e.add(e.sign * value / (math.Abs(value) + e.size))
	for tier := range expect.Residual {
		track := &s.Signal.Tracks[tier]
		for _, earlier := range [...]int{1, 2, 4, 8, 16, 32, 56} {
			e.addMove((value - track.At(earlier).Value) / 2)
		}
		e.addRoughness(track, 0, 11)
	}
	e.addGaps(track, 0, 12)
}
