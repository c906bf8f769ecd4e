package expect

import "math"

// These are multiples of a series' own size, or of 1 if that is more.
const (
	// AbsurdFactor makes a reading absurd. No flood or bloom comes so far in one step, while a corrupt register does.
	AbsurdFactor = 1e5
	// SpoiledFactor makes what was learned absurd. It is higher, since the size is then that of only a few readings.
	SpoiledFactor = 1e6
)

const (
	sizeMoves    = 8  // a series that has moved less often has not shown its size
	saneReadings = 12 // the latest readings, against which what was learned is judged
)

// Excess returns a reading as a multiple of the series' size, if that is absurd. Learning
// from such a reading would leave the series unable to see anything of its own size.
func (s *Signal) Excess(value float64) (factor float64, absurd bool) {
	if !(math.Abs(value) > AbsurdFactor*max(math.Abs(s.last.Value), 1)) || s.resolution.changes < sizeMoves {
		return 0, false
	}
	size := max(s.resolution.moves.Mean, 1)
	for tier := range s.Tracks {
		size = max(size, s.Tracks[tier].largestValue(Window))
	}
	factor = math.Abs(value) / size
	return factor, factor > AbsurdFactor
}

// Absurd reports whether something learned is not finite, or is absurd beside the latest readings. That follows
// when absurd readings were a series' first, or came on gradually, or were learned from by an earlier release.
// It reads every track, so ask when [Signal.Doubtful] says so, and otherwise only now and then.
func (s *Signal) Absurd() bool {
	learned := s.Tracks[Slow].largestValue(Window)
	for tier := range s.Tracks {
		learned = max(learned, s.Tracks[tier].largestLearned())
	}
	if s.baseline != nil {
		learned = max(learned, math.Abs(s.baseline.level), s.baseline.usual.Mean)
	}
	if math.IsNaN(learned) || math.IsInf(learned, 0) {
		return true
	}
	fast := &s.Tracks[Fast]
	if learned <= SpoiledFactor || fast.Count < saneReadings {
		return false
	}
	moves := 0
	for back := range saneReadings - 1 {
		if fast.At(back).Value != fast.At(back+1).Value {
			moves++
		}
	}
	least := 1.0
	if moves < saneReadings/2 { // a pump that is off says little of the size of its flow
		least = SpoiledFactor
	}
	return learned > SpoiledFactor*max(fast.largestValue(saneReadings), least)
}

// Doubtful reports, at almost no cost, whether the latest point gives cause to ask [Signal.Absurd].
func (s *Signal) Doubtful() bool {
	p, movement := s.Tracks[Fast].At(0), 0.0
	for tier := range s.Tracks {
		movement += s.Tracks[tier].Movement.Mean
	}
	return !(math.Abs(p.Level)+math.Abs(p.Miss())+p.Scale()+movement <= SpoiledFactor*max(math.Abs(p.Value), 1))
}

func (t *Track) largestValue(points int) (largest float64) {
	for back := range points {
		largest = max(largest, math.Abs(t.At(back).Value))
	}
	return largest
}

// largestLearned is the largest of what the track has learned in the sensor's units, and NaN if any of it is.
func (t *Track) largestLearned() float64 {
	p := t.At(0)
	return max(math.Abs(p.Level), math.Abs(p.Miss()), p.Scale(), t.Floor, t.Movement.Mean, t.usual.Mean, t.change.Mean,
		math.Abs(t.cycle.total), math.Sqrt(t.cycle.power), math.Abs(t.regression.predict()), t.excess)
}
