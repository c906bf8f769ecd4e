package experiments

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/gaugewatch/gaugewatch/models/maps"
	"github.com/gaugewatch/gaugewatch/models/synthetic"
)

// The ranges of synthetic.Generator, which the Bayes rule knows and no real rule does.
const (
	leastCV, greatestCV = 0.05, 0.3
	greatestShift       = 0.25
	greatestTrend       = 0.005
)

// greatestMean is the generator's cap on the mean. It is in the sensor's units, so a
// rule that uses it gives another answer when the units change.
const greatestMean = 20000

// The Bayes rule's grids. The last is of ln sin²θ, where θ is the angle between a
// sequence and a shape; its ends lie well beyond the generator's range of CV.
const (
	sizeSteps, cvSteps, angleSteps = 24, 24, 128
	firstAngle, lastAngle          = -8.0, -0.7
	angleStep                      = (lastAngle - firstAngle) / (angleSteps - 1)
)

// bayesRule is the rule that knows the generator of univariate sequences. No
// rule makes fewer false decisions, on average, than "changed if the ratio exceeds 1".
//
// A sequence y is normal about μ·m with an SD of μ·c, where the shape m is 1 + s·x for
// a step or ramp x of size s. The likelihood is summed over s and c on grids, and
// integrated over μ by Laplace's method. It depends on y only through the angle to m,
// so each shape has a table of it.
type bayesRule struct {
	length    int
	unchanged shape
	changes   []change
}

// change is one step or ramp, at each of its sizes.
type change struct {
	x      []float64
	shapes []shape
}

type shape struct {
	size          float64
	squares       float64 // Σm²
	logLikelihood [angleSteps]float64
}

func newBayesRule(anomaly maps.Anomaly, length int) *bayesRule {
	b := &bayesRule{length: length, unchanged: newShape(make([]float64, length), 0)}
	add := func(greatest float64, at func(i int) float64) {
		c := change{x: make([]float64, length)}
		for i := range c.x {
			c.x[i] = at(i)
		}
		for step := range sizeSteps {
			c.shapes = append(c.shapes, newShape(c.x, greatest*(float64(2*step+1)/sizeSteps-1)))
		}
		b.changes = append(b.changes, c)
	}
	if anomaly == maps.Trend {
		add(greatestTrend, func(i int) float64 { return float64(i) })
		return b
	}
	for split := synthetic.Margin; split <= length-synthetic.Margin; split++ {
		add(greatestShift, func(i int) float64 { return float64(max(0, min(i-split+1, 1))) })
	}
	return b
}

// newShape tabulates, up to a factor that all shapes share,
//
//	∫ dc/c · exp(−Σm²/2c²) ∫ dv · vⁿ⁻² exp(zv − v²/2)
//
// where v = |y|/(μc) and z = |m|·cos θ/c.
func newShape(x []float64, size float64) shape {
	s, power := shape{size: size}, float64(len(x)-2)
	for _, xi := range x {
		s.squares += (1 + size*xi) * (1 + size*xi)
	}
	var cvs, terms [cvSteps]float64
	for i := range cvs {
		// Even steps in ln c take care of dc/c.
		cvs[i] = leastCV * math.Pow(greatestCV/leastCV, (float64(i)+0.5)/cvSteps)
	}
	for a := range s.logLikelihood {
		projection := math.Sqrt(s.squares * (1 - math.Exp(firstAngle+float64(a)*angleStep)))
		for i, c := range cvs {
			z := projection / c
			v := (z + math.Sqrt(z*z+4*power)) / 2
			terms[i] = power*math.Log(v) + z*v - v*v/2 - math.Log(1+power/(v*v))/2 - s.squares/(2*c*c)
		}
		s.logLikelihood[a] = floats.LogSumExp(terms[:])
	}
	return s
}

// logRatio returns the logarithm of the likelihood ratio of a change to none,
// given a cap on the mean. With an infinite cap, the units of y do not matter.
func (b *bayesRule) logRatio(y []float64, meanCap float64) float64 {
	sum, squares := floats.Sum(y), floats.Dot(y, y)
	logLikelihood := func(s *shape, product float64) float64 {
		mean := product / s.squares
		residual := squares - mean*product
		at := (math.Log(residual/squares) - firstAngle) / angleStep
		a := max(0, min(int(at), angleSteps-2))
		value := s.logLikelihood[a] + (at-float64(a))*(s.logLikelihood[a+1]-s.logLikelihood[a])
		// The cap on μ takes the tail off its nearly normal integral.
		if z := (meanCap - mean) / math.Sqrt(residual/float64(b.length)/s.squares); z < 5 {
			value += math.Log(distuv.UnitNormal.CDF(z))
		}
		return value
	}
	unchanged, ratio := logLikelihood(&b.unchanged, sum), 0.0
	for _, c := range b.changes {
		product := floats.Dot(c.x, y)
		for i := range c.shapes {
			ratio += math.Exp(logLikelihood(&c.shapes[i], sum+c.shapes[i].size*product) - unchanged)
		}
	}
	return math.Log(ratio / float64(len(b.changes)*sizeSteps))
}
