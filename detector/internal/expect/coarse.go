package expect

import "math"

// This file allows for sensors whose readings are coarse beside their series' movement, so that they flicker and stand still by nature.

// OneCount returns the size up to which a change is no more than one count of the sensor.
func (t *Track) OneCount() float64 { return 1.5 / floorCounts * t.Floor }

// Coarse reports whether the series seldom moves by more than one count at a time.
func (s *Signal) Coarse() bool {
	const mostCounts = 1.4
	r := &s.resolution
	return r.moves.Mean <= mostCounts*smallestPositive(r.smallest, r.previous)
}

// CountsOverdue returns by how many counts a coarse series would have moved during its present run
// of repeats, at the pace that it had in the two cycles before. For any other series it is infinite.
func (s *Signal) CountsOverdue() float64 {
	const blocks = 16
	if !s.Coarse() {
		return math.Inf(1)
	}
	slow, first := &s.Tracks[Slow], 0
	for first < Window-blocks-1 && slow.At(first).Time > s.Still.Since {
		first++
	}
	moved, low, high := 0.0, math.Inf(1), math.Inf(-1)
	for back := first; back < first+blocks; back++ {
		value := slow.At(back).Value
		moved, low, high = moved+math.Abs(value-slow.At(back+1).Value), min(low, value), max(high, value)
	}
	// Going to and fro between two counts says little.
	count := s.resolution.value()
	spanned := (high - low) / count
	return max(min(moved/count, spanned*spanned), 1) * s.Still.lasted / float64(blocks*slow.Step)
}
