package budget

import (
	"math"
	"math/rand/v2"
	"testing"
)

// pareto draws a peak for which ln(1 + peak) is exponential, so that one in n exceeds n^slope − 1.
func pareto(random *rand.Rand, slope float64) float64 {
	return math.Expm1(slope * random.ExpFloat64())
}

func TestThresholdsFindAParetoTailFromAWrongPrior(t *testing.T) {
	const rarity = 2000
	prior := Prior{Median: 1, Slope: 0.25}
	for _, slope := range []float64{0.15, 0.25, 0.4} {
		random := rand.New(rand.NewPCG(1, 1))
		var tail Tail
		for range 20000 {
			tail.Add(prior, pareto(random, slope), 1, rarity)
		}
		tail.Fit(prior, rarity)
		if got := math.Pow(1+tail.Warning, 1/slope); got < rarity/3 || got > 3*rarity {
			t.Errorf("with a slope of %g, one peak in %.0f crosses the threshold, want about %d", slope, got, rarity)
		}
		if tail.Ordinary >= tail.Warning || tail.Warning >= tail.Critical {
			t.Errorf("thresholds out of order: %g, %g, %g", tail.Ordinary, tail.Warning, tail.Critical)
		}
	}
}

func TestTheSizeOfAFaultDoesNotMoveTheThreshold(t *testing.T) {
	prior := Prior{Median: 1, Slope: 0.25}
	after := func(fault float64) float64 {
		random := rand.New(rand.NewPCG(1, 1))
		var tail Tail
		for range 1000 {
			tail.Add(prior, pareto(random, 0.25), 1, 500)
		}
		for range 3 {
			tail.Add(prior, fault, 1, 500)
		}
		tail.Fit(prior, 500)
		return tail.Warning
	}
	if large, huge := after(100), after(1e12); huge > 1.1*large || huge > 10 {
		t.Errorf("the threshold is %g after faults of 100, and %g after faults of 1e12", large, huge)
	}
}
