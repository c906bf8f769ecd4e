package spectral_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/gaugewatch/gaugewatch/models/spectral"
)

func near(t *testing.T, name string, got, want, tolerance float64) {
	t.Helper()
	if within := math.Abs(got-want) <= tolerance; !within {
		t.Errorf("%s = %.9g, want %.9g ± %g", name, got, want, tolerance)
	}
}

// noise returns n simulated values from N(20, 3²).
func noise(rng *rand.Rand, n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = 20 + 3*rng.NormFloat64()
	}
	return values
}

func newEstimator(t testing.TB, window, lags int) *spectral.Estimator {
	t.Helper()
	e, err := spectral.NewEstimator(window, lags)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

// textbookSpectrum takes the steps one by one: autocovariances, raw ordinates, ¼ ½ ¼.
func textbookSpectrum(x []float64, lags int) []float64 {
	mean := stat.Mean(x, nil)
	raw := func(k int) (sum float64) {
		for u := 0; u <= lags; u++ {
			var c float64
			for i := u; i < len(x); i++ {
				c += (x[i] - mean) * (x[i-u] - mean) / float64(len(x))
			}
			if u != 0 && u != lags {
				c *= 2
			}
			sum += c * math.Cos(math.Pi*float64(u*k)/float64(lags))
		}
		return sum
	}
	spectrum := make([]float64, lags+1)
	for k := range spectrum {
		spectrum[k] = raw(k-1)/4 + raw(k)/2 + raw(k+1)/4
	}
	return spectrum
}

func TestLogSpectrumMatchesTheTextbookSteps(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, size := range [][2]int{{36, 6}, {18, 4}, {2, 1}, {200, 20}} {
		window, got := noise(rng, size[0]), make([]float64, size[1]+1)
		if err := newEstimator(t, size[0], size[1]).LogSpectrum(got, window, 0); err != nil {
			t.Fatal(err)
		}
		for k, want := range textbookSpectrum(window, size[1]) {
			near(t, "ordinate", got[k], math.Log(want), 1e-10)
		}
	}
}

func TestOrdinatesAreFloored(t *testing.T) {
	e, got := newEstimator(t, 36, 6), make([]float64, 7)
	wave := make([]float64, 36)
	for i := range wave {
		wave[i] = math.Sin(2 * math.Pi * float64(i+1) / 37)
	}
	if err := e.LogSpectrum(got, wave, 0); err != nil {
		t.Fatal(err)
	}
	if slices.Min(textbookSpectrum(wave, 6)) >= 0 {
		t.Fatal("the wave should have a negative ordinate")
	}
	near(t, "least ordinate", slices.Min(got), math.Log(stat.PopVariance(wave, nil)/1000), 1e-12)
	if err := e.LogSpectrum(got, slices.Repeat([]float64{0.1}, 36), 0.25); err != nil {
		t.Fatal(err)
	}
	for _, ordinate := range got {
		near(t, "ordinate of a constant window", ordinate, math.Log(0.25), 0)
	}
}

func TestLogSpectrumRefusesBadWindows(t *testing.T) {
	e, dst := newEstimator(t, 3, 1), []float64{7, 7}
	for _, window := range [][]float64{nil, {1, 2}, {1, math.NaN(), 2}, {math.Inf(1), 1, 2}, {1, 2, 1e200}} {
		if err := e.LogSpectrum(dst, window, 0); err == nil || dst[0] != 7 {
			t.Errorf("%v gave %v, %v", window, dst, err)
		}
	}
}

func TestLiveStepDoesNotAllocate(t *testing.T) {
	e, window := newEstimator(t, 36, 6), noise(rand.New(rand.NewPCG(2, 2)), 36)
	spectra, delta := make([]float64, 21), make([]float64, 7)
	near(t, "allocations", testing.AllocsPerRun(10, func() {
		_ = e.LogSpectrum(spectra[14:], window, 0)
		spectral.Deviation(delta, spectra)
	}), 0, 0)
}
