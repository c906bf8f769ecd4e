// Package targetcontrol finds the station weights that reveal a change soonest,
// and tests for that change (Morel-Seytoux 1972; Koch, Sanders and Morel-Seytoux 1980).
//
// Target stations y, which the change would touch, are combined as Y = wₜ′y, and
// control stations x, which it would not, as X = w꜀′x. Detecting a relative change
// k in Y, at level α with power 1−β, takes
//
//	N = (z₁₋α + z₁₋β)² · [wₜ′Vₜₜwₜ − (wₜ′Vₜ꜀w꜀)²/(w꜀′V꜀꜀w꜀)] / (k·wₜ′μₜ)²
//
// independent periods. [Optimize] minimizes N, [Evaluate] gives it for any
// weights, and [ConditionalTest] is the test itself.
package targetcontrol

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

// Moments are the means and covariances of a period's values at each station:
// the targets first, then the controls, of which there may be none.
type Moments struct {
	Targets    int // how many of the stations are targets
	Mean       []float64
	Covariance [][]float64
	Names      []string // for error messages; may be nil
}

// Estimate returns the sample moments of rows, each of which holds one period's
// values: the targets first, then the controls.
func Estimate(rows [][]float64, targets int) (Moments, error) {
	if len(rows) < 2 || len(rows[0]) == 0 {
		return Moments{}, fmt.Errorf("covariances need at least 2 periods with a value at every station, and there are %d", len(rows))
	}
	n := len(rows[0])
	if err := checkRows(rows, n); err != nil {
		return Moments{}, err
	}
	data := mat.NewDense(len(rows), n, nil)
	for i, row := range rows {
		data.SetRow(i, row)
	}
	var covariance mat.SymDense
	stat.CovarianceMatrix(&covariance, data, nil)
	m := Moments{Targets: targets}
	for i := range n {
		m.Mean = append(m.Mean, stat.Mean(mat.Col(nil, i, data), nil))
		m.Covariance = append(m.Covariance, mat.Row(nil, i, &covariance))
	}
	return m, m.checkShape()
}

func checkRows(rows [][]float64, stations int) error {
	for i, row := range rows {
		if len(row) != stations {
			return fmt.Errorf("period %d has %d values for %d stations; give one for each", i+1, len(row), stations)
		}
		if !finite(row...) {
			return fmt.Errorf("period %d has a missing or infinite value; leave such periods out", i+1)
		}
	}
	return nil
}

// Subset returns the moments of some of the stations, in the given roles. Both
// lists hold indices into Mean.
func (m Moments) Subset(targets, controls []int) (Moments, error) {
	if err := m.checkShape(); err != nil {
		return Moments{}, err
	}
	kept := append(append([]int(nil), targets...), controls...)
	for _, i := range kept {
		if i < 0 || i >= len(m.Mean) {
			return Moments{}, fmt.Errorf("there is no station %d; indices run from 0 to %d", i, len(m.Mean)-1)
		}
	}
	subset := Moments{Targets: len(targets)}
	for _, i := range kept {
		row := make([]float64, len(kept))
		for column, j := range kept {
			row[column] = m.Covariance[i][j]
		}
		subset.Mean = append(subset.Mean, m.Mean[i])
		subset.Covariance = append(subset.Covariance, row)
		if m.Names != nil {
			subset.Names = append(subset.Names, m.Names[i])
		}
	}
	return subset, subset.checkShape()
}

func (m Moments) name(i int) string {
	if m.Names != nil {
		return m.Names[i]
	}
	return fmt.Sprintf("station %d", i+1)
}

func (m Moments) sd(i int) float64 { return math.Sqrt(m.Covariance[i][i]) }

func (m Moments) checkShape() error {
	n := len(m.Mean)
	switch {
	case m.Targets < 1 || m.Targets > n:
		return fmt.Errorf("%d of %d stations are targets; at least one must be, and at most all", m.Targets, n)
	case len(m.Covariance) != n:
		return fmt.Errorf("the covariance matrix has %d rows for %d means; give one for each station", len(m.Covariance), n)
	case m.Names != nil && len(m.Names) != n:
		return fmt.Errorf("there are %d names for %d means; give one for each station", len(m.Names), n)
	}
	for i, row := range m.Covariance {
		switch {
		case len(row) != n:
			return fmt.Errorf("%s has %d covariances; give %d, one with each station", m.name(i), len(row), n)
		case !finite(m.Mean[i]) || !finite(row...):
			return fmt.Errorf("%s has a mean or covariance that is not a finite number; check its record", m.name(i))
		case row[i] < 0:
			return fmt.Errorf("%s has a negative variance, %g; check the diagonal of the covariance matrix", m.name(i), row[i])
		}
	}
	return nil
}

// roundoff is the relative size below which a quantity is taken for zero.
const roundoff = 1e-9

// varies reports whether a station's spread is more than the rounding of its mean.
func (m Moments) varies(i int) bool { return m.sd(i) > 1e-12*math.Abs(m.Mean[i]) }

// correlation checks the moments, and returns their correlation matrix and its
// condition number. A constant control is uncorrelated with the rest.
func (m Moments) correlation() (*mat.SymDense, float64, error) {
	if err := m.checkShape(); err != nil {
		return nil, 0, err
	}
	n := len(m.Mean)
	r := mat.NewSymDense(n, nil)
	for i := range n {
		if i < m.Targets && !m.varies(i) {
			return nil, 0, fmt.Errorf("target %s never varies, so no test applies to it; leave it out", m.name(i))
		}
		r.SetSym(i, i, 1)
		for j := range i {
			if !m.varies(i) || !m.varies(j) {
				continue
			}
			scale := m.sd(i) * m.sd(j)
			if math.Abs(m.Covariance[i][j]-m.Covariance[j][i]) > 1e-6*scale {
				return nil, 0, fmt.Errorf("the covariance of %s and %s is given as both %g and %g; the matrix must be symmetric",
					m.name(j), m.name(i), m.Covariance[j][i], m.Covariance[i][j])
			}
			r.SetSym(i, j, m.Covariance[i][j]/scale)
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(r, false) || eigen.Values(nil)[0] < -roundoff {
		return nil, 0, errors.New("no record could have these covariances, since some sum of the stations would have a negative variance; " +
			"estimate them all from the same periods, or give more digits")
	}
	values := eigen.Values(nil)
	return r, values[n-1] / max(values[0], ridge), nil
}

func finite(values ...float64) bool {
	for _, v := range values {
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return false
		}
	}
	return true
}
