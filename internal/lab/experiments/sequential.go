package experiments

import (
	"fmt"
	"math/rand/v2"

	"github.com/gaugewatch/gaugewatch/models/sequential"
)

const decayBaseline = 30

func inverseSequential(s Settings) ([]Table, error) {
	runs := s.draws(40000)
	table := Table{
		Title: "Radok and Brown: the decay of γ",
		Note: fmt.Sprintf("Percent of %d runs of white noise in which γ < 0.05 at the j-th value after a baseline of %d. The paper has no such figure.",
			runs, decayBaseline),
		Columns: []string{"j"},
		Rows:    []Row{{Case: "γ < 0.05"}},
	}
	for _, j := range []int{5, 10, 30, 100, 200, 500} {
		rate, err := gammaDecay(s, runs, j)
		if err != nil {
			return nil, err
		}
		table.Columns = append(table.Columns, fmt.Sprint(j))
		table.Rows[0].Figures = append(table.Rows[0].Figures, figure(rate, 1, ""))
	}
	return []Table{table}, nil
}

// gammaDecay returns the percentage of runs with no change in which γ < 0.05 after j new values.
func gammaDecay(s Settings, runs, j int) (float64, error) {
	fired, err := simulate(s, 1993, runs, func(random *rand.Rand, _ int) (bool, error) {
		result, err := sequential.Test{}.Compare(whiteNoise(random, decayBaseline+j), decayBaseline)
		return result.Gamma() < 0.05, err
	})
	return percent(fired, func(f bool) bool { return f }), err
}

func whiteNoise(random *rand.Rand, length int) []float64 {
	values := make([]float64, length)
	for i := range values {
		values[i] = random.NormFloat64()
	}
	return values
}

// percent returns the percentage of the outcomes that count.
func percent[T any](outcomes []T, counts func(T) bool) float64 {
	count := 0
	for _, outcome := range outcomes {
		if counts(outcome) {
			count++
		}
	}
	return 100 * float64(count) / float64(len(outcomes))
}
