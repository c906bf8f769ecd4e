package experiments

import (
	"math"
	"slices"
	"sync"

	"github.com/gaugewatch/gaugewatch/models/classical"
	"github.com/gaugewatch/gaugewatch/models/classification"
	"github.com/gaugewatch/gaugewatch/models/combined"
	"github.com/gaugewatch/gaugewatch/models/maps"
)

// A rule gives a statistic that is large when the variates hold the anomaly.
type rule func(anomaly maps.Anomaly, variates [][]float64) (float64, error)

func student(_ maps.Anomaly, variates [][]float64) (float64, error) {
	split, err := classical.Student(variates[0])
	return math.Abs(split.Statistic), err
}

func mannWhitney(_ maps.Anomaly, variates [][]float64) (float64, error) {
	split, err := classical.MannWhitney(variates[0])
	return math.Abs(split.Statistic), err
}

func spearman(_ maps.Anomaly, variates [][]float64) (float64, error) {
	rho, err := classical.Spearman(variates[0])
	return math.Abs(rho), err
}

func mannKendall(_ maps.Anomaly, variates [][]float64) (float64, error) {
	if len(variates) == 1 {
		result, err := classical.MannKendall(variates[0])
		return math.Abs(result.Z()), err
	}
	result, err := classical.HirschSlack(variates)
	return math.Abs(result.Z()), err
}

func whitenedMannKendall(anomaly maps.Anomaly, variates [][]float64) (float64, error) {
	whitened, length := make([][]float64, len(variates)), len(variates[0])
	for k, values := range variates {
		var err error
		if whitened[k], err = classical.Prewhiten(values); err != nil {
			return 0, err
		}
		length = min(length, len(whitened[k]))
	}
	// Whitening drops a variate's first value, so the others must lose theirs.
	for k, values := range whitened {
		whitened[k] = values[len(values)-length:]
	}
	return mannKendall(anomaly, whitened)
}

func classified(train func([][]float64, classification.Options) (*classification.Record, error)) rule {
	return func(anomaly maps.Anomaly, variates [][]float64) (float64, error) {
		record, err := train(variates, classification.Options{})
		if err != nil {
			return 0, err
		}
		if anomaly == maps.Trend {
			return record.Trend(), nil
		}
		return record.Shift().Distance, nil
	}
}

func kohonenMaps(anomaly maps.Anomaly, variates [][]float64) (float64, error) {
	score, err := mapScore(anomaly, variates)
	return math.Abs(score.Kohonen.Amplitude), err
}

func cMeansMaps(anomaly maps.Anomaly, variates [][]float64) (float64, error) {
	score, err := mapScore(anomaly, variates)
	return math.Abs(score.CMeans.Amplitude), err
}

func mapScore(anomaly maps.Anomaly, variates [][]float64) (maps.Score, error) {
	model, err := maps.Embedded(maps.Spec{Anomaly: anomaly, Length: len(variates[0]), Variates: len(variates)})
	if err != nil {
		return maps.Score{}, err
	}
	return model.Score(slices.Concat(variates...))
}

func combinedRule(options combined.Options) rule {
	return func(anomaly maps.Anomaly, variates [][]float64) (float64, error) {
		record, err := combined.New(variates, options)
		if err != nil {
			return 0, err
		}
		if anomaly == maps.Trend {
			return record.Trend(), nil
		}
		return record.Shift().LogFactor, nil
	}
}

// bayesLimit is the Bayes rule for one anomaly, at each of the thesis's lengths.
func bayesLimit(anomaly maps.Anomaly, meanCap float64) rule {
	byLength := map[int]func() *bayesRule{}
	for _, length := range thesisLengths() {
		byLength[length] = sync.OnceValue(func() *bayesRule { return newBayesRule(anomaly, length) })
	}
	return func(_ maps.Anomaly, variates [][]float64) (float64, error) {
		return byLength[len(variates[0])]().logRatio(variates[0], meanCap), nil
	}
}
