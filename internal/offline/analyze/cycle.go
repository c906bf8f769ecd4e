package analyze

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// removeCycles subtracts the yearly and the daily cycle, where the record shows one twice or more.
func (s *series) removeCycles() error {
	spread := stat.StdDev(s.values, nil)
	for _, cycle := range []struct {
		name    string
		seconds float64
	}{{"yearly", year}, {"daily", day}} {
		perCycle := math.Round(cycle.seconds / s.step)
		switch span := s.span(); {
		case perCycle < 2 || span < cycle.seconds/25:
		case span < 1.95*cycle.seconds:
			s.warnf("The record is too short to separate a %s cycle from a change: what is found may be that cycle.", cycle.name)
		case s.removeCycle(cycle.seconds, int(min(6, perCycle/2, float64(len(s.values)/8)))):
			s.about.CyclesRemoved = append(s.about.CyclesRemoved, cycle.name)
			if stat.StdDev(s.values, nil) < 1e-5*spread {
				return fmt.Errorf("it repeats the same %s cycle exactly, so there is no change to find", cycle.name)
			}
		}
	}
	return nil
}

// removeCycle fits harmonics of a period, and subtracts them if an F-test at 1% finds them.
// They are fitted together with a line, or they would take a sawtooth out of a trend.
func (s *series) removeCycle(period float64, harmonics int) bool {
	n, terms := len(s.values), 2+2*harmonics
	regressors := mat.NewDense(n, terms, nil)
	span := s.span()
	for i, t := range s.times {
		elapsed := secondsBetween(s.times[0], t)
		row := regressors.RawRowView(i)
		row[0], row[1] = 1, elapsed/span
		for h := 1; h <= harmonics; h++ {
			row[2*h], row[2*h+1] = math.Sincos(2 * math.Pi * float64(h) * elapsed / period)
		}
	}
	_, aboutLine := leastSquares(regressors.Slice(0, n, 0, 2), s.values)
	weights, aboutCycle := leastSquares(regressors, s.values)
	f := distuv.F{D1: float64(terms - 2), D2: float64(n - terms)}
	explained := aboutLine - aboutCycle
	if found := explained/f.D1 > f.Quantile(0.99)*aboutCycle/f.D2; !found || explained < 1e-9*float64(n)*stat.Variance(s.values, nil) {
		return false
	}
	cycle := make([]float64, n)
	for i := range cycle {
		cycle[i] = floats.Dot(regressors.RawRowView(i)[2:], weights[2:])
	}
	floats.AddConst(-stat.Mean(cycle, nil), cycle)
	floats.Sub(s.values, cycle)
	return true
}

// leastSquares returns the weights of the columns and the sum of squared residuals. A small ridge
// term fixes the weights of columns that the sampling cannot tell apart, as when only summers were measured.
func leastSquares(regressors mat.Matrix, values []float64) (weights []float64, squares float64) {
	n, terms := regressors.Dims()
	residuals := mat.NewVecDense(n, centred(values))
	var normal mat.SymDense
	normal.SymOuterK(1, regressors.T())
	for i := range terms {
		normal.SetSym(i, i, normal.At(i, i)+1e-9*float64(n))
	}
	var moments, fitted mat.VecDense
	moments.MulVec(regressors.T(), residuals)
	solution := mat.NewVecDense(terms, nil)
	var factors mat.Cholesky
	if !factors.Factorize(&normal) || factors.SolveVecTo(solution, &moments) != nil {
		solution.Zero()
	}
	fitted.MulVec(regressors, solution)
	residuals.SubVec(residuals, &fitted)
	return solution.RawVector().Data, mat.Dot(residuals, residuals)
}

func centred(values []float64) []float64 {
	result := append([]float64(nil), values...)
	floats.AddConst(-stat.Mean(values, nil), result)
	return result
}
