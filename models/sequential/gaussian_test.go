package sequential_test

import (
	"math"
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
