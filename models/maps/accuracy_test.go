package maps

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// verdict is a test statistic, and whether its sequence was corrupted.
type verdict struct {
	statistic float64
	corrupted bool
}

// falseDecisions returns the percentage of wrong verdicts at the best threshold,
// with the clean and the corrupted counting for half each.
func falseDecisions(verdicts []verdict) float64 {
	slices.SortFunc(verdicts, func(a, b verdict) int { return cmp.Compare(a.statistic, b.statistic) })
	count := map[bool]float64{}
	for _, v := range verdicts {
		count[v.corrupted]++
	}
	// Below the lowest statistic, every clean sequence is misjudged.
	wrong, least := 50.0, 50.0
	for i, v := range verdicts {
		if v.corrupted {
			wrong += 50 / count[true]
		} else {
			wrong -= 50 / count[false]
		}
		if i+1 == len(verdicts) || verdicts[i+1].statistic > v.statistic {
			least = min(least, wrong)
		}
	}
	return least
}

// The expected figures are those of Lauzon (2003), Tables 5.4, 5.5, 5.10 and
// 5.11. The last two have none for c-means, which is held to the Kohonen figure.
func TestFalseDecisionsAgainstTheThesis(t *testing.T) {
	const allowance = 1.5
	for _, c := range []struct {
		spec            Spec
		kohonen, cmeans float64
	}{
		{Spec{Shift, 30, 1}, 31.9, 33.2},
		{Spec{Shift, 40, 1}, 30.2, 32.4},
		{Spec{Shift, 50, 1}, 29.3, 32.2},
		{Spec{Trend, 30, 1}, 41.5, 41.5},
		{Spec{Trend, 40, 1}, 36.2, 36.2},
		{Spec{Trend, 50, 1}, 30.6, 30.7},
		{Spec{Shift, 30, 2}, 22.8, 22.8},
		{Spec{Shift, 30, 5}, 10.8, 10.8},
		{Spec{Shift, 40, 2}, 30.3, 30.3},
		{Spec{Shift, 40, 5}, 31.6, 31.6},
		{Spec{Shift, 50, 2}, 31.4, 31.4},
		{Spec{Shift, 50, 5}, 26.3, 26.3},
		{Spec{Trend, 30, 2}, 36.4, 36.4},
		{Spec{Trend, 30, 5}, 25.9, 25.9},
		{Spec{Trend, 40, 2}, 34.6, 34.6},
		{Spec{Trend, 40, 5}, 25.0, 25.0},
		{Spec{Trend, 50, 2}, 27.7, 27.7},
		{Spec{Trend, 50, 5}, 17.8, 17.8},
	} {
		t.Run(c.spec.String(), func(t *testing.T) {
			model, random := embedded(t, c.spec), rand.New(rand.NewPCG(2003, 0))
			var kohonen, cmeans []verdict
			for n := range 20000 {
				corrupted := n%2 == 0
				var window []float64
				for _, v := range draw(random, c.spec, corrupted, 0).Variates {
					window = append(window, v.Values...)
				}
				s := score(t, model, window)
				kohonen = append(kohonen, verdict{math.Abs(s.Kohonen.Amplitude), corrupted})
				cmeans = append(cmeans, verdict{math.Abs(s.CMeans.Amplitude), corrupted})
			}
			k, f := falseDecisions(kohonen), falseDecisions(cmeans)
			t.Logf("Kohonen %.1f%% (thesis %.1f%%), c-means %.1f%% (thesis %.1f%%)", k, c.kohonen, f, c.cmeans)
			if k > c.kohonen+allowance || f > c.cmeans+allowance {
				t.Errorf("more than %v points worse than the thesis", allowance)
			}
		})
	}
}

// A change of four standard deviations is far beyond most of the thesis's.
func TestObviousChangesAreSizedAndPlaced(t *testing.T) {
	const length, runs, change = 30, 200, -4.0
	random := rand.New(rand.NewPCG(1, 0))
	for _, c := range []struct {
		anomaly  Anomaly
		location int
		size     float64
	}{{Shift, 5, change}, {Shift, 15, change}, {Shift, 25, change}, {Trend, 0, change / length}} {
		model := embedded(t, Spec{c.anomaly, length, 1})
		var size, amplitude, misplaced float64
		for range runs {
			window := make([]float64, length)
			for i := range window {
				window[i] = random.NormFloat64()
				if c.anomaly == Trend {
					window[i] += c.size * float64(i)
				} else if i >= c.location {
					window[i] += c.size
				}
			}
			s := score(t, model, window)
			for _, e := range []Estimate{s.Kohonen, s.CMeans} {
				size += e.Size * s.Range / (2 * runs)
				amplitude += e.Amplitude / (2 * runs)
				misplaced += math.Abs(e.Location-float64(c.location)) / (2 * runs)
			}
		}
		if math.Abs(size/c.size-1) > 0.25 || math.Abs(amplitude/c.size-1) > 0.25 || misplaced > 1 {
			t.Errorf("%+v: mean size %.3f, amplitude %.3f, and error of location %.2f", c, size, amplitude, misplaced)
		}
	}
}
