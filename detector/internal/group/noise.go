package group

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

// freedom is the degrees of freedom of the Student distribution that innovations are taken to follow.
const freedom = 4.0

// perSize is the scale of that distribution over the mean size of clipped innovations.
const perSize = 1.1

// mostMemory bounds the share of a lasting step that its own past predicts. Left
// alone, the fit on a river comes close to 1, since it is ruled by calm spells;
// a step would then count for one block and hardly after. The correlation that
// this leaves in the innovations is allowed for as redundancy.
func mostMemory(width int64) float64 {
	if width < 6*hour {
		return 0.95 // little changes from one short block to the next
	}
	return 0.8
}

// lagged holds what predicts the next residual: the latest two
// residuals, then running means over ever longer times.
type lagged struct {
	past [5]float64
}

func (r *lagged) push(residual float64) {
	steady := expect.Median3(residual, r.past[0], r.past[1]) // keeps a spike out of the means
	r.past[0], r.past[1] = residual, r.past[0]
	for i, blocks := range [...]float64{4, 16, 128} {
		r.past[2+i] += (steady - r.past[2+i]) / blocks
	}
}

// noise describes a model's residuals: how far the past predicts them, and how
// large the unpredicted rest, the innovation, is likely to be.
type noise struct {
	memory [5]float64 // coefficients of the lagged values
	// The innovation's scale is calm plus these times its recent size, its size
	// over longer, and the size of the move that the controls predict.
	volatility [3]float64
	calm       float64
	usual      float64 // the innovations' usual size
	level      float64 // standard deviation of the residuals themselves
	// redundancy is, by a step's age, how many times over the innovations hold the
	// same information: the variance of their sum, against that for independent ones.
	redundancy [horizon]float64
	earlyRatio float64 // that ratio in full, for a step of promptBlocks
}

func (n *noise) forecast(r *lagged) float64 { return floats.Dot(n.memory[:], r.past[:]) }

// signature returns the innovations that a unit step causes, by its age.
func (n *noise) signature() []float64 {
	var r lagged
	signature := make([]float64, horizon)
	for age := range signature {
		signature[age] = 1 - n.forecast(&r)
		r.push(1)
	}
	return signature
}

// expected returns the statistic to expect, at the usual noise, once a step has lasted so many blocks.
func (n *noise) expected(signature []float64, size float64, blocks int) float64 {
	sum := 0.0
	for _, effect := range signature[:blocks] {
		// This is close to the divergence between two Student distributions so far apart.
		z := effect * size / (perSize * n.usual)
		sum += (freedom + 1) / 2 * math.Log1p(z*z/(freedom+3))
	}
	return sum / n.redundancy[blocks-1]
}

// A filter turns residuals into innovations.
type filter struct {
	lagged     lagged
	volatility [3]float64
	block      int64 // of the latest point
	predicted  float64
	innovation float64
}

func newFilter(n *noise) filter {
	return filter{volatility: [3]float64{n.usual, n.usual}, block: never}
}

// prepare brings the filter up to a point, and returns the scale of its innovation.
// Over a gap the forecasts stand in for residuals, and the scale grows.
func (f *filter) prepare(n *noise, p point) float64 {
	missed := min(p.block-f.block-1, horizon)
	for range missed {
		f.lagged.push(min(max(n.forecast(&f.lagged), -10), 10))
	}
	if f.volatility[2] = 0; missed == 0 {
		f.volatility[2] = math.Abs(p.predicted - f.predicted)
	}
	scale := n.calm + floats.Dot(n.volatility[:], f.volatility[:])
	if missed > 0 {
		scale = max(scale, min(scale*math.Sqrt(float64(missed+1)), n.level))
	}
	return scale
}

// absorb returns a prepared point's innovation, and remembers the point.
func (f *filter) absorb(n *noise, p point) float64 {
	innovation := p.residual - n.forecast(&f.lagged)
	// The second bound keeps a large, lasting step from being taken for noise, and the third a spike.
	size := min(math.Abs(innovation), math.Abs(innovation-f.innovation)+1.5*n.usual, 8*max(f.volatility[1], n.usual))
	f.volatility[0] += (size - f.volatility[0]) / 4
	f.volatility[1] += (size - f.volatility[1]) / 32
	f.lagged.push(p.residual)
	f.block, f.predicted, f.innovation = p.block, p.predicted, innovation
	return innovation
}

func (f *filter) step(n *noise, p point) (innovation, scale float64) {
	scale = f.prepare(n, p)
	return f.absorb(n, p), scale
}

// surprisal is the negative log likelihood of an innovation, less a constant.
func surprisal(innovation, scale float64) float64 {
	z := innovation / scale
	return math.Log(scale) + (freedom+1)/2*math.Log1p(z*z/freedom)
}
