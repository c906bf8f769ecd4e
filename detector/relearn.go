package detector

import (
	"time"

	"github.com/gaugewatch/gaugewatch/detector/internal/decide"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/test"
)

// This file holds the ways in which a series sets aside what it has learned.

// Accept takes a variable's present behaviour as normal, on an operator's word.
// Its incident ends as learned, and so does the station's if it is part of
// that. An empty variable means all of them. The operator's limits still hold.
func (s *Station) Accept(variable string, now time.Time, out *Output) {
	for _, one := range s.series {
		if variable == "" || variable == one.variable {
			one.acceptFault(now.UnixMicro(), out)
			one.accept(now.UnixMicro(), out)
		}
	}
}

// acceptFault ends what only a person can: a flat line or a state that goes on, and the refusal of absurd readings.
func (s *series) acceptFault(now int64, out *Output) {
	if s.incident.Stuck() || s.signal.Still.Frozen() {
		s.signal.Still.Accepted = true
	}
	if s.stateIncident != nil {
		s.interpretation.Accept(s.stateIncident.Detector)
	}
	_, latest, _ := s.order.Latest()
	if _, absurd := s.asSent().Excess(latest); absurd {
		s.forget(now, out)
	}
}

// accept ends the series' incident, and mutes the detectors until their windows have left the past behind.
func (s *series) accept(now int64, out *Output) {
	s.abandonIncident(now, "", out)
	s.endStateIncident(now, true, "", out)
	if s.station.incident.Active() {
		if ending := s.station.incident.Withdraw(s.name()); ending != nil {
			s.station.reportIncident(now, ending, out)
		}
	}
	s.activity = test.RecentActivity{}
	s.detectors.AcceptLevel()
}

// maintain allows for a reading made while the sensor was being worked on. Nothing is
// learned from it, and whatever level the sensor comes back at is the right one.
func (s *series) maintain(now int64, out *Output) {
	s.signal.Detach()
	s.interpretation.detach()
	s.accept(now, out)
}

// forget drops everything learned from the series' values.
func (s *series) forget(now int64, out *Output) {
	s.finishGrades(out)
	s.abandonIncident(now, decide.Restarted, out)
	s.endStateIncident(now, true, ClosedRestarted, out)
	s.dropHistory(out)
	s.signal, s.interpretation = expect.Signal{}, interpretation{}
	s.restartDetectors()
}

func (s *series) restartDetectors() {
	s.grader.Forget()
	s.detectors.Restart([expect.Tiers]bool{true, true, true, true}, &s.options)
}

func (s *series) abandonIncident(now int64, why decide.Closure, out *Output) {
	if ending := s.incident.Abandon(why); ending != nil {
		s.reportIncident(now, ending, out)
	}
}
