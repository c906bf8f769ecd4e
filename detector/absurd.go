package detector

import (
	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/decide"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/test"
)

// This file keeps absurd numbers out of what a series learns, and starts afresh if some got in.

// TopicRelearning is a series that is learned afresh, because what it had learned was absurd or not
// finite. Only its limits are watched until the decision ends.
const TopicRelearning Topic = "relearning"

// auditEvery is how many readings pass between checks of what a series has learned, unless one gives cause.
const auditEvery = 64

// relearning is the state of the decision on TopicRelearning.
type relearning struct {
	open  bool
	since int64
}

// refuseAbsurd reports whether a reading is too large for its series to learn from, and raises an incident if so.
func (s *series) refuseAbsurd(now int64, value float64, out *Output) bool {
	factor, absurd := s.signal.Excess(value)
	if !absurd {
		return false
	}
	superseded, opened := s.incident.Absurd(&decide.Input{Time: now, Signal: &s.signal, Breached: s.limits.Breached(now)}, value, factor)
	if superseded != nil {
		s.reportIncident(now, superseded, out)
	}
	if opened != nil {
		s.reportIncident(now, opened, out)
		out.Findings = append(out.Findings, Finding(opened.Evidence[0]))
	}
	return true
}

// audit follows the tests of a reading. It reports false if what the series had learned was unsound, and has been dropped.
func (s *series) audit(now int64, out *Output) bool {
	count := s.signal.Tracks[expect.Fast].Count
	if (count%auditEvery == 0 || s.signal.Doubtful()) && (s.signal.Absurd() || !s.detectors.Results().Finite()) {
		s.forget(now, out)
		if !s.relearning.open {
			s.relearning = relearning{open: true, since: now}
			s.reportRelearning(now, out)
		}
		return false
	}
	if s.relearning.open && count >= 2*test.WarmUp {
		s.relearning.open = false
		s.reportRelearning(now, out)
	}
	return true
}

func (s *series) reportRelearning(now int64, out *Output) {
	d := s.decision(TopicRelearning, now, s.relearning.since)
	d.Active, d.Learned = s.relearning.open, !s.relearning.open
	d.Kind, d.Severity, d.Cause = KindRange, Warning, CauseSensor
	out.Decisions = append(out.Decisions, d)
}

func (r *relearning) code(c *codec.Coder) {
	c.Bool(&r.open)
	c.Int64(&r.since)
}
