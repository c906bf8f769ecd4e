package targetcontrol

import (
	"cmp"
	"context"
	"math"
	"slices"
)

// A search walks the tree of choices, targets first and then controls.
//
// Let R be the correlation matrix of the chosen stations, and a their change in
// standard deviations, zero at controls. With weights of any sign, N is z² over
// the gain a′R⁻¹a, at the weights R⁻¹a. One step of Gaussian elimination adds a
// station, so the last station of a choice costs a single division. The gain
// never falls as stations are added, and is never below that of the quadratic
// programme, which therefore runs only for choices that might be the best.
type search struct {
	ctx   context.Context
	m     Moments
	c     Candidates
	o     Options
	shift []float64 // Δ by station

	shared bool // some station is a candidate for both roles
	oneWay bool // all targets change in the same direction
	// signsDecide says that the best choice is among those whose R⁻¹a has the
	// signs asked for, since the others do no better than one of their subsets.
	signsDecide bool

	path    []int // the stations chosen, targets first
	targets int   // how many of them are targets
	levels  []*level
	spare   level
	weights []float64

	best     Selection
	bestGain float64 // the gain of best
	failure  error   // the first refusal by Optimize

	work, nextCheck, effort float64
	stopped                 bool
}

// A level is what remains once the stations before it on the path are
// eliminated. Only the entries of stations still open to choice are kept up.
type level struct {
	covariance [][]float64
	signal     []float64 // what remains of a, as a control
	gain       float64
	chosen     float64 // what remains of a at the station chosen here
	order      []int
	bounds     []float64
}

func newLevel(n int) level {
	l := level{covariance: make([][]float64, n), signal: make([]float64, n), bounds: make([]float64, n)}
	for i := range l.covariance {
		l.covariance[i] = make([]float64, n)
	}
	return l
}

func (s *search) level(depth int) *level {
	for len(s.levels) <= depth {
		l := newLevel(len(s.shift))
		s.levels = append(s.levels, &l)
	}
	return s.levels[depth]
}

// pivot is a station's remaining variance, kept positive for duplicates.
func (l *level) pivot(station int) float64 {
	if v := l.covariance[station][station]; v > 1e-13 {
		return v
	}
	return 1e-13
}

// eliminate makes next from l by taking in a station. next may be l itself.
// Before a last choice, the variances are all that is needed.
func (s *search) eliminate(next, l *level, station int, signal float64, open []int, variancesOnly bool) {
	row, inverse := l.covariance[station], 1/l.pivot(station)
	next.gain = l.gain + signal*signal*inverse
	for _, i := range open {
		from, to, factor := l.covariance[i], next.covariance[i], row[i]*inverse
		next.signal[i] = l.signal[i] - factor*signal
		if variancesOnly {
			to[i] = from[i] - factor*row[i]
			continue
		}
		for _, j := range open {
			to[j] = from[j] - factor*row[j]
		}
	}
	steps := 10 + 6*len(open)
	if !variancesOnly {
		steps += len(open) * len(open)
	}
	s.spend(float64(steps))
}

func (s *search) spend(steps float64) {
	if s.work += steps; s.work > s.nextCheck {
		s.nextCheck = s.work + 1e6
		s.stopped = s.work > s.effort || s.ctx.Err() != nil
	}
}

// A quadratic programme is worth its time as a bound only above this many choices.
const worthAProgramme = 1e5

func (s *search) branchOnTargets(open []int) {
	depth := len(s.path)
	l, left := s.level(depth), s.c.MaxTargets-depth
	for i, station := range open {
		if s.stopped {
			return
		}
		if !s.shared && s.oneWay && subsets(len(open)-i-1, left-1)*subsets(len(s.c.Controls), s.c.MaxControls) > worthAProgramme &&
			s.solvesRelaxed(slices.Concat(s.path, open[i:])) {
			return
		}
		s.path, s.targets = append(s.path, station), depth+1
		l.chosen = l.signal[station] + s.shift[station]/s.m.sd(station)
		controls, further := without(s.c.Controls, s.path), open[i+1:]
		if left == 1 {
			further = nil
		}
		next := s.level(depth + 1)
		s.eliminate(next, l, station, l.chosen, append(without(further, controls), controls...), false)
		s.spend(300)
		if next.gain > s.bestGain {
			s.consider()
		}
		s.branchOnControls(controls, s.c.MaxControls)
		s.branchOnTargets(further)
		s.path = s.path[:depth]
	}
}

func (s *search) branchOnControls(open []int, left int) {
	depth := len(s.path)
	l := s.level(depth)
	bounded := left >= 3 && len(open) > 0 // a shallower tree is quicker to walk than to bound
	if bounded {
		open = s.rank(l, open)
		if len(open) <= left && len(open) > 10 && l.bounds[0] > s.bestGain {
			s.try(s.path[:s.targets], slices.Concat(s.path[s.targets:], open))
			return
		}
	}
	for i, station := range open {
		if s.stopped || bounded && l.bounds[i] <= s.bestGain {
			return
		}
		signal := l.signal[station]
		promising := signal*signal > (s.bestGain-l.gain)*l.pivot(station)
		if !promising && left == 1 {
			continue
		}
		s.path, l.chosen = append(s.path, station), signal
		if promising {
			s.consider()
		}
		if left > 1 {
			s.eliminate(s.level(depth+1), l, station, signal, open[i+1:], left == 2)
			s.branchOnControls(open[i+1:], left-1)
		}
		s.path = s.path[:depth]
	}
}

// rank orders the open controls, most useful first, and sets l.bounds[i] to the
// gain with all of them from the i-th on, or to infinity where that cuts nothing.
func (s *search) rank(l *level, open []int) []int {
	for _, i := range open {
		l.bounds[i] = l.signal[i] * l.signal[i] / l.pivot(i)
	}
	l.order = append(l.order[:0], open...)
	slices.SortFunc(l.order, func(i, j int) int { return cmp.Compare(l.bounds[j], l.bounds[i]) })
	if s.spare.signal == nil {
		s.spare = newLevel(len(s.shift))
	}
	from := l
	for i, station := range slices.Backward(l.order) {
		s.eliminate(&s.spare, from, station, from.signal[station], l.order[:i], false)
		from, l.bounds[i] = &s.spare, s.spare.gain
		if l.bounds[i] > s.bestGain { // and so are the earlier bounds
			for earlier := range i {
				l.bounds[earlier] = math.Inf(1)
			}
			break
		}
	}
	return l.order
}

// consider tries the choice on the path, whose gain beats the best so far.
func (s *search) consider() {
	if !s.signsDecide || s.signsHold() {
		s.try(s.path[:s.targets], s.path[s.targets:])
	}
}

// signsHold finds R⁻¹a by back substitution, and reports whether the targets'
// weights share a sign, and the controls' too if they must.
func (s *search) signsHold() bool {
	last := len(s.path) - 1
	s.spend(float64(20 + 2*last*last))
	s.weights = slices.Grow(s.weights[:0], last+1)[:last+1]
	for d := last; d >= 0; d-- {
		l, station := s.levels[d], s.path[d]
		rest := l.chosen
		for later := d + 1; later <= last; later++ {
			rest -= l.covariance[station][s.path[later]] * s.weights[later]
		}
		s.weights[d] = rest / l.pivot(station)
		sameSide := d < last && d != s.targets-1
		if sameSide && (d < s.targets || s.o.NonNegativeControls) && s.weights[d]*s.weights[d+1] < 0 {
			return false
		}
	}
	return true
}
