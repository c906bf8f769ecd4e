package expect

import "slices"

// ReadingsFrom returns the readings at and after a time that are still in the window, oldest first.
func (s *Signal) ReadingsFrom(time int64) []Sample {
	readings := slices.Clone(s.early)
	track := &s.Tracks[Fast]
	for back := min(track.Count, Window) - 1; back >= 0; back-- {
		readings = append(readings, Sample{track.At(back).Time, track.At(back).Value})
	}
	return slices.DeleteFunc(readings, func(reading Sample) bool { return reading.Time < time })
}

// setBack moves the signal's past back, so that a reading at the given time follows
// on from it. It is for a clock that was fast and has been put right.
func (s *Signal) setBack(next int64) {
	step := s.cadence.step
	if step == 0 {
		step = max(s.cadence.recent[0], 1)
	}
	by := s.last.Time + step - next
	s.last.Time -= by
	s.Still.Since -= by
	for i := range s.early {
		s.early[i].Time -= by
	}
	for tier := range s.Tracks {
		track := &s.Tracks[tier]
		if track.Step == 0 {
			continue
		}
		for i := range track.points {
			track.points[i].Time -= by
		}
		if b := &s.blocks[tier]; b.count > 0 { // blocks begin at multiples of their step
			b.start += FloorMod(by-b.start, track.Step) - by
		}
	}
}
