package detector

import (
	"strings"

	"github.com/gaugewatch/gaugewatch/detector/internal/admit"
	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

const (
	// History is worth learning afresh for if it begins this long before a series' first
	// reading: so many cadences or, until the cadence is known, so many hours.
	leastHistoryCadences, leastHistoryHours = 16, 6
	// From further back than both of these, a reading is more likely from a clock that was reset.
	mostHistoryYears, mostHistoryCadences = 20, 1000
	// historyPause is for how many of the series' readings more history is waited for.
	historyPause = 256
)

// history learns from readings that come after later ones: a past record that is sent
// once the live feed has begun, or a logger's buffer after a long outage.
//
// The detectors need readings in order, and the live feed cannot wait. So a second
// series, which raises no alerts, takes the older readings. Whenever that has
// advanced, the series takes over a copy of what it has learned, with its own latest readings added.
type history struct {
	learner *series
	until   int64 // the time of the series' own first reading after the history
	grown   bool  // since the series last took it over
	pause   int   // the series' readings since it grew
}

// newLearner returns a series with the same settings, at a station of its own.
func (s *series) newLearner() *series {
	station := NewStation(s.station.name, func(variable string) Settings {
		settings := s.station.settings(variable)
		settings.LimitRules, settings.ConditionOf = LimitRules{}, nil // its limits only flag
		return settings
	})
	return station.seriesOf(s.variable)
}

// learnHistory takes a late reading, and says whether it was learned from.
func (s *series) learnHistory(r Reading, arrived int64, out *Output) Admission {
	now, unit := r.Time.UnixMicro(), s.checks.Unit()
	if r.Unit != "" && unit != "" && !strings.EqualFold(r.Unit, unit) {
		return Late
	}
	if until, begins := s.beginsHistory(now); begins {
		s.dropHistory(out)
		s.history = &history{learner: s.newLearner(), until: until}
	}
	h := s.history
	if h == nil || now >= h.until {
		return Late
	}
	if latest, _, known := h.learner.order.Latest(); known && now <= latest {
		if h.learner.order.Place(admit.Stamp{Time: now, Arrived: arrived}, 0) == admit.Repeated {
			return Duplicate
		}
		return Late
	}
	// Only its grades are wanted.
	graded := Output{Grades: out.Grades, FlaggedOnly: out.FlaggedOnly}
	h.learner.observe(r, admit.NoArrival, &graded)
	out.Grades, h.grown, h.pause = graded.Grades, true, 0
	if h.until-now <= h.learner.cadence() && s.historyDue() { // it is complete
		s.takeHistory(out)
		s.dropHistory(out)
	}
	return Accepted
}

// beginsHistory reports whether a late reading is the first of a record from before
// all the others, and until when that may run. It takes the place of a few stray ones.
func (s *series) beginsHistory(now int64) (until int64, begins bool) {
	until = s.order.Earliest()
	first := until
	if h := s.history; h != nil {
		if h.learner.asSent().Tracks[expect.Fast].Count >= expect.Window {
			return 0, false
		}
		until, first = h.until, h.learner.order.Earliest()
	}
	cadence := min(s.cadence(), expect.Year)
	if cadence == 0 {
		return until, first-now >= leastHistoryHours*expect.Hour
	}
	return until, s.learning() && first-now >= leastHistoryCadences*cadence && until-now <= max(mostHistoryYears*expect.Year, mostHistoryCadences*cadence)
}

// fillGap begins a history from what the series had learned before its latest clock jump.
func (s *series) fillGap(out *Output) {
	learner := s.newLearner()
	if codec.Read(s.clockJump.Checkpoint, learner.codeCheckpoint) == nil {
		if _, _, known := learner.order.Latest(); known {
			s.dropHistory(out)
			learner.spending = s.spending
			s.history = &history{learner: learner, until: s.clockJump.Since[0].Time}
		}
	}
	s.clockJump = admit.ClockJump{}
}

// followHistory comes before each reading in order, while there is a history.
func (s *series) followHistory(out *Output) {
	if s.historyDue() {
		s.takeHistory(out)
	}
	if s.history.pause++; s.history.pause >= historyPause && !s.incident.Active() {
		s.dropHistory(out)
	}
}

// historyDue reports whether the series would gain by taking over its history. An
// incident is judged by the levels that it began with, so it must end first.
func (s *series) historyDue() bool {
	h := s.history
	return h != nil && h.grown && !s.incident.Active() && s.stateIncident == nil &&
		h.learner.asSent().Tracks[expect.Fast].Count+expect.Window >= s.asSent().Tracks[expect.Fast].Count
}

func (s *series) takeHistory(out *Output) {
	h, joined := s.history, s.newLearner()
	h.learner.finishGrades(out)
	s.finishGrades(out)
	if codec.Read(codec.Write(nil, h.learner.code), joined.code) != nil {
		return
	}
	// The rest of the history may be still to come, so nothing is concluded from a change across its end.
	if latest, _, _ := h.learner.order.Latest(); h.until-latest > 2*h.learner.cadence() {
		joined.signal.Detach()
		joined.interpretation.detach()
	}
	discarded := Output{FlaggedOnly: true}
	for _, own := range s.asSent().ReadingsFrom(h.until) {
		joined.observe(s.reading(own.Time, own.Value), admit.NoArrival, &discarded)
	}
	joined.finishGrades(&discarded)
	s.signal, s.detectors, s.grader, s.spending = joined.signal, joined.detectors, joined.grader, joined.spending
	s.interpretation = joined.interpretation
	s.order.Prepend(&h.learner.order, h.until)
	s.clockJump, h.grown = admit.ClockJump{}, false
}

func (s *series) dropHistory(out *Output) {
	if s.history != nil {
		s.history.learner.finishGrades(out)
		s.history = nil
	}
}

func (s *series) codeHistory(c *codec.Coder) {
	present := s.history != nil
	if c.Bool(&present); !present {
		return
	}
	if c.Reading() {
		s.history = &history{learner: s.newLearner()}
	}
	h := s.history
	c.Int64(&h.until)
	c.Int(&h.pause)
	c.Bool(&h.grown)
	h.learner.code(c)
	_, _, known := h.learner.order.Latest()
	c.Check(known, "a history has no reading")
}
