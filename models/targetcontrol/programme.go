package targetcontrol

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// ridge is added to the unit diagonal, so that a singular matrix still has one
// optimum: of all the equally good ones, that with the smallest weights.
const ridge = 1e-10

// A programme is to minimize x′Hx, keeping a′x as it is at start for each
// equality a, and the first bounded unknowns non-negative.
type programme struct {
	hessian    *mat.SymDense // positive semidefinite, with a unit diagonal
	equalities [][]float64   // orthonormal
	start      []float64     // feasible
	bounded    int
}

// hold adds an equality, unless the earlier ones imply it.
func (p *programme) hold(row []float64) {
	size := floats.Norm(row, 2)
	for _, earlier := range p.equalities {
		floats.AddScaled(row, -floats.Dot(row, earlier), earlier)
	}
	if rest := floats.Norm(row, 2); rest > 1e-7*size && rest > roundoff {
		floats.Scale(1/rest, row)
		p.equalities = append(p.equalities, row)
	}
}

// solve is the primal active-set method. It walks towards the optimum of the
// unknowns not pinned at zero, pins one that reaches zero on the way, and at the
// optimum frees the one whose multiplier is most negative, until none is.
func (p *programme) solve() ([]float64, error) {
	x := slices.Clone(p.start)
	pinned := make([]bool, len(x))
	for range 100 * len(x) {
		optimum, multipliers, ok := p.optimumWith(pinned)
		if !ok {
			break
		}
		tolerance := 1e-12 * floats.Norm(optimum, 1)
		step, blocking := 1.0, -1
		for i := range p.bounded {
			if optimum[i] < -tolerance {
				if reach := x[i] / (x[i] - optimum[i]); reach < step {
					step, blocking = reach, i
				}
			}
		}
		for i := range x {
			if x[i] += step * (optimum[i] - x[i]); i < p.bounded {
				x[i] = max(x[i], 0)
			}
		}
		if blocking >= 0 {
			x[blocking], pinned[blocking] = 0, true
			continue
		}
		worst := floats.MinIdx(multipliers)
		if multipliers[worst] >= -tolerance {
			return x, nil
		}
		pinned[worst] = false
	}
	return nil, errors.New("the weights cannot be computed, because some stations nearly duplicate others; leave those out")
}

// optimumWith solves the Karush-Kuhn-Tucker equations with some unknowns pinned
// at zero. It also returns the multipliers of those, and zero for the others.
func (p *programme) optimumWith(pinned []bool) (x, multipliers []float64, ok bool) {
	n := len(pinned)
	size := n + len(p.equalities)
	system, right := mat.NewDense(size, size, nil), mat.NewVecDense(size, nil)
	for k, row := range p.equalities {
		right.SetVec(n+k, floats.Dot(row, p.start))
	}
	for i := range n {
		// The column of a pinned unknown stands for its multiplier.
		if pinned[i] {
			system.Set(i, i, -1)
		} else {
			for j := range n {
				system.Set(j, i, p.hessian.At(j, i))
			}
			system.Set(i, i, 1+ridge)
		}
		for k, row := range p.equalities {
			system.Set(i, n+k, row[i])
			if !pinned[i] {
				system.Set(n+k, i, row[i])
			}
		}
	}
	var solution mat.VecDense
	if solution.SolveVec(system, right) != nil {
		return nil, nil, false
	}
	x, multipliers = make([]float64, n), make([]float64, n)
	for i := range n {
		if pinned[i] {
			multipliers[i] = solution.AtVec(i)
		} else {
			x[i] = solution.AtVec(i)
		}
	}
	return x, multipliers, finite(x...)
}
