package sequential_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/gaugewatch/gaugewatch/models/sequential"
)

func TestScanDatesTwoChangesInEveryForm(t *testing.T) {
	const runs, rise, fall = 40, 70, 140
	rng := rand.New(rand.NewPCG(9, 10))
	draws := []func(i, raised float64) float64{
		sequential.MeanVariance: func(_, raised float64) float64 { return 6*raised + rng.NormFloat64() },
		sequential.Poisson:      func(_, raised float64) float64 { return distuv.Poisson{Lambda: 5 + 35*raised, Src: rng}.Rand() },
		sequential.ChiSquare:    func(_, raised float64) float64 { return distuv.ChiSquared{K: 20 + 80*raised, Src: rng}.Rand() },
		sequential.LinearTrend:  func(i, raised float64) float64 { return i + 8*raised + rng.NormFloat64() },
		sequential.ExponentialTrend: func(i, raised float64) float64 {
			return math.Exp((i + 8*raised + rng.NormFloat64()) / 50)
		},
	}
	for _, form := range forms {
		var exact int
		for range runs {
			values := simulate(200, func(i int) float64 {
				if i >= rise && i < fall {
					return draws[form](float64(i), 1)
				}
				return draws[form](float64(i), 0)
			})
			changes, err := sequential.Test{Form: form}.Scan(values, sequential.Span{Baseline: 40, Recent: 10}, 20)
			if err != nil {
				t.Fatal(err)
			}
			if len(changes) == 2 && changes[0].Index == rise && changes[1].Index == fall {
				exact++
			}
		}
		t.Logf("form %d: %d of %d runs exact", form, exact, runs)
		if exact < runs*8/10 {
			t.Errorf("form %d found exactly the two changes in only %d of %d runs", form, exact, runs)
		}
	}
}

func TestScanDatesAStepAnywhereInAConstantRecord(t *testing.T) {
	for _, form := range []sequential.Form{sequential.MeanVariance, sequential.LinearTrend} {
		for step := 10; step < 30; step++ {
			values := simulate(30, func(i int) float64 { return float64(min(1, i/step)) })
			changes, err := sequential.Test{Form: form}.Scan(values, sequential.Span{Baseline: 10, Recent: 5}, 10)
			if err != nil || len(changes) != 1 || changes[0].Index != step || changes[0].Detected != step {
				t.Errorf("form %d, step at %d: got %+v, %v", form, step, changes, err)
			}
		}
	}
}

func TestPeakIsTheHighestThresholdThatFires(t *testing.T) {
	rng := rand.New(rand.NewPCG(11, 12))
	values, span := simulate(100, func(int) float64 { return rng.NormFloat64() }), sequential.Span{Baseline: 20, Recent: 10}
	var test sequential.Test
	peak, err := test.Peak(values, span)
	if err != nil {
		t.Fatal(err)
	}
	at, _ := test.Scan(values, span, peak)
	above, _ := test.Scan(values, span, peak+1e-9)
	if len(at) == 0 || len(above) != 0 {
		t.Errorf("%d changes at the peak and %d above it", len(at), len(above))
	}
}

func TestScanNamesWhatIsWrong(t *testing.T) {
	values, span := []float64{1, 2, 3, 4, -5}, sequential.Span{Baseline: 3, Recent: 2}
	for _, c := range []struct {
		form      sequential.Form
		span      sequential.Span
		threshold float64
		want      string
	}{
		{sequential.Poisson, span, 5, "value 5 is -5"},
		{sequential.MeanVariance, span, math.NaN(), "threshold of NaN"},
		{sequential.MeanVariance, sequential.Span{}, 5, "baseline of 0"},
		{sequential.MeanVariance, sequential.Span{Baseline: 5, Recent: 1}, 5, "too few values"},
		{99, span, 5, "form 99"},
	} {
		if _, err := (sequential.Test{Form: c.form}).Scan(values, c.span, c.threshold); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}
