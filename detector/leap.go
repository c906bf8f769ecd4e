package detector

import (
	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/condition"
)

// A reading far ahead of the last is either the end of an outage or a wrong
// date, and only the next reading tells which. A wrong date that stood would
// make every reading after it late. So the reading is accepted, and the series
// keeps its earlier self until the next one arrives.

// leapCadences is how far ahead a reading must be to count as a leap, if that is over a day.
const leapCadences = 50

// noteLeap reports whether a reading about to be accepted is a leap.
func (s *series) noteLeap(now int64, out *Output) bool {
	s.beforeLeap = nil
	if s.times.empty() || now-s.times.latest() <= max(condition.Day, leapCadences*min(s.signal.Cadence(), condition.Year)) {
		return false
	}
	s.grader.finish(s, out)
	s.beforeLeap, s.leapFrom = codec.Write(nil, s.codeLearned), s.times.latest()
	return true
}

// retractLeap takes the latest reading back if it was a leap and the reading at
// now carries on from before it.
func (s *series) retractLeap(now int64, out *Output) bool {
	leap := s.times.latest()
	if s.beforeLeap == nil || now <= s.leapFrom || now-s.leapFrom >= leap-now {
		return false
	}
	earlier := newSeries(s.station, s.variable)
	if codec.Read(s.beforeLeap, earlier.codeLearned) != nil {
		return false
	}
	s.grader.finish(s, out)
	out.Retracted = append(out.Retracted, s.reading(leap, s.value))
	s.times, s.value, s.signal, s.channels = earlier.times, earlier.value, earlier.signal, earlier.channels
	return true
}
