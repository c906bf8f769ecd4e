package budget

import (
	"math"
	"math/rand/v2"
	"testing"
)

// The peaks of a series have an exponential tail, which passes 0 some number of times in a default budget.
func TestTheOddsThresholdIsCrossedOnceInABudget(t *testing.T) {
	const windows = 15 // in a default budget
	for _, rate := range []float64{0.5, 1, 3} {
		for _, budgets := range []float64{0.25, 1, 6} {
			slope := oddsSlope
			if budgets > 1 {
				slope = longSlope + longCurve*math.Log(budgets)*min(rate/2, 1)
			}
			random, tail, crossed := rand.New(rand.NewPCG(1, 1)), OddsTail{}, 0.0
			const watched = 3000
			for range watched * windows {
				peak := slope * (random.ExpFloat64() + math.Log(rate/windows))
				if peak > tail.Threshold(budgets, 1) {
					crossed++
				}
				tail.Add(peak, 1, 1.0/windows)
			}
			if spent := crossed / watched * budgets; spent < 0.7 || spent > 1.35 {
				t.Errorf("a rate of %g on a budget of %g: %.2f crossings in a budget", rate, budgets, spent)
			}
		}
	}
}

func TestFaultsDoNotRaiseTheThresholdAboveWhatIsCertain(t *testing.T) {
	var tail OddsTail
	for range 1000 {
		tail.Add(20, 1, 0.1)
	}
	if got := tail.Threshold(1, 1); got != Certain {
		t.Errorf("the threshold is %g", got)
	}
	if Charge(0) != 1 || Charge(20) >= 0.2 {
		t.Errorf("a doubtful alert is charged %g, and a certain one %g", Charge(0), Charge(20))
	}
}
