package classification

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/gaugewatch/gaugewatch/models/cmeans"
	"github.com/gaugewatch/gaugewatch/models/kohonen"
)

// A trainer fits a map to the samples. Its locator gives a sample's position on it, from 0 to size−1.
type (
	trainer func(samples [][]float64, size int, seed uint64) (locator, error)
	locator func(sample []float64) (int, error)
)

func trainKohonen(samples [][]float64, size int, seed uint64) (locator, error) {
	trained, err := kohonen.Train(samples, kohonen.Options{Rows: 1, Columns: size, Seed: seed})
	if err != nil {
		return nil, err
	}
	return trained.Nearest, nil
}

func trainCMeans(samples [][]float64, size int, seed uint64) (locator, error) {
	// Only the order of the centres matters, and that settles long before they do.
	const iterations = 15
	set, err := cmeans.Train(samples, cmeans.Options{Clusters: size, Iterations: iterations, Seed: seed})
	if err != nil {
		return nil, err
	}
	positions := order(set.Centres())
	return func(sample []float64) (int, error) {
		cluster, err := set.Nearest(sample)
		return positions[cluster], err
	}, nil
}

// order ranks the centres along the line through the two that lie farthest apart.
// With one variate, that is by value. The thesis does not say how it orders them.
func order(centres [][]float64) (positions []int) {
	axis, longest := make([]float64, len(centres[0])), 0.0
	clusters := make([]int, len(centres))
	for i, a := range centres {
		clusters[i] = i
		for _, b := range centres[:i] {
			if length := floats.Distance(a, b, 2); length > longest {
				longest = length
				floats.SubTo(axis, a, b)
			}
		}
	}
	slices.SortStableFunc(clusters, func(a, b int) int {
		return cmp.Compare(floats.Dot(centres[a], axis), floats.Dot(centres[b], axis))
	})
	positions = make([]int, len(centres))
	for position, cluster := range clusters {
		positions[cluster] = position
	}
	return positions
}

// standardize returns a sample for each time, of the variates in SDs from their means.
func standardize(variates [][]float64) ([][]float64, error) {
	if len(variates) == 0 {
		return nil, errors.New("the record has no variates")
	}
	n, width := len(variates[0]), len(variates)
	if n < 2*margin {
		return nil, fmt.Errorf("a record of %d values is too short; it takes at least %d", n, 2*margin)
	}
	cells := make([]float64, n*width)
	for k, values := range variates {
		if len(values) != n {
			return nil, fmt.Errorf("variate %d has %d values and the first has %d; keep only the times that all have", k+1, len(values), n)
		}
		if i := slices.IndexFunc(values, func(v float64) bool { return !(math.Abs(v) < 1e150) }); i >= 0 {
			return nil, fmt.Errorf("value %d of variate %d is %v; remove or fill it first", i+1, k+1, values[i])
		}
		// Sums of sorted values round alike for every order of the record.
		sorted := slices.Clone(values)
		slices.Sort(sorted)
		mean, sd := stat.MeanStdDev(sorted, nil)
		if sorted[0] == sorted[n-1] || !(sd > 0) {
			continue
		}
		for i, v := range values {
			cells[i*width+k] = (v - mean) / sd
		}
	}
	return slices.Collect(slices.Chunk(cells, width)), nil
}
