package budget

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
)

// Certain is the log odds from which a finding is far more often a fault than not, in any series.
const Certain = 2.5

// The log odds of a fault are calibrated so that an ordinary series passes 0 once in its default
// budget. "make fit" prints how often it passes other levels, which gives the slopes.
const (
	oddsSlope = 1.65 // how far a healthy series' highest log odds rise for each e-fold of rarity
	// Further out the slope starts lower. In a restless series it then grows with each e-fold, up to a few, since what is left there are real events.
	longSlope, longCurve, longestCurve = 1.3, 0.25, 3
	quietLogOdds                       = -0.5 // a series with no higher a threshold is not restless

	oddsReach     = 0.7 // peaks this far below a threshold show how often it is crossed
	oddsPrior     = 1.5 // default budgets for which a new series counts as an ordinary one
	newOddsMargin = 2   // is added to a new series' threshold, and fades over its first weeks
	oddsMemory    = 6   // default budgets
	lowestLogOdds = -2  // no threshold is lower, however quiet the series
	certainWeight = 0.3 // what a peak from Certain upwards counts for, since most of those are faults
	leastCharge   = 0.1
)

const (
	oddsBins, oddsBinWidth = 40, 0.5
	firstOddsBin           = -9
)

// An OddsTail learns how often a series' log odds of a fault peak at each height, and sets one threshold for all the shapes.
// A quiet series gets a lower threshold than an ordinary one, and a restless series a higher.
type OddsTail struct {
	budgets float64           // default budgets that were watched; it fades
	peaks   [oddsBins]float32 // their weights, which fade alike
}

// Add takes the highest log odds in a stretch of time, which is some part of the default budget.
func (t *OddsTail) Add(peak, weight, budgets float64) {
	keep := max(1-budgets/oddsMemory, 0)
	for i := range t.peaks {
		if t.peaks[i] *= float32(keep); t.peaks[i] < 1e-6 {
			t.peaks[i] = 0
		}
	}
	t.budgets = t.budgets*keep + budgets
	if peak >= Certain {
		weight *= certainWeight
	}
	if peak >= firstOddsBin {
		t.peaks[int(min((peak-firstOddsBin)/oddsBinWidth, oddsBins-1))] += float32(weight)
	}
}

// Threshold returns the log odds that are passed once in the given number of default budgets, or some factor more rarely as a correction.
func (t *OddsTail) Threshold(budgets, correction float64) float64 {
	// A record shows the threshold for the default budget, or for a shorter one. That for a longer one is extrapolated.
	unit := min(budgets, 1)
	watched := t.budgets / unit
	prior := oddsPrior / (1 + watched*watched/2)
	// The odds pass a level oddsReach lower this many times as often, which gives more peaks to go by.
	wanted := math.Exp(oddsReach/oddsSlope) * (watched + prior)
	level, above, rate := float64(firstOddsBin), 0.0, 0.0
	ordinary := prior * unit * math.Exp(-(firstOddsBin+oddsBins*oddsBinWidth)/oddsSlope)
	perBin := math.Exp(oddsBinWidth / oddsSlope)
	for i := oddsBins - 1; i >= 0; i-- {
		before := rate
		above, ordinary = above+float64(t.peaks[i]), ordinary*perBin
		if rate = above + ordinary; rate >= wanted {
			level = firstOddsBin + oddsBinWidth*(float64(i+1)-(wanted-before)/(rate-before))
			break
		}
	}
	level += oddsReach + newOddsMargin/(1+4*watched)
	level = min(max(level, lowestLogOdds+oddsSlope*math.Log(unit)), Certain)
	longer, restless := math.Log(budgets/unit), min(max(level-quietLogOdds, 0), 1)
	return level + (longSlope+restless*longCurve*min(longer, longestCurve))*longer + oddsSlope*math.Log(correction)
}

// Charge returns how much an alert with some log odds counts against the budget. What is almost surely a fault is no false alert.
func Charge(logOdds float64) float64 {
	return min(max(math.Exp((Certain-logOdds)/oddsSlope), leastCharge), 1)
}

// Code stores or restores t.
func (t *OddsTail) Code(c *codec.Coder) {
	c.Float(&t.budgets)
	c.Floats32(t.peaks[:])
}
