package targetcontrol

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
)

// Candidates are the stations to choose from, as indices into [Moments.Mean].
// A station may be in both lists; it is then chosen for one role at most.
type Candidates struct {
	Targets, Controls       []int
	MaxTargets, MaxControls int // zero means no limit
	// Effort bounds a large search, in billions of arithmetic steps, so that the
	// result does not depend on the machine. Zero means 10.
	Effort float64
}

// A Selection is the best set of stations found.
type Selection struct {
	Targets, Controls []int // ascending, and in the order of Design.Weights
	Design            Design
	// Exact says that no other choice takes fewer periods.
	Exact bool
}

// Searches among at most this many choices run to the end, whatever the effort.
// The lower figure holds where each choice may need a quadratic programme.
const alwaysExact, alwaysExactByProgramme = 2e7, 1e5

// Select returns the targets and controls that reveal the change soonest. It
// ignores m.Targets, and o.Expected, if set, follows c.Targets.
//
// The search is branch and bound. It is always exact up to 20 million possible
// choices (100,000 with expected changes, or means of both signs), and beyond
// that whenever it ends within c.Effort. Otherwise it returns the best it met,
// improved by adding and exchanging single stations.
func Select(ctx context.Context, m Moments, c Candidates, o Options) (Selection, error) {
	s, err := newSearch(ctx, m, c, o)
	if err != nil {
		return Selection{}, err
	}
	if s.shared || !s.signsDecide || !s.solvesRelaxed(c.Targets) {
		s.startSmall()
		s.climb()
		// With the best targets first, the later branches lack them and are cut early.
		first := slices.Clone(s.best.Targets)
		s.branchOnTargets(append(first, without(c.Targets, first)...))
	}
	exact := !s.stopped
	if !exact { // the last find has not been improved on yet
		s.effort, s.stopped = s.effort*1.1, false
		s.climb()
	}
	if err := ctx.Err(); err != nil {
		return Selection{}, fmt.Errorf("choosing stations: %w", err)
	}
	if s.best.Targets == nil {
		return Selection{}, cmp.Or(s.failure, errors.New("the search ended before it found any design; raise the effort"))
	}
	s.best.Exact = exact
	return s.best, nil
}

func newSearch(ctx context.Context, m Moments, c Candidates, o Options) (*search, error) {
	m.Targets = len(m.Mean)
	if c.MaxTargets < 0 || c.MaxControls < 0 || !(c.Effort >= 0) {
		return nil, errors.New("the limits on targets, controls and effort cannot be negative")
	}
	for _, side := range [][]int{c.Targets, c.Controls} {
		if len(slices.Compact(slices.Sorted(slices.Values(side)))) != len(side) {
			return nil, errors.New("a station is listed twice for one role; list it once")
		}
	}
	order := slices.Concat(c.Targets, without(c.Controls, c.Targets))
	pool, err := m.Subset(c.Targets, order[len(c.Targets):])
	if err != nil {
		return nil, err
	}
	correlation, _, err := pool.correlation()
	if err := cmp.Or(err, o.check(pool)); err != nil {
		return nil, err
	}
	c.MaxTargets = min(cmp.Or(c.MaxTargets, len(c.Targets)), len(c.Targets))
	c.MaxControls = min(cmp.Or(c.MaxControls, len(c.Controls)), len(c.Controls))
	n := len(m.Mean)
	s := &search{ctx: ctx, m: m, c: c, o: o, shift: make([]float64, n), shared: len(order) < len(c.Targets)+len(c.Controls)}
	for i, station := range c.Targets {
		s.shift[station] = cmp.Or(o.Change, 0.1) * m.Mean[station]
		if o.Expected != nil {
			s.shift[station] = o.Expected[i]
		}
	}
	s.oneWay = slices.Min(s.shift) >= 0 || slices.Max(s.shift) <= 0
	s.signsDecide = s.oneWay && o.Expected == nil

	root := s.level(0)
	for a, i := range order {
		for b, j := range order {
			root.covariance[i][j] = correlation.At(a, b)
		}
	}
	s.effort = cmp.Or(c.Effort, 10) * 1e9
	choices := subsets(len(c.Targets), c.MaxTargets) * subsets(len(c.Controls), c.MaxControls)
	if choices <= alwaysExactByProgramme || s.signsDecide && choices <= alwaysExact {
		s.effort = math.Inf(1)
	}
	return s, nil
}

// subsets counts the sets of at most k out of n.
func subsets(n, k int) float64 {
	sum, term := 1.0, 1.0
	for i := range min(k, n) {
		term *= float64(n-i) / float64(i+1)
		sum += term
	}
	return sum
}

func without(list, unwanted []int) []int {
	return slices.DeleteFunc(slices.Clone(list), func(i int) bool { return slices.Contains(unwanted, i) })
}

// optimize solves the quadratic programme for one choice. A relaxed one keeps
// only wₜ′Δ, so that adding a station can never lengthen the time.
func (s *search) optimize(targets, controls []int, relaxed bool) (Design, bool) {
	size := float64(len(targets) + len(controls))
	s.spend(2e4 + 40*size*size*size)
	m, err := s.m.Subset(targets, controls)
	if err != nil {
		return Design{}, false // no targets
	}
	o := s.o
	if o.Expected != nil {
		o.Expected = nil
		for _, station := range targets {
			o.Expected = append(o.Expected, s.shift[station])
		}
		if relaxed {
			copy(m.Mean, o.Expected)
		}
	}
	d, err := Optimize(m, o)
	s.failure = cmp.Or(s.failure, err)
	return d, err == nil
}

// try keeps a choice if it is the best so far, less the stations it gives no weight.
func (s *search) try(targets, controls []int) {
	targets, controls = slices.Sorted(slices.Values(targets)), slices.Sorted(slices.Values(controls))
	d, ok := s.optimize(targets, controls, false)
	if !ok || s.gainOf(d) <= s.bestGain {
		return
	}
	// Under two equalities, even a target without weight counts, through ΣΔ/Σμ.
	usedTargets, usedControls := targets, weighted(controls, d.Weights.Controls)
	if s.signsDecide {
		usedTargets = weighted(targets, d.Weights.Targets)
	}
	if len(usedTargets)+len(usedControls) < len(targets)+len(controls) {
		if smaller, ok := s.optimize(usedTargets, usedControls, false); ok {
			targets, controls, d = usedTargets, usedControls, smaller
		}
	}
	s.best = Selection{Targets: targets, Controls: controls, Design: d}
	s.bestGain = s.gainOf(d) * (1 + roundoff)
}

func (s *search) gainOf(d Design) float64 {
	z := s.o.quantiles()
	return z * z / d.Periods
}

func weighted(stations []int, weights []float64) (used []int) {
	for i, station := range stations {
		if weights[i] != 0 {
			used = append(used, station)
		}
	}
	return used
}

// solvesRelaxed lets in all of the given targets and every control. It reports
// whether that settles every choice among them: either it is no better than the
// best so far, or it happens to keep within the limits.
func (s *search) solvesRelaxed(targets []int) bool {
	d, ok := s.optimize(targets, s.c.Controls, true)
	if !ok {
		return false
	}
	if s.gainOf(d) <= s.bestGain {
		return true
	}
	targets, controls := weighted(targets, d.Weights.Targets), weighted(s.c.Controls, d.Weights.Controls)
	if !s.signsDecide || len(targets) > s.c.MaxTargets || len(controls) > s.c.MaxControls {
		return false
	}
	s.try(targets, controls)
	return true
}

// startSmall gives a large search the best of a small one to beat.
func (s *search) startSmall() {
	const small = 4
	if math.IsInf(s.effort, 1) || max(s.c.MaxTargets, s.c.MaxControls) <= small {
		return
	}
	c := s.c
	c.MaxTargets, c.MaxControls, c.Effort = min(c.MaxTargets, small), min(c.MaxControls, small), s.effort/1e9/10
	if best, err := Select(s.ctx, s.m, c, s.o); err == nil {
		s.try(best.Targets, best.Controls)
	}
}

// climb adds or exchanges one station at a time for as long as that helps.
func (s *search) climb() {
	for before := -1.0; s.bestGain > before; {
		before = s.bestGain
		targets, controls := s.best.Targets, s.best.Controls
		used := slices.Concat(targets, controls)
		for _, changed := range neighbours(targets, without(s.c.Targets, used), s.c.MaxTargets) {
			if !s.stopped {
				s.try(changed, controls)
			}
		}
		for _, changed := range neighbours(controls, without(s.c.Controls, used), s.c.MaxControls) {
			if !s.stopped {
				s.try(targets, changed)
			}
		}
	}
}

// neighbours lists a side with one spare station added, or exchanged once it is full.
func neighbours(side, spare []int, limit int) (sides [][]int) {
	for _, station := range spare {
		if len(side) < limit {
			sides = append(sides, append(slices.Clone(side), station))
			continue
		}
		for i := range side {
			sides = append(sides, slices.Replace(slices.Clone(side), i, i+1, station))
		}
	}
	return sides
}
