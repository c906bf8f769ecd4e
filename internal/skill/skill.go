// Package skill says how well a model simulates a record, beside two forecasts that need no model.
package skill

import (
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/stat"
)

// Comparison is a variable, observed and simulated, on consecutive days. What is missing is NaN.
type Comparison struct {
	Variable, Unit      string
	Days                []time.Time
	Observed, Simulated []float64
	// Days before WarmUp are not scored. Days from Split were unseen by the fit.
	WarmUp, Split int
}

// Score measures one forecast. A figure that is undefined, as for a constant record, is nil.
type Score struct {
	Nash        *float64 `json:"nash"`
	Correlation *float64 `json:"correlation"`
	RMSE        *float64 `json:"rmse"`
}

// Period scores three forecasts on the same days.
type Period struct {
	From  string `json:"from"`
	To    string `json:"to"`
	Days  int    `json:"days"`
	Model Score  `json:"model"`
	// Climatology is the mean of the fitted years within a fortnight of the same date.
	Climatology Score `json:"climatology"`
	// Persistence is the reading before.
	Persistence Score `json:"persistence"`
}

// Periods scores the fitted days and the unseen ones. A period with nothing to score is nil.
func (c Comparison) Periods() (fitted, unseen *Period) {
	climatology, persistence := c.climatology(), c.persistence()
	period := func(from, to int) *Period {
		var days []int
		for i := from; i < to; i++ {
			if !math.IsNaN(c.Observed[i] + c.Simulated[i] + climatology[i] + persistence[i]) {
				days = append(days, i)
			}
		}
		if len(days) == 0 {
			return nil
		}
		observed := pick(c.Observed, days)
		return &Period{
			From: c.Days[days[0]].Format(time.DateOnly), To: c.Days[days[len(days)-1]].Format(time.DateOnly), Days: len(days),
			Model:       score(observed, pick(c.Simulated, days)),
			Climatology: score(observed, pick(climatology, days)),
			Persistence: score(observed, pick(persistence, days)),
		}
	}
	return period(c.WarmUp, c.Split), period(max(c.WarmUp, c.Split), len(c.Days))
}

func pick(values []float64, indexes []int) []float64 {
	picked := make([]float64, len(indexes))
	for k, i := range indexes {
		picked[k] = values[i]
	}
	return picked
}

// score computes, among others, the efficiency of Nash and Sutcliffe (1970): 1 − Σ(o − f)²/Σ(o − ō)².
func score(observed, forecast []float64) Score {
	mean := stat.Mean(observed, nil)
	var misfit, spread float64
	for i, o := range observed {
		misfit += (o - forecast[i]) * (o - forecast[i])
		spread += (o - mean) * (o - mean)
	}
	s := Score{RMSE: finite(math.Sqrt(misfit / float64(len(observed))))}
	if varies(observed) {
		if s.Nash = finite(1 - misfit/spread); varies(forecast) {
			s.Correlation = finite(stat.Correlation(observed, forecast, nil))
		}
	}
	return s
}

func varies(values []float64) bool { return slices.Min(values) < slices.Max(values) }

func finite(x float64) *float64 {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return nil
	}
	return &x
}

// climatology falls back on the overall mean in a season that the fitted years never sampled.
func (c Comparison) climatology() []float64 {
	const year, reach = 366, 15
	var sums, counts [year]float64
	var sum, count float64
	for i, value := range c.Observed[:c.Split] {
		if math.IsNaN(value) {
			continue
		}
		sum, count = sum+value, count+1
		for offset := -reach; offset <= reach; offset++ {
			date := (c.Days[i].YearDay() + offset + year) % year
			sums[date] += value
			counts[date]++
		}
	}
	forecast := make([]float64, len(c.Days))
	for i, day := range c.Days {
		forecast[i] = sum / count
		if date := day.YearDay() % year; counts[date] > 0 {
			forecast[i] = sums[date] / counts[date]
		}
	}
	return forecast
}

func (c Comparison) persistence() []float64 {
	forecast, last := make([]float64, len(c.Days)), math.NaN()
	for i, value := range c.Observed {
		if forecast[i] = last; !math.IsNaN(value) {
			last = value
		}
	}
	return forecast
}
