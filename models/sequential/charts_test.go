package sequential_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/gaugewatch/gaugewatch/models/sequential"
)

// Siegmund's approximation gives one side's mean run length in closed form; the sides' rates add.
func TestCUSUMRunLengths(t *testing.T) {
	const runs, slack = 4000, 0.5
	rng := rand.New(rand.NewPCG(7, 8))
	for _, c := range []struct{ limit, shift float64 }{{4, 0}, {5, 0}, {5, 1}, {5, -1}} {
		rate := func(drift float64) float64 {
			x := 2 * drift * (c.limit + 1.166)
			return 2 * drift * drift / (math.Exp(-x) + x - 1)
		}
		want := 1 / (rate(c.shift-slack) + rate(-c.shift-slack))
		var steps, sign float64
		for range runs {
			var chart sequential.CUSUM
			for ; math.Abs(chart.Score()) <= c.limit; steps++ {
				chart = chart.Step(c.shift+rng.NormFloat64(), slack)
			}
			sign += math.Copysign(1, chart.Score())
		}
		near(t, "mean run length", steps/runs, want, 0.05*want)
		near(t, "mean direction", sign/runs, c.shift, 0.05)
	}
}

func TestEWMAClosedForm(t *testing.T) {
	const weight, z = 0.2, -1.5
	var chart sequential.EWMA
	near(t, "fresh score", chart.Score(), 0, 0)
	for i := 1.0; i <= 50; i++ {
		chart = chart.Step(z, weight)
		left := math.Pow(1-weight, i)
		near(t, "score", chart.Score(), z*(1-left)/math.Sqrt(weight/(2-weight)*(1-left*left)), 1e-12)
	}
}

func TestChartsSkipValuesThatAreNotFinite(t *testing.T) {
	cusum, ewma := sequential.CUSUM{High: 2}, sequential.EWMA{Mean: 1, Variance: 0.1}
	for _, z := range []float64{math.NaN(), math.Inf(1), math.Inf(-1)} {
		if cusum.Step(z, 0.5) != cusum || ewma.Step(z, 0.2) != ewma || ewma.Step(1, z) != ewma {
			t.Errorf("%g changed a chart", z)
		}
	}
}
