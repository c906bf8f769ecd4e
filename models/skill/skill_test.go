package skill

import (
	"math"
	"slices"
	"testing"
)

func TestMeasureMatchesClosedForms(t *testing.T) {
	// The observations have a sum of squares of 8 about their mean.
	got := Measure([]float64{2, 4, 6}, []float64{3, 5, 7})
	if math.Abs(got.Nash-(1-3.0/8)) > 1e-12 || math.Abs(got.Correlation-1) > 1e-12 || got.RMSE != 1 {
		t.Errorf("got %+v", got)
	}
	if got := Measure([]float64{3, 3}, []float64{1, 5}); !math.IsNaN(got.Nash) || !math.IsNaN(got.Correlation) || got.RMSE != 2 {
		t.Errorf("a constant record gave %+v", got)
	}
}

func TestClimatologyAveragesNearbyDays(t *testing.T) {
	// Day 360 is within 15 days of day 5, across the new year. No known day is near day 100.
	got := Climatology([]float64{1, 3, 8, math.NaN()}, []int{360, 5, 200, 201, 100})
	if want := []float64{2, 2, 8, 8, 4}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestPersistenceSkipsMissingValues(t *testing.T) {
	got := Persistence([]float64{1, math.NaN(), 2, 3})
	if !math.IsNaN(got[0]) || !slices.Equal(got[1:], []float64{1, 1, 2}) {
		t.Errorf("got %v", got)
	}
}
