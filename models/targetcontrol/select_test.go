package targetcontrol_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	tc "github.com/gaugewatch/gaugewatch/models/targetcontrol"
)

func indices(from, to int) (list []int) {
	for i := from; i < to; i++ {
		list = append(list, i)
	}
	return list
}

// everyChoice returns the fewest periods over all allowed choices. The
// candidate targets must be the first stations.
func everyChoice(m tc.Moments, c tc.Candidates, o tc.Options) float64 {
	sets := func(from []int, most int) (all [][]int) {
		for set := range uint(1) << len(from) {
			if bits.OnesCount(set) <= most || most == 0 {
				all = append(all, slices.DeleteFunc(slices.Clone(from), func(i int) bool { return set>>(i-from[0])&1 == 0 }))
			}
		}
		return all
	}
	best, allControls := math.Inf(1), sets(c.Controls, c.MaxControls)
	for _, targets := range sets(c.Targets, c.MaxTargets)[1:] {
		options := o
		if o.Expected != nil {
			options.Expected = nil
			for _, i := range targets {
				options.Expected = append(options.Expected, o.Expected[i])
			}
		}
		for _, controls := range allControls {
			if !slices.ContainsFunc(controls, func(i int) bool { return slices.Contains(targets, i) }) {
				best = min(best, must(tc.Optimize(must(m.Subset(targets, controls)), options)).Periods)
			}
		}
	}
	return best
}

func checkSelection(t *testing.T, m tc.Moments, c tc.Candidates, o tc.Options) {
	t.Helper()
	got, want := must(tc.Select(t.Context(), m, c, o)), everyChoice(m, c, o)
	near(t, fmt.Sprintf("%+v %+v: periods", c, o), got.Design.Periods, want, 1e-6*want)
	if !got.Exact || c.MaxTargets > 0 && len(got.Targets) > c.MaxTargets || c.MaxControls > 0 && len(got.Controls) > c.MaxControls {
		t.Errorf("%+v gave %+v", c, got)
	}
}

func TestSelectMatchesEveryChoice(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for run := range 120 {
		const n = 7
		m, split := must(tc.Estimate(simulatedRows(random, 30, n), 1)), 1+random.IntN(n)
		c := tc.Candidates{Targets: indices(0, split), Controls: indices(split, n), MaxTargets: random.IntN(4), MaxControls: random.IntN(5)}
		if run%2 == 0 {
			c.Controls = indices(random.IntN(split), n)
		}
		o := tc.Options{NonNegativeControls: random.IntN(2) == 0}
		switch run % 5 {
		case 0:
			for i := range split {
				o.Expected = append(o.Expected, m.Mean[i]*(0.02+0.2*random.Float64()))
			}
		case 1:
			m.Mean[0] *= -1
		}
		checkSelection(t, m, c, o)
	}
}

// These are large enough for the quadratic programme to cut branches.
func TestSelectWithOneSideUnlimited(t *testing.T) {
	m := must(tc.Estimate(simulatedRows(rand.New(rand.NewPCG(3, 4)), 60, 24), 1))
	for _, o := range []tc.Options{{}, {NonNegativeControls: true}} {
		manyTargets := tc.Candidates{Targets: indices(0, 20), Controls: indices(20, 24), MaxControls: 1}
		manyControls := tc.Candidates{Targets: indices(0, 4), Controls: indices(4, 24), MaxTargets: 1}
		overControls, overTargets := math.Inf(1), math.Inf(1)
		for i := range 4 {
			overControls = min(overControls, must(tc.Optimize(must(m.Subset(manyTargets.Targets, []int{20 + i})), o)).Periods)
			overTargets = min(overTargets, must(tc.Optimize(must(m.Subset([]int{i}, manyControls.Controls)), o)).Periods)
		}
		near(t, "one control", must(tc.Select(t.Context(), m, manyTargets, o)).Design.Periods, overControls, 1e-6*overControls)
		near(t, "one target", must(tc.Select(t.Context(), m, manyControls, o)).Design.Periods, overTargets, 1e-6*overTargets)
	}
}

func TestSelectFindsKochsBestPair(t *testing.T) {
	c := tc.Candidates{Targets: []int{0, 1}, Controls: []int{2, 3}, MaxTargets: 1, MaxControls: 1}
	got := must(tc.Select(t.Context(), koch(t, 3), c, tc.Options{}))
	near(t, "periods", got.Design.Periods, 7.9353, 6e-5)
	if chosen := slices.Concat(got.Targets, got.Controls); !slices.Equal(chosen, []int{0, 2}) {
		t.Errorf("chose %v, want Yellow Creek and the North Fork", chosen)
	}
}

func TestSelectSaysWhenItStopsEarly(t *testing.T) {
	m := must(tc.Estimate(simulatedRows(rand.New(rand.NewPCG(5, 6)), 80, 40), 1))
	c := tc.Candidates{Targets: indices(0, 40), Controls: indices(0, 40), MaxTargets: 6, MaxControls: 6, Effort: 0.02}
	if got := must(tc.Select(t.Context(), m, c, tc.Options{})); got.Exact || len(got.Targets) == 0 {
		t.Errorf("got %+v, want a design that is not called exact", got)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := tc.Select(ctx, m, c, tc.Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled search returned %v", err)
	}
}

func TestSelectRefusesBadCandidates(t *testing.T) {
	m := must(tc.Estimate(simulatedRows(rand.New(rand.NewPCG(7, 8)), 20, 3), 1))
	for _, c := range []tc.Candidates{{}, {Targets: []int{3}}, {Targets: []int{0, 0}}, {Targets: []int{0}, Controls: []int{-1}}, {Targets: []int{0}, MaxTargets: -1}} {
		if _, err := tc.Select(t.Context(), m, c, tc.Options{}); err == nil {
			t.Errorf("%+v was accepted", c)
		}
	}
}
