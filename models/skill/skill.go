// Package skill measures how well a forecast matches what was observed, and makes the two
// forecasts that need no model, against which a model is judged: climatology and persistence.
package skill

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// Score measures one forecast. A figure that is undefined, as for a constant record, is not finite.
type Score struct {
	// Nash is the efficiency of Nash and Sutcliffe (1970): 1 − Σ(o − f)²/Σ(o − ō)².
	Nash float64
	// Correlation is Pearson's.
	Correlation float64
	// RMSE is the root mean square error.
	RMSE float64
}

// Measure scores a forecast. The two slices must have the same length, of at least 1, and no missing values.
func Measure(observed, forecast []float64) Score {
	mean := stat.Mean(observed, nil)
	var misfit, spread float64
	for i, o := range observed {
		misfit += (o - forecast[i]) * (o - forecast[i])
		spread += (o - mean) * (o - mean)
	}
	s := Score{Nash: math.NaN(), Correlation: math.NaN(), RMSE: math.Sqrt(misfit / float64(len(observed)))}
	if varies(observed) {
		if s.Nash = 1 - misfit/spread; varies(forecast) {
			s.Correlation = stat.Correlation(observed, forecast, nil)
		}
	}
	return s
}

func varies(values []float64) bool { return slices.Min(values) < slices.Max(values) }

// Climatology forecasts each of daysOfYear (1 to 366) as the mean of the known values within 15 days of
// it, or as their overall mean in a season that they never sampled. The known values are those of the
// first len(known) days, with NaN for one that is missing.
func Climatology(known []float64, daysOfYear []int) []float64 {
	const year, reach = 366, 15
	var sums, counts [year]float64
	var sum, count float64
	for i, value := range known {
		if math.IsNaN(value) {
			continue
		}
		sum, count = sum+value, count+1
		for offset := -reach; offset <= reach; offset++ {
			date := (daysOfYear[i] + offset + year) % year
			sums[date] += value
			counts[date]++
		}
	}
	forecast := make([]float64, len(daysOfYear))
	for i, day := range daysOfYear {
		forecast[i] = sum / count
		if date := day % year; counts[date] > 0 {
			forecast[i] = sums[date] / counts[date]
		}
	}
	return forecast
}

// Persistence forecasts each value as the last one before it that is not NaN. Until there is one, the forecast is NaN.
func Persistence(observed []float64) []float64 {
	forecast, last := make([]float64, len(observed)), math.NaN()
	for i, value := range observed {
		if forecast[i] = last; !math.IsNaN(value) {
			last = value
		}
	}
	return forecast
}
