package sequential_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/gaugewatch/gaugewatch/models/sequential"
)

func near(t *testing.T, name string, got, want, tolerance float64) {
	t.Helper()
	if within := math.Abs(got-want) <= tolerance; !within {
		t.Errorf("%s = %.9g, want %.9g ± %g", name, got, want, tolerance)
	}
}

// The expected values come from an independent NumPy calculation.
func TestReferenceTable(t *testing.T) {
	values := []float64{10.2, 9.6, 10.9, 9.1, 10.4, 9.8, 10.7, 9.3, 10.1, 12.4, 12.9, 12.2}
	const m = 8
	var recent sequential.Summary
	for i, want := range [][3]float64{
		{0.032795, 0.099244, 0.491695},
		{-1.423612, 1.994279, 0.153301},
		{-3.079348, 8.328572, 0.003322},
		{-3.663429, 12.421803, 0.000321},
	} {
		recent = recent.Add(values[m+i])
		fromSummaries, err := sequential.Gaussian(sequential.Summarize(values[:m]), recent, 0)
		if err != nil {
			t.Fatal(err)
		}
		fromValues, err := sequential.Test{}.Compare(values[:m+i+1], m)
		if err != nil {
			t.Fatal(err)
		}
		for _, got := range []sequential.Result{fromSummaries, fromValues} {
			near(t, "ln q(m)", got.LogQM, want[0], 5e-7)
			near(t, "ln q(n)", got.LogQN, want[1], 5e-7)
			near(t, "γ", got.Gamma(), want[2], 5e-7)
			qm, qn := math.Exp(got.LogQM), math.Exp(got.LogQN)
			near(t, "α", got.Alpha(), (1-qm)/(qn-qm), 1e-12)
			near(t, "β", got.Beta(), qm*(qn-1)/(qn-qm), 1e-12)
		}
	}
}

// simulate returns n values of draw, which is given each index.
func simulate(n int, draw func(i int) float64) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = draw(i)
	}
	return values
}

func TestGammaDecaysOnWhiteNoise(t *testing.T) {
	const runs, m = 10000, 30
	rng := rand.New(rand.NewPCG(1, 2))
	for _, c := range []struct {
		j    int
		want float64
	}{{100, 0.25}, {500, 0.73}} {
		var fired float64
		for range runs {
			result, err := sequential.Test{}.Compare(simulate(m+c.j, func(int) float64 { return rng.NormFloat64() }), m)
			if err != nil {
				t.Fatal(err)
			}
			if result.Gamma() < 0.05 {
				fired++
			}
		}
		t.Logf("j = %d: γ < 0.05 in %.3f of runs", c.j, fired/runs)
		near(t, "share of runs with γ < 0.05", fired/runs, c.want, 0.025)
	}
}

func TestResultAtExtremes(t *testing.T) {
	huge := sequential.Result{LogQM: -2000, LogQN: 6000}
	near(t, "log odds", huge.LogOdds(), 4000, 0)
	near(t, "α + β + γ", huge.Alpha()+huge.Beta()+huge.Gamma(), 0, 0)
	var none sequential.Result
	for _, p := range []float64{none.Alpha(), none.Beta(), none.Gamma()} {
		near(t, "probability with no evidence", p, 0.5, 0)
	}
}

func TestVarianceFloor(t *testing.T) {
	flat, step := sequential.Summary{Count: 9, Mean: 5}, sequential.Summary{Count: 1, Mean: 6}
	// Both variances are floored at 1, so only d = 0.01 is left: (n·d/2 + m·d/2)/2.
	floored, err := sequential.Gaussian(flat, step, 1)
	if err != nil {
		t.Fatal(err)
	}
	near(t, "floored log odds", floored.LogOdds(), 0.0475, 1e-12)
	bare, err := sequential.Gaussian(flat, step, 0)
	if err != nil || bare.Gamma() != 0 || math.IsInf(bare.LogOdds(), 0) {
		t.Errorf("with no floor got %+v, %v; want γ = 0 and finite log odds", bare, err)
	}
}

func TestGaussianRefusesBadSummaries(t *testing.T) {
	good := sequential.Summary{Count: 5, Mean: 1, Variance: 1}
	for _, c := range []struct {
		baseline, recent sequential.Summary
		want             error
	}{
		{sequential.Summary{Count: 1}, good, sequential.ErrShort},
		{good, sequential.Summarize(nil), sequential.ErrShort},
		{good, good.Add(math.NaN()), sequential.ErrValue},
		{good, good.Add(1e300), sequential.ErrValue},
		{sequential.Summary{Count: 5, Variance: -1}, good, sequential.ErrValue},
	} {
		if got, err := sequential.Gaussian(c.baseline, c.recent, 0); !errors.Is(err, c.want) || got != (sequential.Result{}) {
			t.Errorf("%+v gave %+v, %v", c, got, err)
		}
	}
}
