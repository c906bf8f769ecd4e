package sequential_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/gaugewatch/gaugewatch/models/sequential"
)

var forms = []sequential.Form{
	sequential.MeanVariance, sequential.Poisson, sequential.ChiSquare, sequential.LinearTrend, sequential.ExponentialTrend,
}

// directLikelihood sums gonum's log densities of values, with parameters estimated from sample.
func directLikelihood(form sequential.Form, sample, values []float64) (sum float64) {
	mean, sd := stat.MeanStdDev(sample, nil)
	y := sample
	if form == sequential.ExponentialTrend {
		y = simulate(len(sample), func(i int) float64 { return math.Log(sample[i]) })
	}
	level, slope := stat.LinearRegression(simulate(len(y), func(i int) float64 { return float64(i) }), y, nil, false)
	var squares float64
	for i := range y {
		squares += math.Pow(y[i]-level-slope*float64(i), 2)
	}
	residualSD := math.Sqrt(squares / float64(len(y)-2))
	for i, x := range values {
		line := level + slope*float64(i)
		sum += map[sequential.Form]distuv.LogProber{
			sequential.MeanVariance:     distuv.Normal{Mu: mean, Sigma: sd},
			sequential.Poisson:          distuv.Poisson{Lambda: mean},
			sequential.ChiSquare:        distuv.ChiSquared{K: mean},
			sequential.LinearTrend:      distuv.Normal{Mu: line, Sigma: residualSD},
			sequential.ExponentialTrend: distuv.LogNormal{Mu: line, Sigma: residualSD},
		}[form].LogProb(x)
	}
	return sum
}

func TestFormsMatchTheDirectLikelihoods(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for _, form := range forms {
		for range 100 {
			m := 8 + rng.IntN(30)
			all := simulate(m+1+rng.IntN(30), func(i int) float64 { return float64(1 + rng.IntN(20+i)) })
			base := all[:m]
			got, err := sequential.Test{Form: form}.Compare(all, m)
			if err != nil {
				t.Fatal(err)
			}
			near(t, "ln q(m)", got.LogQM, directLikelihood(form, all, base)-directLikelihood(form, base, base), 1e-8)
			near(t, "ln q(n)", got.LogQN, directLikelihood(form, all, all)-directLikelihood(form, base, all), 1e-8)
		}
	}
}

func TestExactRecordsAreNoEvidence(t *testing.T) {
	check := func(form sequential.Form, value func(i int) float64) {
		t.Helper()
		got, err := sequential.Test{Form: form}.Compare(simulate(40, value), 30)
		if err != nil {
			t.Fatal(err)
		}
		near(t, "γ", got.Gamma(), 0.5, 1e-4)
	}
	for _, form := range forms {
		check(form, func(int) float64 { return 0.1 })
	}
	check(sequential.MeanVariance, func(int) float64 { return 0 })
	check(sequential.Poisson, func(int) float64 { return 0 })
	check(sequential.LinearTrend, func(i int) float64 { return 0.1*float64(i) - 1.95 })
	check(sequential.ExponentialTrend, func(i int) float64 { return math.Pow(1.1, float64(i)) })
}

func TestAwkwardValuesNeverGiveNaN(t *testing.T) {
	awkward := []float64{0, 0, 1, 1, 0.1, -1, 5e-324, 1e-160, 1e149, 1e308, math.Inf(1), math.NaN()}
	rng := rand.New(rand.NewPCG(5, 6))
	for range 50000 {
		values := simulate(rng.IntN(7), func(int) float64 { return awkward[rng.IntN(len(awkward))] })
		test, m := sequential.Test{Form: forms[rng.IntN(len(forms))]}, rng.IntN(7)-1
		got, err := test.Compare(values, m)
		known := err == nil || errors.Is(err, sequential.ErrShort) || errors.Is(err, sequential.ErrValue)
		if !known || math.IsNaN(got.Alpha()) || math.IsNaN(got.Beta()) || math.IsNaN(got.Gamma()) {
			t.Fatalf("%+v on %v, m = %d gave %+v, %v", test, values, m, got, err)
		}
		if changes, err := test.Scan(values, sequential.Span{Baseline: m, Recent: 3}, 1); err != nil && changes != nil {
			t.Fatalf("%+v on %v gave both %+v and %v", test, values, changes, err)
		}
	}
}

func TestCompareDoesNotAllocate(t *testing.T) {
	values := simulate(40, func(i int) float64 { return float64(1 + i%7) })
	for _, form := range forms {
		near(t, "allocations", testing.AllocsPerRun(10, func() { _, _ = sequential.Test{Form: form}.Compare(values, 30) }), 0, 0)
	}
}
