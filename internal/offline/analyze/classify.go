package analyze

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gaugewatch/gaugewatch/models/classification"
)

// classify runs the tests that train a map on the record itself. Such a map can only be shuffled
// at random, so any correlation is first taken out of the values rather than put into the shuffles.
func (e *examination) classify() error {
	variates := e.variates
	if r := e.shuffler.serialCorrelation.r; r > 0 {
		variates = make([][]float64, len(e.variates))
		for v, values := range e.variates {
			values = centred(values)
			variates[v] = make([]float64, len(values))
			variates[v][0] = values[0] * math.Sqrt(1-r*r)
			floats.AddScaledTo(variates[v][1:], values[1:], -r, values[:len(values)-1])
		}
	}
	for _, kind := range []struct {
		name  string
		train func([][]float64, classification.Options) (*classification.Record, error)
	}{{"Kohonen classification", classification.Kohonen}, {"C-means classification", classification.CMeans}} {
		record, err := kind.train(variates, classification.Options{Seed: e.options.Seed})
		if err != nil {
			return err
		}
		found := record.Shift()
		shift := trial{measurement: measurement{name: kind.name, looksFor: Shifted, statistic: found.Distance, at: []int{found.Index}}}
		trend := trial{measurement: measurement{name: kind.name, looksFor: Trending, statistic: record.Trend()}}
		for range e.options.draws + 1 {
			shift.null, trend.null = append(shift.null, record.Shift().Distance), append(trend.null, record.Trend())
			record.Shuffle(e.shuffler.random)
		}
		e.trials = append(e.trials, shift, trend)
	}
	return nil
}
