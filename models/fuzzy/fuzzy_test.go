package fuzzy

import (
	"math"
	"slices"
	"testing"
)

func membership(s Set, x float64) float64 {
	z := (x - s.Centre) / s.Width
	return math.Exp(-z * z / 2)
}

func TestWeightsAreNormalizedProductsOfMemberships(t *testing.T) {
	rules := Rules{{{0, 1}, {2, 0.5}, {3, 2}}, {{-1, 3}, {4, 1}}}
	values := []float64{3, 1, 4, 1, 5, 9}
	for _, x := range [][]float64{{0, 0}, {1.7, 3}, {-4, 6}} {
		var sum, weighted float64
		for i, value := range values {
			degree := membership(rules[0][i%3], x[0]) * membership(rules[1][i/3], x[1])
			sum, weighted = sum+degree, weighted+degree*value
		}
		if got := Infer(rules.Weights(nil, x), values); math.Abs(got-weighted/sum) > 1e-12 {
			t.Errorf("at %v: got %g, want %g", x, got, weighted/sum)
		}
	}
}

func TestNearestSetHoldsFarAway(t *testing.T) {
	if got := (Rules{Partition(0, 1, 3)}).Weights(nil, []float64{1e6}); !slices.Equal(got, []float64{0, 0, 1}) {
		t.Errorf("got %v", got)
	}
}

func TestNeighboursCrossAtOneHalf(t *testing.T) {
	set := Partition(10, 30, 3)[1]
	if got := membership(set, 25); set.Centre != 20 || math.Abs(got-0.5) > 1e-12 {
		t.Errorf("%+v has a membership of %g halfway to its neighbour", set, got)
	}
	if err := (Rules{Partition(5, 5, 3)}).Validate(); err != nil {
		t.Errorf("a constant indicator: %v", err)
	}
}

func TestUnusableRulesAreRefused(t *testing.T) {
	for _, rules := range []Rules{{{}}, {{{0, 0}}}, {{{math.NaN(), 1}}}, {Partition(0, 1, 9)}, slices.Repeat(Rules{Partition(0, 1, 2)}, 70)} {
		if rules.Validate() == nil {
			t.Errorf("accepted %v", rules)
		}
	}
}
