package targetcontrol_test

import (
	"math"
	"math/rand/v2"
	"testing"

	tc "github.com/gaugewatch/gaugewatch/models/targetcontrol"
)

func TestConditionalTestByHand(t *testing.T) {
	// Y = 2X + (1, −1, −1, 1), so s² = 2 and Σ(X − X̄)² = 5.
	baseline := [][]float64{{3, 1}, {3, 2}, {5, 3}, {9, 4}}
	r := must(tc.ConditionalTest(baseline, [][]float64{{9, 3}, {11, 4}}, tc.Weights{Targets: []float64{1}, Controls: []float64{1}}))
	want := 3 / math.Sqrt(2*(0.5+0.25+0.2))
	near(t, "expected", r.Expected, 7, 1e-12)
	near(t, "t", r.T, want, 1e-12)
	near(t, "p on 2 degrees of freedom", r.PRise, 0.5-want/(2*math.Sqrt(2+want*want)), 1e-12)
}

func TestConditionalTestHasItsSizeAndPower(t *testing.T) {
	const trials = 4000
	random := rand.New(rand.NewPCG(7, 8))
	draw := func(periods int, factor float64) (rows [][]float64) {
		for range periods {
			x := random.NormFloat64()
			rows = append(rows, []float64{10*factor + 3*x + 2*random.NormFloat64(), 20 + x})
		}
		return rows
	}
	rejected := func(w tc.Weights, baseline, tested int, factor float64) (share float64) {
		for range trials {
			if must(tc.ConditionalTest(draw(baseline, 1), draw(tested, factor), w)).PRise < 0.05 {
				share += 1.0 / trials
			}
		}
		return share
	}
	m := tc.Moments{Targets: 1, Mean: []float64{10, 20}, Covariance: [][]float64{{13, 3}, {3, 1}}}
	d := must(tc.Optimize(m, tc.Options{}))
	near(t, "size", rejected(d.Weights, 6, 3, 1), 0.05, 0.012)
	near(t, "size without controls", rejected(tc.Weights{Targets: []float64{1, 1}}, 6, 3, 1), 0.05, 0.012)
	near(t, "power after N periods", rejected(d.Weights, 500, int(math.Ceil(d.Periods)), 1.1), 0.5, 0.03)
}

func TestConditionalTestRefusesWhatItCannotTest(t *testing.T) {
	w, tested := tc.Weights{Targets: []float64{1}, Controls: []float64{1}}, [][]float64{{1, 1}}
	for name, baseline := range map[string][][]float64{
		"short":    {{1, 2}, {2, 1}},
		"ragged":   {{1, 2}, {2}, {4, 1}},
		"missing":  {{1, 2}, {2, math.NaN()}, {4, 1}},
		"constant": {{0.1, 2}, {0.1, 3}, {0.1, 1}},
		"exact":    {{2, 1}, {4, 2}, {6, 3}},
	} {
		if r, err := tc.ConditionalTest(baseline, tested, w); err == nil {
			t.Errorf("a %s baseline gave %+v", name, r)
		}
	}
}
