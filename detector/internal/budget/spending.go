package budget

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

const (
	spendingMemory = 24   // budgets
	spendingPrior  = 2    // budgets that count as met before there is any history
	burstShare     = 0.05 // alerts closer than this part of the budget count for less
	longestCovered = 4    // steps; the rest of a gap does not count as watched
	correctEvery   = 16   // readings
)

// Default returns the budget of a series that has none set, in microseconds: 30 days or 365 readings, whichever is longer.
func Default(cadence int64) float64 {
	return max(30*float64(expect.Day), 365*float64(cadence))
}

// Spending sets a series' alerts against its budget. The tails predict the
// alert rate from ordinary peaks; Spending corrects them for a series whose
// harmless surprises are of another sort, such as a gate that opens now and then.
// Budgets are in microseconds for each alert.
type Spending struct {
	Watched int64 // microseconds covered by readings
	Alerts  int

	latest int64 // Watched, at the latest alert
	// Fading sums of the alerts raised, and of those that the budget allows.
	spent, allowed float64
	correction     float64
}

// Watch counts the time that the fast track's new point covers.
func (s *Spending) Watch(track *expect.Track, budget float64) {
	covered := min(track.At(0).Time-track.At(1).Time, longestCovered*track.Step)
	s.Watched += covered
	budgets := min(float64(covered)/budget, 1)
	s.spent -= s.spent * budgets / spendingMemory
	s.allowed += budgets - s.allowed*budgets/spendingMemory
	if s.spent < 1e-9 {
		s.spent = 0
	}
	if track.Count%correctEvery == 0 {
		// The longer the history, the less an excess can be chance, and the more it is corrected.
		overspent := (s.spent + spendingPrior) / (s.allowed + math.Sqrt(s.allowed)/2 + spendingPrior)
		s.correction = min(math.Pow(overspent, 2+s.allowed*0.45), 1e9)
	}
}

// NextWeight returns how much an alert now would count for. Alerts that come
// in a burst are one fault that keeps returning, and say little of what is normal.
func (s *Spending) NextWeight(budget float64) float64 {
	if s.Alerts == 0 {
		return 1
	}
	return min(float64(s.Watched-s.latest)/(burstShare*budget), 1)
}

// Charge records an alert, which counts for 1, or for less if it is unlikely to be false.
func (s *Spending) Charge(budget, weight float64) {
	s.spent += weight * s.NextWeight(budget)
	s.Alerts++
	s.latest = s.Watched
}

// Interval returns the time between false alerts at which the thresholds should aim.
func (s *Spending) Interval(budget float64) float64 { return budget * max(s.correction, 1) }

// Code stores or restores s.
func (s *Spending) Code(c *codec.Coder) {
	c.Int64(&s.Watched, &s.latest)
	c.Int(&s.Alerts)
	c.Float(&s.spent, &s.allowed, &s.correction)
}
