package targetcontrol

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// A Result is the outcome of the conditional test.
type Result struct {
	Shift    float64 // the mean of Y under test, less Expected
	Expected float64 // the mean of Y that the baseline and the controls predict
	T        float64
	Freedom  int // degrees of freedom of T
	// PRise and PFall are one-sided p-values. The two-sided one is twice the smaller.
	PRise, PFall float64
}

// ConditionalTest is the t-test of Y given X. It regresses Y on X over the n
// baseline periods, with residual SD s, and compares the m tested ones with it:
//
//	t = (Ȳₘ − Ȳₙ − b(X̄ₘ − X̄ₙ)) / (s·√(1/m + 1/n + (X̄ₘ − X̄ₙ)²/Σ(X − X̄ₙ)²))
//
// on n−2 degrees of freedom, or n−1 without controls. Each row holds one period's
// targets, then its controls. The p-values are exact for independent normal periods and
// weights fixed beforehand; weights fitted to the same baseline make them too small.
func ConditionalTest(baseline, tested [][]float64, w Weights) (Result, error) {
	if len(w.Targets) == 0 || !finite(w.Targets...) || !finite(w.Controls...) {
		return Result{}, errors.New("give a finite weight for each station, and at least one target")
	}
	if len(baseline) < 3 || len(tested) < 1 {
		return Result{}, fmt.Errorf("the test needs 3 baseline periods and 1 to test, and has %d and %d", len(baseline), len(tested))
	}
	y, x, err := w.combine(baseline)
	if err != nil {
		return Result{}, fmt.Errorf("baseline: %w", err)
	}
	testedY, testedX, err := w.combine(tested)
	if err != nil {
		return Result{}, fmt.Errorf("under test: %w", err)
	}
	n := float64(len(y))
	meanY, varianceY := stat.MeanVariance(y, nil)
	meanX, varianceX := stat.MeanVariance(x, nil)
	r := Result{Expected: meanY, Freedom: len(y) - 1}
	unexplained, leverage := varianceY, 1/n+1/float64(len(tested))
	if math.Sqrt(varianceX) > 1e-12*math.Abs(meanX) {
		cross, moved := stat.Covariance(x, y, nil), stat.Mean(testedX, nil)-meanX
		r.Expected += cross / varianceX * moved
		r.Freedom--
		unexplained -= cross * cross / varianceX
		leverage += moved * moved / (varianceX * (n - 1))
	}
	if !(unexplained > 1e-14*varianceY) || math.Sqrt(varianceY) <= 1e-12*math.Abs(meanY) {
		return Result{}, errors.New("the targets are constant over the baseline, or follow the controls exactly, so there is no noise to test against; use a longer baseline")
	}
	r.Shift = stat.Mean(testedY, nil) - r.Expected
	r.T = r.Shift / math.Sqrt(unexplained*(n-1)/float64(r.Freedom)*leverage)
	student := distuv.StudentsT{Sigma: 1, Nu: float64(r.Freedom)}
	r.PRise, r.PFall = student.Survival(r.T), student.CDF(r.T)
	return r, nil
}

// combine returns Y and X for each row.
func (w Weights) combine(rows [][]float64) (y, x []float64, err error) {
	if err := checkRows(rows, len(w.Targets)+len(w.Controls)); err != nil {
		return nil, nil, err
	}
	for _, row := range rows {
		y = append(y, floats.Dot(w.Targets, row[:len(w.Targets)]))
		x = append(x, floats.Dot(w.Controls, row[len(w.Targets):]))
	}
	return y, x, nil
}
