package fit

import (
	"math"
	"time"

	"github.com/gaugewatch/gaugewatch/models/skill"
)

// comparison is a variable, observed and simulated, on consecutive days. What is missing is NaN.
type comparison struct {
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

// periods scores the fitted days and the unseen ones. A period with nothing to score is nil.
func (c comparison) periods() (fitted, unseen *Period) {
	daysOfYear := make([]int, len(c.Days))
	for i, day := range c.Days {
		daysOfYear[i] = day.YearDay()
	}
	climatology, persistence := skill.Climatology(c.Observed[:c.Split], daysOfYear), skill.Persistence(c.Observed)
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

func score(observed, forecast []float64) Score {
	s := skill.Measure(observed, forecast)
	return Score{Nash: finite(s.Nash), Correlation: finite(s.Correlation), RMSE: finite(s.RMSE)}
}

func finite(x float64) *float64 {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return nil
	}
	return &x
}
