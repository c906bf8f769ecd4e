package spectral_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/gaugewatch/gaugewatch/models/spectral"
)

func analyze(t *testing.T, values []float64, options spectral.Options) spectral.Analysis {
	t.Helper()
	a, err := spectral.Analyze(values, options)
	if err != nil {
		t.Fatal(err)
	}
	return a
}

// stepRecord is the paper's experiment: 100 simulated values that rise at the 51st.
func stepRecord(rng *rand.Rand, rise float64) []float64 {
	values := noise(rng, 100)
	for i := 50; i < len(values); i++ {
		values[i] += rise
	}
	return values
}

// The expected rates here and below come from an independent NumPy simulation.
func TestStepDetectionRates(t *testing.T) {
	const runs = 4000
	rng := rand.New(rand.NewPCG(3, 3))
	for _, c := range []struct{ rise, want float64 }{{10, 0.89}, {5, 0.51}} {
		var fired, dated float64
		for range runs {
			a := analyze(t, stepRecord(rng, c.rise), spectral.Options{})
			if slices.Max(a.Ratio[50:53]) >= spectral.P99.Threshold() {
				fired++
			}
			if slices.ContainsFunc(a.Changes, func(c spectral.Change) bool { return c.Index >= 50 && c.Index < 53 }) {
				dated++
			}
		}
		t.Logf("rise of %g: fired at 51–53 in %.3f of runs, and dated there in %.3f", c.rise, fired/runs, dated/runs)
		near(t, "detection rate", fired/runs, c.want, 0.03)
	}
}

func TestWhiteNoiseRates(t *testing.T) {
	values := noise(rand.New(rand.NewPCG(4, 4)), 200000)
	pooled := analyze(t, values, spectral.Options{})
	ratios := slices.Sorted(slices.Values(pooled.Ratio[pooled.First:]))
	quiet, _ := slices.BinarySearch(ratios, spectral.P99.Threshold())
	share := 1 - float64(quiet)/float64(len(ratios))
	near(t, "share of values that fire at P = 0.99", share, 0.07, 0.01)

	ratios = slices.Sorted(slices.Values(analyze(t, values, spectral.Options{PerOrdinate: true}).Ratio[pooled.First:]))
	point := ratios[len(ratios)*99/100]
	near(t, "99% point of Δ/σ", point, 4.7, 0.15)
	t.Logf("%.4f of values fire; the 99%% point is %.3f", share, point)
}

func TestEchoIsSetAsideAndTheForecastJumps(t *testing.T) {
	values := stepRecord(rand.New(rand.NewPCG(5, 5)), 100)
	a := analyze(t, values, spectral.Options{})
	// The paper's step at value 51 echoes at 86.
	if len(a.Changes) != 1 || a.Changes[0].Index != 50 || len(a.Echoes) != 1 || a.Echoes[0].Index != 85 {
		t.Fatalf("changes %v, echoes %v", a.Changes, a.Echoes)
	}
	near(t, "forecast at the step", a.Forecast[50], values[50], 1e-9)
	near(t, "α at the echo", a.Smoothing[85], 0.1, 0)
	for i := 1; i < len(values); i++ {
		near(t, "forecast", a.Forecast[i], a.Smoothing[i]*values[i]+(1-a.Smoothing[i])*a.Forecast[i-1], 1e-9)
	}
}

func TestSteadyRecordsHaveNoChanges(t *testing.T) {
	line := make([]float64, 100)
	for i := range line {
		line[i] = 0.1 * float64(i)
	}
	for _, values := range [][]float64{make([]float64, 100), slices.Repeat([]float64{0.1}, 100), line} {
		for _, perOrdinate := range []bool{false, true} {
			near(t, "largest Δ/σ", slices.Max(analyze(t, values, spectral.Options{PerOrdinate: perOrdinate}).Ratio), 0, 1e-3)
		}
	}
}

func TestAnalyzeNamesWhatIsWrong(t *testing.T) {
	values := make([]float64, 50)
	for _, c := range []struct {
		values  []float64
		options spectral.Options
		want    string
	}{
		{nil, spectral.Options{}, "0 values is too short"},
		{values[:38], spectral.Options{}, "38 values is too short"},
		{slices.Concat(values, []float64{math.NaN()}), spectral.Options{}, "value 51 is NaN"},
		{values, spectral.Options{Lags: 36}, "36 lags"},
		{values, spectral.Options{Average: 1}, "average 1 spectra"},
		{values, spectral.Options{Window: -1}, "window of -1"},
		{values, spectral.Options{Threshold: -2}, "threshold of -2"},
	} {
		if _, err := spectral.Analyze(c.values, c.options); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}
