package genetic

import (
	"context"
	"errors"
	"math"
	"reflect"
	"slices"
	"testing"
)

// rosenbrock is least where every gene is 1, at the end of a curved valley.
func rosenbrock(x []float64) (cost float64) {
	for i := range len(x) - 1 {
		across, along := x[i+1]-x[i]*x[i], 1-x[i]
		cost += 100*across*across + along*along
	}
	return cost
}

func box() []Bound { return slices.Repeat([]Bound{{-3, 3}}, 5) }

func minimize(t *testing.T, cost func([]float64) float64, options Options) Result {
	t.Helper()
	result, err := Minimize(t.Context(), box(), cost, options)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// The valley has a second, local minimum of cost 3.93, in which a search can end.
func TestUsuallyFindsTheGlobalMinimum(t *testing.T) {
	found := 0
	for seed := range uint64(10) {
		if got := minimize(t, rosenbrock, Options{Seed: seed, Generations: 400}); rosenbrock(got.Genes) < 1e-6 {
			found++
		}
	}
	if found < 9 {
		t.Errorf("%d of 10 seeds found it", found)
	}
}

func TestSeedAloneFixesTheResult(t *testing.T) {
	want := minimize(t, rosenbrock, Options{Seed: 7, Generations: 30, Threads: 1})
	for _, threads := range []int{2, 7, 100} {
		if got := minimize(t, rosenbrock, Options{Seed: 7, Generations: 30, Threads: threads}); !reflect.DeepEqual(got, want) {
			t.Errorf("%d threads gave %v, and one gave %v", threads, got, want)
		}
	}
	if reflect.DeepEqual(minimize(t, rosenbrock, Options{Seed: 8, Generations: 30}), want) {
		t.Error("another seed gave the same result")
	}
}

func TestKeepsToBoundsAndAvoidsNaN(t *testing.T) {
	got := minimize(t, func(x []float64) float64 { return math.Sqrt(x[0]) - x[1] }, Options{})
	if got.Genes[0] < 0 || got.Genes[1] > 3 || got.Cost > -2.99 {
		t.Errorf("got %+v, want a cost of -3", got)
	}
}

func TestIsNoWorseThanItsStart(t *testing.T) {
	if got := minimize(t, rosenbrock, Options{Generations: 1, Start: []float64{1, 1, 1, 1, 1}}); got.Cost != 0 {
		t.Errorf("got %+v", got)
	}
}

func TestStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if _, err := Minimize(ctx, box(), rosenbrock, Options{Progress: func(int, int) { cancel() }}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestBadInputIsRefused(t *testing.T) {
	for _, c := range []struct {
		bounds  []Bound
		options Options
	}{{}, {bounds: []Bound{{1, 0}}}, {bounds: []Bound{{0, math.Inf(1)}}}, {box(), Options{Population: 2}}, {box(), Options{Start: []float64{1}}}} {
		if _, err := Minimize(t.Context(), c.bounds, rosenbrock, c.options); err == nil {
			t.Errorf("accepted %+v", c)
		}
	}
	if _, err := Minimize(t.Context(), box(), func([]float64) float64 { return math.NaN() }, Options{}); err == nil {
		t.Error("found a minimum of NaN")
	}
}
