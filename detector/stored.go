package detector

import (
	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/interpret"
	"github.com/gaugewatch/gaugewatch/detector/internal/limit"
)

// AppendBinary appends everything that the station has learned. Settings are not part of it.
func (s *Station) AppendBinary(dst []byte) ([]byte, error) {
	return codec.Write(dst, s.code), nil
}

// UnmarshalBinary restores what AppendBinary wrote, in this or an earlier
// release, into a new station. The settings may differ from those it was written under.
func (s *Station) UnmarshalBinary(data []byte) error {
	return codec.Read(data, s.code)
}

func (s *Station) code(c *codec.Coder) {
	c.Section("station", 1)
	codec.List(c, &s.series, func(one **series) {
		var variable string
		if !c.Reading() {
			variable = (*one).variable
		}
		if codec.String(c, &variable); c.Reading() {
			*one = newSeries(s, variable)
		}
		(*one).code(c)
	})
	if c.Reading() {
		s.variables = make([]string, len(s.series))
		for i, one := range s.series {
			s.variables[i] = one.variable
		}
	}
	s.incident.Code(c, &s.multivariate)
	c.Int64(&s.eventUntil)
}

// code lays out a series. The version of its section covers each step's state that has no section of its own.
func (s *series) code(c *codec.Coder) {
	version := c.Section("series", 3)
	s.checks.Code(c)
	if limit.Code(c, &s.limits, &s.conditions) {
		s.revisions.code(c)
	}
	if c.Reading() && s.limits.Waiting() {
		s.station.waiting = true
	}
	s.grader.Code(c)
	s.incident.Code(c)
	s.spending.Code(c)
	s.activity.Code(c)
	s.clockJump.Code(c)
	s.codeLearned(c)
	if version < 2 {
		s.interpretation.Recall(&s.signal)
		s.clockJump.Upgrade(&s.order)
		return
	}
	s.order.CodeArrival(c)
	s.clockJump.CodeReadings(c)
	s.setBacks.code(c)
	s.codeHistory(c)
	s.relearning.code(c)
	s.interpretation.code(c)
	codec.Optional(c, &s.stateIncident, (*interpret.Incident).Code)
	if version >= 3 {
		s.incident.CodeDetails(c)
	}
}

// codeCheckpoint lays out all that a clock jump can take back. One that an earlier release stored has no interpretation.
func (s *series) codeCheckpoint(c *codec.Coder) {
	if s.codeLearned(c); c.More() {
		s.interpretation.code(c)
	} else {
		s.interpretation.Recall(&s.signal)
	}
}

// codeLearned lays out the order of the readings, and what the detectors have learned from them.
func (s *series) codeLearned(c *codec.Coder) {
	s.order.Code(c)
	s.signal.Code(c)
	s.detectors.Code(c)
}
