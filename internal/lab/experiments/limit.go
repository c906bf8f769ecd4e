package experiments

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat"

	"github.com/gaugewatch/gaugewatch/models/combined"
	"github.com/gaugewatch/gaugewatch/models/maps"
	"github.com/gaugewatch/gaugewatch/models/synthetic"
)

// estimate is a mean and its standard error.
type estimate struct{ mean, se float64 }

func estimateOf(values []float64) estimate {
	mean, sd := stat.MeanStdDev(values, nil)
	return estimate{mean, sd / math.Sqrt(float64(len(values)))}
}

// limitGap compares the combined rule with the Bayes rule, in percent of sequences.
type limitGap struct {
	limit   estimate // the false decisions that the Bayes rule is expected to make
	counted float64  // and those that it made
	excess  estimate // how many more are expected of the combined rule, at a Bayes factor of 1
}

// measureLimitGap judges each verdict by the Bayes rule's chance that it is wrong.
// That has the same mean as a count of wrong verdicts, and far less variance.
func measureLimitGap(s Settings, draws int, anomaly maps.Anomaly, length int) (limitGap, error) {
	type verdict struct{ chance, logFactor float64 }
	bayes, ours := newBayesRule(anomaly, length), combinedRule(combined.Options{})
	verdicts, err := simulate(s, judgingStream, draws, func(random *rand.Rand, index int) (verdict, error) {
		variates := sequence(random, anomaly, synthetic.Generator{Length: length, Variates: 1}, index)
		logFactor, err := ours(anomaly, variates)
		return verdict{1 / (1 + math.Exp(-bayes.logRatio(variates[0], math.Inf(1)))), logFactor}, err
	})
	if err != nil {
		return limitGap{}, err
	}
	var least, excess []float64
	var chances sample
	for index, v := range verdicts {
		best, wrong := min(v.chance, 1-v.chance), v.chance
		if v.logFactor > 0 {
			wrong = 1 - v.chance
		}
		least, excess = append(least, 100*best), append(excess, 100*(wrong-best))
		chances.add(v.chance, isCorrupted(index))
	}
	falseAlarms, misses := chances.errorsAt(0.5)
	return limitGap{estimateOf(least), (falseAlarms + misses) / 2, estimateOf(excess)}, nil
}

func distanceFromLimit(s Settings) ([]Table, error) {
	draws := s.draws(40000)
	table := Table{
		Title: "The combined rule's distance from the Bayes limit",
		Note: fmt.Sprintf("Points of false decisions above the limit, ± a standard error, on %d sequences. The rule fires at a Bayes factor of 1. "+
			"Each verdict counts as the chance that it is wrong, which is steadier than the counts above.", draws),
		Columns: []string{"Change", "Length 30", "40", "50"},
	}
	for _, anomaly := range []maps.Anomaly{maps.Shift, maps.Trend} {
		row := Row{Case: string(anomaly)}
		for _, length := range thesisLengths() {
			result, err := measureLimitGap(s, draws, anomaly, length)
			if err != nil {
				return nil, err
			}
			row.Figures = append(row.Figures, Figure{Ours: fmt.Sprintf("%.2f ± %.2f", result.excess.mean, result.excess.se)})
		}
		table.Rows = append(table.Rows, row)
	}
	return []Table{table}, nil
}
