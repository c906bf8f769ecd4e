package detector

import "time"

// Accept takes a variable's present behaviour as normal, on an operator's word.
// Its incident ends as learned, and so does the station's if it is part of
// that. An empty variable means all of them. The operator's limits still hold.
func (s *Station) Accept(variable string, now time.Time, out *Output) {
	for _, one := range s.series {
		if variable == "" || variable == one.variable {
			one.accept(now.UnixMicro(), out)
		}
	}
}

// accept ends the series' incident, and mutes the tests until their windows have left the past behind.
func (s *series) accept(now int64, out *Output) {
	s.incident.abandon(s, now, out)
	s.station.together.withdraw(s, now, out)
	s.stir = stir{}
	for i := range s.channels {
		c := &s.channels[i]
		if c.kind != KindOutlier {
			c.muted = c.span
		}
		if normal, ok := c.test.(*climatology); ok {
			normal.count = 0
		}
	}
}

// maintain takes a reading made while the sensor was being worked on. Nothing is
// learned from it, and whatever level the sensor comes back at is the right one.
func (s *series) maintain(now int64, out *Output) {
	s.signal.Detach()
	s.accept(now, out)
	s.grader.unusable(s, now, NotEvaluated, 0, out)
}
