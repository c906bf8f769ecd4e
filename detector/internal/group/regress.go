package group

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/gaugewatch/gaugewatch/models/targetcontrol"
)

// A table holds rows of variables: the outcomes first, then the predictors.
type table struct {
	outcomes, columns int
	cells             []float64
}

func (t table) len() int            { return len(t.cells) / t.columns }
func (t table) row(i int) []float64 { return t.cells[i*t.columns:][:t.columns] }

// thinned returns at most so many rows, evenly spread. Where there are that
// many, neighbours say much the same.
func (t table) thinned(most int) table {
	if t.len() <= most {
		return t
	}
	thin := table{t.outcomes, t.columns, make([]float64, 0, most*t.columns)}
	for i := range most {
		thin.cells = append(thin.cells, t.row(i*t.len()/most)...)
	}
	return thin
}

// moments returns the weighted means and covariances of the columns.
func (t table) moments(weights []float64) ([]float64, *mat.Dense) {
	mean, total := make([]float64, t.columns), floats.Sum(weights)
	for i, w := range weights {
		floats.AddScaled(mean, w/total, t.row(i))
	}
	covariance, centred := mat.NewDense(t.columns, t.columns, nil), make([]float64, t.columns)
	for i, w := range weights {
		floats.SubTo(centred, t.row(i), mean)
		for j, c := range centred {
			floats.AddScaled(covariance.RawRowView(j)[j:], c*w/total, centred[j:])
		}
	}
	for j := range t.columns {
		for k := range j {
			covariance.Set(j, k, covariance.At(k, j))
		}
	}
	return mean, covariance
}

// A regression is Σ weights·outcomes ≈ intercept + Σ coefficients·predictors.
type regression struct {
	weights, coefficients []float64
	intercept             float64
}

// regress solves the target-control programme for a table: outcome weights that
// are non-negative and sum to 1, and the coefficients that leave the least
// variance. Each variance is first raised by the share shrink, which keeps
// coefficients small and spreads the weights.
func (t table) regress(weights []float64, shrink float64, nonNegative bool) (regression, error) {
	mean, covariance := t.moments(weights)
	m := targetcontrol.Moments{Targets: t.outcomes}
	for j := range t.columns {
		row := covariance.RawRowView(j)
		row[j] += shrink*row[j] + 1e-14
		// On these scales a relative change moves every target alike, as if each mean were 1.
		m.Mean, m.Covariance = append(m.Mean, 1), append(m.Covariance, row)
	}
	optimum, err := targetcontrol.Optimize(m, targetcontrol.Options{NonNegativeControls: nonNegative})
	if err != nil {
		return regression{}, err
	}
	r := regression{weights: optimum.Weights.Targets, coefficients: optimum.Weights.Controls}
	if nonNegative {
		optimum.Slope = max(optimum.Slope, 0)
	}
	floats.Scale(1/float64(t.outcomes), r.weights)
	floats.Scale(optimum.Slope/float64(t.outcomes), r.coefficients)
	r.intercept = floats.Dot(r.weights, mean[:t.outcomes]) - floats.Dot(r.coefficients, mean[t.outcomes:])
	return r, nil
}

func (r regression) residual(row []float64) float64 {
	return floats.Dot(r.weights, row[:len(r.weights)]) - floats.Dot(r.coefficients, row[len(r.weights):]) - r.intercept
}
