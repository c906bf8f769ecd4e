package expect

import (
	"math"
	"time"
)

// This file feeds the baseline, and answers for it.

// planResidual chooses the residual track's step, and reports whether the track and the baseline start afresh.
func (s *Signal) planResidual() (restarted bool) {
	step := max(s.cadence.step, Hour)
	if step > longestBaselineCadence {
		step = 0
	}
	if s.Tracks[Residual].Step == step {
		return false
	}
	s.Tracks[Residual], s.blocks[Residual], s.baseline = Track{Step: step}, block{}, nil
	if step > 0 {
		s.baseline = newBaseline()
	}
	return true
}

// Rebase takes the series' level from now on as the one to expect.
func (s *Signal) Rebase() {
	if s.baseline != nil {
		s.baseline.rebase = true
	}
}

// pushResidual adds a reading to the hour's mean, and that to the baseline as soon as no more is due.
func (s *Signal) pushResidual(time int64, value float64) {
	track, fast, b := &s.Tracks[Residual], &s.Tracks[Fast], &s.blocks[Residual]
	if s.baseline == nil {
		return
	}
	track.Floor, track.frozen = fast.Floor, fast.frozen
	held := s.Held || fast.frozen
	if s.readingsAreBlocks() {
		s.baseline.add(track, time, value, s.Zone, held)
		return
	}
	if s.despikes() && fast.joined >= 2 {
		value = Median3(value, fast.At(1).Value, fast.At(2).Value)
	}
	complete := func() {
		// The mean of a part of the hour would be mistaken for a departure.
		if 3*int64(b.count)*fast.Step >= 2*track.Step && (track.Count == 0 || b.start+track.Step/2 > track.At(0).Time) {
			s.baseline.add(track, b.start+track.Step/2, b.sum/float64(b.count), s.Zone, held)
		}
		*b = block{}
	}
	if b.count > 0 && time >= b.start+track.Step {
		complete()
	}
	b.add(time, value, track.Step)
	if time+fast.Step >= b.start+track.Step && int64(b.count+1)*fast.Step > track.Step {
		complete()
	}
}

// append adds a point to the residual track.
func (t *Track) append(p Point, afterBreak bool) {
	if t.Count == 0 {
		for i := range t.points {
			t.points[i] = p
		}
	}
	if t.joined++; afterBreak {
		t.joined = 0
	}
	t.Count++
	*t.At(0), t.Fresh = p, true
}

// FollowsBaseline reports whether the series keeps to a daily pattern, with errors that pass within
// hours, as a district's inflow does. A river's errors last as long as the weather, and say little.
func (s *Signal) FollowsBaseline() bool {
	// The least change of the error in an hour, and the least swing of the usual day, as multiples of the usual error.
	const leastChange, leastSwing = 0.48, 0.9
	if s.baseline == nil {
		return false
	}
	usual := s.baseline.usual.Mean + s.Tracks[Residual].Floor
	return s.Tracks[Residual].Movement.Mean >= leastChange*usual && s.baseline.calendar.swing() >= leastSwing*usual
}

// Strays returns how far the latest hour lay from the baseline, in errors of the usual size. It is 0 without a baseline.
func (s *Signal) Strays() float64 {
	track := &s.Tracks[Residual]
	if s.baseline == nil || s.baseline.learned < firstBlocks {
		return 0
	}
	return math.Abs(track.At(0).Miss()) / (s.baseline.usual.Mean + track.Floor)
}

// BaselineSizes returns the usual size of the baseline's errors, and the mean swing of its usual day.
func (s *Signal) BaselineSizes() (usual, swing float64) {
	return s.baseline.usual.Mean, s.baseline.calendar.swing()
}

// Expected returns what a recent reading should have been by the baseline, and the size of error
// to expect. It is not known in a series' first days, nor for readings that are days apart.
func (s *Signal) Expected(at int64, zone *time.Location) (value, spread float64, known bool) {
	const curvature = 0.2 // what a line between two hourly means misses, as a part of the change between them
	track := &s.Tracks[Residual]
	if s.baseline == nil || s.baseline.learned < firstBlocks || s.baseline.rebase {
		return 0, 0, false
	}
	if s.despikes() { // a median of three is one reading behind
		at += s.cadence.step
	}
	back := 0
	for back < min(track.Count, Window)-1 && track.At(back).Time > at {
		back++
	}
	before := *track.At(back)
	if ahead := (at - before.Time) / track.Step; back == 0 && ahead > 0 {
		before = s.forecast(ahead, zone)
	}
	after := *track.At(back - 1)
	if back == 0 {
		after = s.forecast((before.Time-track.At(0).Time)/track.Step+1, zone)
	}
	part := float64(at-before.Time) / float64(after.Time-before.Time)
	if part < 0 || part > 0 && after.Time-before.Time > 2*track.Step {
		return 0, 0, false
	}
	from, to := before.Value-before.Miss(), after.Value-after.Miss()
	spread = before.Scale() + part*(after.Scale()-before.Scale())
	if fast := &s.Tracks[Fast]; !s.readingsAreBlocks() {
		spread = math.Hypot(spread, math.Hypot(fast.Noise(), curvature*(to-from)))
	}
	return from + part*(to-from), spread, true
}

// forecast returns the point of the residual track that is some steps after its latest, if that came as expected.
func (s *Signal) forecast(ahead int64, zone *time.Location) Point {
	track := &s.Tracks[Residual]
	at := track.At(0).Time + ahead*track.Step
	o := s.baseline.look(at, int(min(ahead, Window)), zone, track.Floor)
	return Point{Time: at, Value: s.baseline.level + o.departure, scale: float32(o.spread)}
}

// despikes reports whether an hour has enough readings to keep a lone spike out of its mean.
func (s *Signal) despikes() bool { return 3*s.Tracks[Fast].Step <= s.Tracks[Residual].Step }

func (s *Signal) readingsAreBlocks() bool { return 3*s.Tracks[Fast].Step > 2*s.Tracks[Residual].Step }

// BlockStart returns when the readings of a point of the residual track begin.
func (s *Signal) BlockStart(p *Point) int64 {
	if s.readingsAreBlocks() {
		return p.Time
	}
	return p.Time - s.Tracks[Residual].Step/2
}
