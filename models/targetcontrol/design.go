package targetcontrol

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"
)

// Options describe the change and the test. The zero value is the papers' case:
// a 10% change, a one-sided test at 5%, power 0.5 and free control weights.
type Options struct {
	Change   float64 // relative; zero means 0.1
	Alpha    float64 // zero means 0.05
	Power    float64 // zero means 0.5
	TwoSided bool
	// Expected replaces Change with the change Δ expected at each target, in its
	// own units. Optimal weights then also keep wₜ′Δ = ΣΔ.
	Expected []float64
	// NonNegativeControls keeps control weights from going below zero, as Koch
	// et al. do. That costs periods on paper, but overfits less.
	NonNegativeControls bool
}

// Weights combine the stations of each side.
type Weights struct{ Targets, Controls []float64 }

// EqualWeights gives every station the weight 1.
func EqualWeights(m Moments) Weights {
	return Weights{
		Targets:  slices.Repeat([]float64{1}, max(m.Targets, 0)),
		Controls: slices.Repeat([]float64{1}, max(len(m.Mean)-m.Targets, 0)),
	}
}

// A Design is a set of weights and what it achieves.
type Design struct {
	Weights  Weights
	Periods  float64 // N, not rounded
	Slope    float64 // of Y on X; zero without controls
	Variance float64 // of Y given X
	Shift    float64 // the change in Y that is looked for
	// Condition is the condition number of the stations' correlation matrix. The
	// larger it is, the more estimated weights fit the sample's noise. A singular
	// matrix gives about 1e10 or more.
	Condition float64
}

// Evaluate returns the design that the given weights make.
func Evaluate(m Moments, w Weights, o Options) (Design, error) {
	_, condition, err := m.correlation()
	if err != nil {
		return Design{}, err
	}
	if err := o.check(m); err != nil {
		return Design{}, err
	}
	if len(w.Targets) != m.Targets || len(w.Controls) != len(m.Mean)-m.Targets || !finite(w.Targets...) || !finite(w.Controls...) {
		return Design{}, fmt.Errorf("give a finite weight for each of the %d targets and %d controls", m.Targets, len(m.Mean)-m.Targets)
	}
	return evaluate(m, w, o, condition)
}

func evaluate(m Moments, w Weights, o Options, condition float64) (Design, error) {
	covariance := func(a []float64, aFrom int, b []float64, bFrom int) (sum float64) {
		for i := range a {
			sum += a[i] * floats.Dot(m.Covariance[aFrom+i][bFrom:bFrom+len(b)], b)
		}
		return sum
	}
	d := Design{Weights: w, Variance: covariance(w.Targets, 0, w.Targets, 0), Condition: condition}
	spread := math.Sqrt(max(d.Variance, 0))
	if controls := covariance(w.Controls, m.Targets, w.Controls, m.Targets); controls > 0 {
		cross := covariance(w.Targets, 0, w.Controls, m.Targets)
		d.Slope = cross / controls
		d.Variance -= d.Slope * cross
	}
	d.Variance = max(d.Variance, 0)
	if o.Expected != nil {
		d.Shift = floats.Dot(w.Targets, o.Expected)
	} else {
		d.Shift = cmp.Or(o.Change, 0.1) * floats.Dot(w.Targets, m.Mean[:m.Targets])
	}
	if math.Abs(d.Shift) <= roundoff*spread {
		return Design{}, errNoShift
	}
	z := o.quantiles()
	d.Periods = z * z * d.Variance / d.Shift / d.Shift
	if !finite(d.Periods, d.Slope, d.Shift) {
		return Design{}, errors.New("the weights or moments are too large to compute with; use larger units")
	}
	return d, nil
}

var errNoShift = errors.New("the change looked for comes to zero in the combined targets, as it does when their mean is near zero; " +
	"give the change expected at each target in its own units, all in one direction")

// quantiles returns z₁₋α + z₁₋β.
func (o Options) quantiles() float64 {
	return distuv.UnitNormal.Quantile(cmp.Or(o.Power, 0.5)) - distuv.UnitNormal.Quantile(o.tail())
}

func (o Options) tail() float64 {
	if o.TwoSided {
		return cmp.Or(o.Alpha, 0.05) / 2
	}
	return cmp.Or(o.Alpha, 0.05)
}

func (o Options) check(m Moments) error {
	switch {
	case !finite(o.Change):
		return fmt.Errorf("the change is %v; give a fraction, such as 0.1 for 10%%", o.Change)
	case !(o.Alpha >= 0 && o.Alpha < 1):
		return fmt.Errorf("alpha is %v; give a probability between 0 and 1, such as 0.05", o.Alpha)
	case !(o.Power >= 0 && o.Power < 1):
		return fmt.Errorf("power is %v; give a probability between 0 and 1, such as 0.5", o.Power)
	case cmp.Or(o.Power, 0.5) <= o.tail():
		return fmt.Errorf("a power of %v is no more than the test's chance of a false alarm; raise it or lower alpha", cmp.Or(o.Power, 0.5))
	case o.Expected != nil && (len(o.Expected) != m.Targets || !finite(o.Expected...)):
		return fmt.Errorf("give a finite expected change for each of the %d targets", m.Targets)
	}
	return nil
}

// Optimize returns the design with the fewest periods among those with wₜ ≥ 0.
//
// The papers iterate towards a local answer. But the bracket in N is the least
// Var(wₜ′y − b′x) over b, which is convex in (wₜ, b), so one quadratic programme
// gives the global optimum; non-negative controls take two, b ≥ 0 and b ≤ 0.
//
// Each side is scaled so that w′μ = Σμ, as equal weights are. Controls whose
// means do not allow that, being near zero or of both signs, get absolute weights
// that average 1. In any case Slope times the control weights is b. Stations
// that duplicate each other share their weight, and a constant control gets none.
func Optimize(m Moments, o Options) (Design, error) {
	correlation, condition, err := m.correlation()
	if err != nil {
		return Design{}, err
	}
	if err := o.check(m); err != nil {
		return Design{}, err
	}
	p, err := newProgramme(m, o, correlation)
	if err != nil {
		return Design{}, err
	}
	directions := []float64{1}
	if o.NonNegativeControls && len(m.Mean) > m.Targets {
		directions = []float64{1, -1}
	}
	var best Design
	for i, direction := range directions {
		// The unknowns are wₜ and direction·b, each times its station's SD.
		for t := range m.Targets {
			for c := m.Targets; c < len(m.Mean); c++ {
				p.hessian.SetSym(t, c, -direction*correlation.At(t, c))
			}
		}
		x, err := p.solve()
		if err != nil {
			return Design{}, err
		}
		d, err := evaluate(m, weightsOf(m, x, o), o, condition)
		if err != nil {
			return Design{}, err
		}
		if i == 0 || d.Periods < best.Periods {
			best = d
		}
	}
	return best, nil
}

// newProgramme poses the problem in standardized units, starting from equal weights.
func newProgramme(m Moments, o Options, correlation *mat.SymDense) (programme, error) {
	n := len(m.Mean)
	p := programme{hessian: mat.NewSymDense(n, nil), start: make([]float64, n), bounded: m.Targets}
	p.hessian.CopySym(correlation)
	if o.NonNegativeControls {
		p.bounded = n
	}
	for i := range m.Targets {
		p.start[i] = m.sd(i)
	}
	spread := floats.Sum(p.start)
	held := [][]float64{m.Mean[:m.Targets]}
	if o.Expected != nil {
		held = [][]float64{o.Expected, held[0]}
	}
	if math.Abs(floats.Sum(held[0])) <= roundoff*spread {
		return p, errNoShift
	}
	for _, values := range held {
		row := make([]float64, n)
		floats.DivTo(row[:m.Targets], values, p.start[:m.Targets])
		p.hold(row)
	}
	return p, nil
}

// weightsOf turns the programme's solution back into the stations' units.
func weightsOf(m Moments, x []float64, o Options) Weights {
	for i := range x {
		if m.varies(i) {
			x[i] /= m.sd(i)
		} else {
			x[i] = 0
		}
	}
	w := Weights{Targets: x[:m.Targets:m.Targets], Controls: x[m.Targets:]}
	size := floats.Norm(w.Controls, 1)
	if size == 0 {
		return w
	}
	means, spread := m.Mean[m.Targets:], 0.0
	for i, weight := range w.Controls {
		spread += math.Abs(weight) * m.sd(m.Targets+i)
	}
	combined := floats.Dot(w.Controls, means)
	scale := floats.Sum(means) / combined
	if math.Abs(combined) <= 1e-6*spread || math.Abs(floats.Sum(means)) <= roundoff*floats.Norm(means, 1) || o.NonNegativeControls && scale < 0 {
		scale = float64(len(means)) / size
	}
	floats.Scale(scale, w.Controls)
	return w
}
