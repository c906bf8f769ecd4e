package fit

import (
	"math"
	"testing"
	"time"
)

func days(n int) (days []time.Time) {
	for i := range n {
		days = append(days, time.Date(2001, 1, 1+i, 0, 0, 0, 0, time.UTC))
	}
	return days
}

func TestPeriodsScoreOnlyCompleteDays(t *testing.T) {
	c := comparison{Days: days(7), WarmUp: 1, Split: 3,
		Observed:  []float64{3, 3, 3, 2, math.NaN(), 4, 6},
		Simulated: []float64{9, 3, 3, 3, 100, 5, 7},
	}
	fitted, unseen := c.periods()
	if fitted.Days != 2 || fitted.Model.Nash != nil || *fitted.Model.RMSE != 0 || unseen.Days != 3 || unseen.From != "2001-01-04" {
		t.Errorf("got %+v and %+v", fitted, unseen)
	}
	// The unseen readings 2, 4 and 6 have a sum of squares of 8 about their mean.
	for name, pair := range map[string][2]float64{
		"Nash":        {*unseen.Model.Nash, 1 - 3.0/8},
		"correlation": {*unseen.Model.Correlation, 1},
		"RMSE":        {*unseen.Model.RMSE, 1},
		"climatology": {*unseen.Climatology.Nash, 1 - (1+1+9)/8.0},
		"persistence": {*unseen.Persistence.Nash, 1 - (1+4+4)/8.0},
	} {
		if math.Abs(pair[0]-pair[1]) > 1e-12 {
			t.Errorf("%s is %g, want %g", name, pair[0], pair[1])
		}
	}
}

func TestClimatologyFollowsTheSeason(t *testing.T) {
	c := comparison{Days: days(3 * 365), Split: 2 * 365, Simulated: make([]float64, 3*365)}
	for _, day := range c.Days {
		c.Observed = append(c.Observed, math.Cos(2*math.Pi*float64(day.YearDay())/365))
	}
	if _, unseen := c.periods(); *unseen.Climatology.Nash < 0.999 {
		t.Errorf("Nash is %g on a pure cycle", *unseen.Climatology.Nash)
	}
}
