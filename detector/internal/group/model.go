package group

import (
	"math"
	"slices"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

// A scale maps a member's values to ones in which a relative change is a shift:
// gain·asinh(x/knee). That is a logarithm well above the knee and linear below
// it, so zeros and negative values need no special case.
type scale struct{ knee, gain float64 }

func (s scale) apply(x float64) float64 {
	ratio := math.Abs(x / s.knee)
	return math.Copysign(s.gain*math.Log(ratio+math.Sqrt(ratio*ratio+1)), x) // several times faster than math.Asinh
}

func (s scale) invert(u float64) float64 { return s.knee * math.Sinh(min(max(u/s.gain, -200), 200)) }

func (s scale) signed() bool { return s.gain > 1 }

// scaleFor suits a scale to a member's values, which it reorders.
func scaleFor(values []float64) scale {
	slices.Sort(values)
	low, high := values[len(values)/50], values[len(values)-1-len(values)/50]
	size := 0.0
	for _, v := range values {
		size += math.Abs(min(max(v, low), high)) / float64(len(values))
	}
	switch {
	case size == 0:
		return scale{1e-9, 1}
	case low < -size/10: // a change is then relative to the usual size
		return scale{10 * size, 10}
	case low < size/20:
		return scale{size / 5, 1}
	}
	return scale{size / 100, 1}
}

// A term is one member's part in a model.
type term struct {
	member int
	scale  scale
	delay  int // of a control: its travel time to the targets, in blocks
}

// taps is how many predictors each control gives to a model with memory.
const taps = 5

// A model predicts the weighted targets from the controls and the calendar, and
// knows how what is left over behaves. One without targets has not been fitted.
type model struct {
	targets, controls []term
	memory            bool    // the controls' earlier values are predictors too
	cycles            []int64 // periods of the harmonics
	weights           []float64
	coefficients      []float64 // of the predictors
	intercept         float64
	noise             noise
	rows              int // that it was fitted on
}

func (m *model) fitted() bool { return len(m.targets) > 0 }

func (m *model) tapsEach() int {
	if m.memory {
		return taps
	}
	return 1
}

func (m *model) predictors() int { return len(m.controls)*m.tapsEach() + 2*len(m.cycles) }

func (m *model) members() []int {
	var members []int
	for _, t := range slices.Concat(m.targets, m.controls) {
		members = append(members, t.member)
	}
	return members
}

// variables appends a row's scaled targets, then its predictors. It reports false when one is missing.
func (m *model) variables(dst []float64, a *aligner, row int) ([]float64, bool) {
	h := &a.history
	for _, t := range m.targets {
		if !h.has(t.member, row) {
			return dst, false
		}
		dst = append(dst, t.scale.apply(float64(h.values[t.member][row])))
	}
	for _, c := range m.controls {
		arriving := h.before(c.member, row, c.delay)
		if math.IsNaN(arriving) {
			return dst, false
		}
		now := c.scale.apply(arriving)
		if dst = append(dst, now); !m.memory {
			continue
		}
		at := func(lag int) float64 {
			if value := h.before(c.member, row, max(c.delay+lag, 0)); !math.IsNaN(value) {
				return value
			}
			return arriving
		}
		// A river rises otherwise than it falls, and remembers the last few blocks.
		previous, next := c.scale.apply(at(1)), 0.0
		if c.delay > 0 {
			next = c.scale.apply(at(-1)) - now
		}
		dst = append(dst, previous-now, next, c.scale.apply(expect.Median3(at(2), at(4), at(7)))-now, max(now-previous, 0))
	}
	for _, period := range m.cycles {
		sin, cos := math.Sincos(2 * math.Pi * float64(expect.FloorMod(a.grid.middle(h.blocks[row]), period)) / float64(period))
		dst = append(dst, sin, cos)
	}
	return dst, true
}

// A point is one block as a model sees it.
type point struct {
	block               int64
	predicted, residual float64 // their sum is the weighted targets
}

func (m *model) pointOf(block int64, variables []float64) point {
	p := point{block: block, predicted: m.intercept}
	for i, c := range m.coefficients {
		p.predicted += c * variables[len(m.weights)+i]
	}
	for i, w := range m.weights {
		p.residual += w * variables[i]
	}
	p.residual -= p.predicted
	return p
}

// dry reports whether the targets are near zero, and were expected to be. No relative change shows then.
func (m *model) dry(p point) bool {
	return max(p.predicted, p.predicted+p.residual) < 1 && !slices.ContainsFunc(m.targets, func(t term) bool { return t.scale.signed() })
}

// points appends the usable rows in a range.
func (m *model) points(dst []point, a *aligner, from, to int) []point {
	var room [64]float64
	for row := max(from, 0); row < to; row++ {
		if variables, ok := m.variables(room[:0], a, row); ok && !a.history.excluded[row] {
			if p := m.pointOf(a.history.blocks[row], variables); !m.dry(p) {
				dst = append(dst, p)
			}
		}
	}
	return dst
}

// median reorders values, of which there must be some.
func median(values []float64) float64 {
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}
