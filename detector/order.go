package detector

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/admit"
	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/limit"
	"github.com/gaugewatch/gaugewatch/detector/internal/test"
)

// This file keeps a series' readings in order of time, whatever their clock does.

// admitTime places a reading among the series' others, and records it if it is after them.
func (s *series) admitTime(at admit.Stamp, value float64, out *Output) admit.Place {
	place := s.order.Place(at, s.cadence())
	for place == admit.Late || place == admit.Repeated {
		if !s.goBack(at, value, place, out) {
			return place
		}
		place = s.order.Place(at, s.cadence())
	}
	if s.history != nil {
		s.followHistory(out)
	}
	if place == admit.FarAhead {
		s.finishGrades(out)
	}
	if place != admit.InOrder && !s.clockJump.EndsInStray() {
		s.clockJump = admit.NewClockJump(codec.Write(nil, s.codeCheckpoint), &s.order, at)
	}
	s.clockJump.Follow(at, value)
	s.order.Add(at, value)
	return place
}

// goBack takes the series back to before a reading that is out of order, if
// that shows the later ones to be misdated. It reports whether it did.
func (s *series) goBack(at admit.Stamp, value float64, place admit.Place, out *Output) bool {
	s.order.NoteOutOfOrder(at, s.cadence())
	first, known := s.valueAt(at.Time)
	if place == admit.Repeated && known && sameValue(first, value) {
		return false
	}
	switch verdict := s.clockJump.Judge(at, s.cadence()); {
	case verdict == admit.Misdated:
		if !s.undoClockJump(out) {
			return false
		}
	case s.order.PutRight(at, s.cadence(), known || place == admit.Late):
		s.setClockBack(at.Time, out)
	case verdict == admit.Outage:
		s.fillGap(out)
		return false
	default:
		if place == admit.Late && s.order.Lead() == 0 {
			s.clockJump = admit.ClockJump{}
		}
		return false
	}
	s.setBacks.add(at.Time)
	s.dropHistory(out)
	s.clockJump, s.activity = admit.ClockJump{}, test.RecentActivity{}
	s.revisions.cut(at.Time)
	s.incident.SetBack(at.Time)
	s.station.incident.SetBack(at.Time)
	s.station.eventUntil = min(s.station.eventUntil, at.Time)
	return true
}

// setBacks counts how often a series has gone back to before one of its decisions.
type setBacks struct {
	count   int
	from    int64 // the furthest such decision
	decided int64 // the time of the latest one since
}

func (b *setBacks) add(to int64) {
	if b.decided != 0 && b.decided >= to {
		b.count, b.from, b.decided = b.count+1, max(b.from, b.decided), 0
	}
}

// pass notes a decision about one of the series' readings, and gives its [Decision.Pass].
func (b *setBacks) pass(now int64) int {
	if b.decided = max(b.decided, now); now > b.from {
		return 0
	}
	return b.count
}

func (b *setBacks) code(c *codec.Coder) {
	c.Int(&b.count)
	c.Int64(&b.from, &b.decided)
}

// undoClockJump retracts the readings since the jump, and returns to what was learned before it.
func (s *series) undoClockJump(out *Output) bool {
	earlier := newSeries(s.station, s.variable)
	if codec.Read(s.clockJump.Checkpoint, earlier.codeCheckpoint) != nil {
		return false
	}
	s.retract(s.clockJump.Since, out)
	s.order, s.interpretation, s.signal, s.detectors = earlier.order, earlier.interpretation, earlier.signal, earlier.detectors
	s.incident.DropPending()
	return true
}

// setClockBack retracts the readings of a fast clock whose times will come again. The signal keeps what it learned from them.
func (s *series) setClockBack(now int64, out *Output) {
	s.retract(s.asSent().ReadingsFrom(now), out)
	s.order.CutAt(now)
}

func (s *series) retract(readings []expect.Sample, out *Output) {
	s.finishGrades(out)
	for _, r := range readings {
		out.Retracted = append(out.Retracted, s.reading(r.Time, r.Value))
	}
}

// observeOutOfOrder takes a reading that is not after the series' latest.
func (s *series) observeOutOfOrder(r Reading, arrived int64, place admit.Place, out *Output) Admission {
	if place == admit.Late {
		s.checkLimits(&r, arrived, limit.Late, out)
		return s.learnHistory(r, arrived, out)
	}
	now, value := r.Time.UnixMicro(), admit.Bounded(r.Value)
	source, admission := limit.Repeated, Duplicate
	if before, known := s.valueAt(now); known && sameValue(before, value) {
		source = limit.Same
	} else if known {
		source, admission = limit.Revised, Conflict
		if !math.IsNaN(value) { // a row with an empty cell takes nothing back
			s.revisions.add(expect.Sample{Time: now, Value: value})
		}
	}
	s.checkLimits(&r, arrived, source, out)
	return admission
}

func (s *series) observeMisdated(r Reading, out *Output) {
	s.checkLimits(&r, admit.NoArrival, limit.Misdated, out)
}

// valueAt returns the value of the reading at a time, as far as that is still known.
func (s *series) valueAt(time int64) (value float64, known bool) {
	latest, value, known := s.order.Latest()
	if time != latest {
		value, known = s.asSent().ValueAt(time)
	}
	return s.revisions.valueAt(time, value), known
}

func sameValue(a, b float64) bool { return a == b || math.IsNaN(a) && math.IsNaN(b) }
