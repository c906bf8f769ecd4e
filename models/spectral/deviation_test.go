package spectral_test

import (
	"math"
	"slices"
	"testing"

	"github.com/gaugewatch/gaugewatch/models/spectral"
)

func TestDeviation(t *testing.T) {
	delta := make([]float64, 2)
	largest, ok := spectral.Deviation(delta, []float64{1, 5, 2, 5, 6, 2})
	if !ok || largest != 3 || !slices.Equal(delta, []float64{-3, 2}) {
		t.Errorf("got Δ = %g, δ = %v, ok = %t", largest, delta, ok)
	}
	for _, ragged := range [][]float64{nil, {1, 2, 3}} {
		if _, ok := spectral.Deviation(delta, ragged); ok {
			t.Errorf("%v was accepted", ragged)
		}
	}
}

func TestLevelsFollowThePapersTable(t *testing.T) {
	for level, bc := range map[spectral.Level][2]float64{
		spectral.P90: {0.072, 0.097}, spectral.P95: {0.0761, 0.0816}, spectral.P99: {0.0816, 0.0576},
	} {
		near(t, "α at 2", level.Smoothing(2), math.Exp(bc[0]+4*bc[1])-1, 1e-12)
		near(t, "α at the threshold", level.Smoothing(level.Threshold()), 0.95, 0.005)
		near(t, "α at 0", level.Smoothing(0), 0.1, 0)
		near(t, "α at NaN", level.Smoothing(math.NaN()), 0.1, 0)
		near(t, "α at infinity", level.Smoothing(math.Inf(1)), 1, 0)
	}
}
