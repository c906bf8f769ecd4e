package detector

import (
	"time"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/test"
)

// SeriesStatus describes one series as of its latest reading.
type SeriesStatus struct {
	Variable, Unit string
	Time           time.Time
	Value          float64       // NaN when missing
	Cadence        time.Duration // zero until it is known
	Learning       bool          // thresholds still rest mostly on the prior
	Budget         time.Duration // the false-alert interval in force
	Watched        time.Duration // observation time covered by readings
	Signal         Signal        // what it is watched as; never SignalAuto
	Alerts         int           // raised under the budget in that time
}

// Status describes each series, in order of first appearance.
func (s *Station) Status() []SeriesStatus {
	all := make([]SeriesStatus, len(s.series))
	for i, one := range s.series {
		all[i] = one.status()
	}
	return all
}

func (s *series) status() SeriesStatus {
	latest, value, known := s.order.Latest()
	next := s // as the next reading will find it
	if s.historyDue() {
		next = s.history.learner
	}
	status := SeriesStatus{
		Variable: s.variable, Unit: s.unit(), Value: s.revisions.valueAt(latest, value), Learning: next.learning(),
		Cadence: durationOf(float64(next.cadence())), Budget: durationOf(next.budget()),
		Watched: durationOf(float64(next.spending.Watched)), Alerts: next.spending.Alerts, Signal: next.signalKind(),
	}
	if known {
		status.Time = timeAt(latest)
	}
	return status
}

const (
	learningPoints = 14 * 24 // readings that give the fast detectors a first tail of their own
	learningYears  = 30      // the longest that a series of rare readings is called learning, after its warm-up
)

func (s *series) learning() bool {
	cadence, count := s.cadence(), s.asSent().Tracks[expect.Fast].Count
	if cadence > expect.LongestDailyCadence { // a year's wait for each cycle would be too long to call it learning
		return count < min(learningPoints, int(learningYears*expect.Year/cadence)+test.WarmUp)
	}
	return count < learningPoints || s.asSent().Tracks[expect.Slow].Count < expect.Window
}
