package detector

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/condition"
)

const (
	ledgerMemory = 24   // budgets
	ledgerPrior  = 2    // budgets that count as met before there is any history
	ledgerBurst  = 0.05 // alerts closer than this part of the budget count for less
)

// A ledger sets a series' alerts against its budget. The tails predict the
// alert rate from ordinary peaks; the ledger corrects them for a series whose
// harmless surprises are of another sort, such as a gate that opens now and then.
type ledger struct {
	watched int64 // microseconds covered by readings
	alerts  int
	latest  int64 // watched, at the latest alert
	// Fading sums of the alerts raised, and of those that the budget allows.
	spent, allowed float64
	factor         float64
}

func (l *ledger) watch(track *condition.Track, budget float64) {
	covered := min(track.At(0).Time-track.At(1).Time, 4*track.Step)
	l.watched += covered
	budgets := min(float64(covered)/budget, 1)
	l.spent -= l.spent * budgets / ledgerMemory
	l.allowed += budgets - l.allowed*budgets/ledgerMemory
	if l.spent < 1e-9 {
		l.spent = 0
	}
	if track.Count%16 == 0 {
		// The longer the history, the less an excess can be chance, and the harder it is pushed back.
		overspent := (l.spent + ledgerPrior) / (l.allowed + math.Sqrt(l.allowed)/2 + ledgerPrior)
		l.factor = min(math.Pow(overspent, 2+l.allowed*0.45), 1e9)
	}
}

// charge records an alert, and returns how much it counts for. Alerts that come
// in a burst are one fault that keeps returning, not news of what is normal.
func (l *ledger) charge(budget float64) (weight float64) {
	weight = 1
	if l.alerts > 0 {
		weight = min(float64(l.watched-l.latest)/(ledgerBurst*budget), 1)
	}
	l.alerts++
	l.spent += weight
	l.latest = l.watched
	return weight
}

// caution is the factor by which to stretch the budget's interval. It never
// shortens it: a quiet series is not made to spend what it does not need.
func (l *ledger) caution() float64 { return max(l.factor, 1) }

func (l *ledger) code(c *codec.Coder) {
	c.Int64(&l.watched, &l.latest)
	c.Int(&l.alerts)
	c.Float(&l.spent, &l.allowed, &l.factor)
}
