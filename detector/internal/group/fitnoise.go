package group

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// promptBlocks is the age up to which finding a step counts as prompt.
const promptBlocks = horizon / 8

// fitNoise learns the behaviour of the residuals of a model with so many parameters.
func fitNoise(points []point, parameters int, change, mostMemory float64) (noise, error) {
	residuals := make([]float64, len(points))
	for i, p := range points {
		residuals[i] = p.residual
	}
	// Finer noise than this says nothing about the change, and a sensor's resolution can fake it.
	floor := change / 200
	n := noise{level: max(spread(residuals), floor)}
	n.calm, n.usual = n.level, n.level
	for range 3 {
		if err := n.fitMemory(points, mostMemory); err != nil {
			return n, err
		}
		if err := n.fitScale(points, floor); err != nil {
			return n, err
		}
	}
	// Fresh blocks are predicted less well than those that were fitted.
	inflation := 1 + float64(parameters+2)/float64(len(points))
	n.calm, n.level = n.calm*inflation, n.level*inflation
	floats.Scale(inflation, n.volatility[:])
	return n, nil
}

// fitRedundancy compares the score of a step, at onsets all over the baseline,
// with what it would be for independent innovations. Shortness, from 0 to 1, adds
// to it for what the baseline cannot yet show.
func (n *noise) fitRedundancy(points []point, shortness float64) {
	f, signature, scores := newFilter(n), n.signature(), make([]float64, len(points))
	for i, p := range points {
		innovation, scale := f.step(n, p)
		scores[i] = innovation / (freedom*scale*scale + innovation*innovation)
	}
	var seen, independent [horizon]float64
	for onset := 0; onset < len(scores); onset += 4 {
		var sum, squares float64
		for age, score := range scores[onset:min(onset+horizon, len(scores))] {
			score *= signature[age]
			sum, squares = sum+score, squares+score*score
			seen[age] += sum * sum
			independent[age] += squares
		}
	}
	most := 1.0
	for age := range n.redundancy {
		if independent[age] > 0 && age < len(points)/4 {
			most = max(most, seen[age]/independent[age])
		}
		if age < promptBlocks {
			n.earlyRatio = most
		}
		// Only a third of the ratio's logarithm counts while a step is recent, and all
		// that it gains later. Slow wander would otherwise spend the budget on late alerts.
		n.redundancy[age] = math.Cbrt(n.earlyRatio) * most / n.earlyRatio * (1 + shortness*math.Log(float64(1+age)))
	}
}

// fitMemory is one pass of weighted least squares for the memory. Longer means
// join in as the points come to cover them several times.
func (n *noise) fitMemory(points []point, mostMemory float64) error {
	terms := 1
	for _, needed := range [...]int{48, 64, 160, 1024} {
		if len(points) >= needed {
			terms++
		}
	}
	data := table{outcomes: 1, columns: 1 + terms, cells: make([]float64, 0, len(points)*(1+terms))}
	f, weights := newFilter(n), make([]float64, len(points))
	for i, p := range points {
		scale := f.prepare(n, p)
		data.cells = append(append(data.cells, p.residual), f.lagged.past[:terms]...)
		extreme := max(math.Abs(f.lagged.past[0]), math.Abs(f.lagged.past[1])) / (6 * n.level)
		innovation := f.absorb(n, p)
		weights[i] = 1 / (freedom*scale*scale + innovation*innovation) / max(extreme*extreme*extreme*extreme, 1)
	}
	r, err := data.regress(weights, 1e-4, false)
	if err != nil {
		return err
	}
	copy(n.memory[:], r.coefficients)
	if total := floats.Sum(n.memory[:]); total > mostMemory {
		floats.Scale(mostMemory/total, n.memory[:])
	}
	return nil
}

// fitScale regresses the size of the innovations on the signs of volatility.
func (n *noise) fitScale(points []point, floor float64) error {
	data := table{outcomes: 1, columns: 1 + len(n.volatility), cells: make([]float64, 0, len(points)*4)}
	f, weights, sizes := newFilter(n), make([]float64, len(points)), make([]float64, len(points))
	for i, p := range points {
		scale := f.prepare(n, p)
		volatility := f.volatility
		sizes[i] = min(math.Abs(f.absorb(n, p)), 4*scale)
		data.cells = append(append(data.cells, sizes[i]), volatility[:]...)
		weights[i] = 1 / (scale * scale)
	}
	n.usual = max(floats.Sum(sizes)/float64(len(sizes)), floor)
	if len(points) < 100 {
		n.calm, n.volatility = perSize*n.usual/2, [3]float64{0, perSize / 2, 0}
		return nil
	}
	r, err := data.regress(weights, 0.01, true)
	if err != nil {
		return err
	}
	n.calm = max(perSize*r.intercept, n.usual/10, floor)
	floats.ScaleTo(n.volatility[:], perSize, r.coefficients)
	return nil
}
