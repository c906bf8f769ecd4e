// Package classification tests a record for a shift or a trend by training a
// small one-dimensional map on the record itself (Lauzon 2003, section 4.3).
//
// Each value lands at a place on the map, from 0 to 1. If the record changed,
// the values before and after a split land in different regions. The statistics
// have no known distribution: get a p-value with [Record.Shuffle].
package classification

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
)

// margin is the least number of values on either side of a split.
const margin = 5

// Options tune the map. The zero Options are the thesis's.
type Options struct {
	// Size is the number of neurons or clusters: at least 2, and at most one for each
	// value. Zero gives the map a fifth as many weights as the record is long, in 2 to 50 of them.
	Size int
	// Seed fixes the training.
	Seed uint64
}

// Record is a record whose values have been placed on its map.
type Record struct {
	places []float64
}

// Shift is the outcome of the test for a shift.
type Shift struct {
	// Distance is the largest distance between the centroids of the values before
	// and after a split, as a share of the map's length.
	Distance float64
	// Index is that of the first value after that split, from 0.
	Index int
}

// Kohonen trains a Kohonen map on a record, and places the values on it.
//
// The record is one or more variates of equal length, each at least 10 finite
// values, oldest first. Each variate is standardized, so units do not matter.
// A constant record has distances of zero.
func Kohonen(variates [][]float64, options Options) (*Record, error) {
	return classify(variates, options, trainKohonen)
}

// CMeans is as [Kohonen], with fuzzy c-means clusters put in order to form the map.
func CMeans(variates [][]float64, options Options) (*Record, error) {
	return classify(variates, options, trainCMeans)
}

// Shift tries every split that leaves five values on either side. It does not allocate.
func (r *Record) Shift() Shift {
	shift, _ := r.scan()
	return shift
}

// Trend returns the mean of the distances of which Shift takes the largest. It does not allocate.
func (r *Record) Trend() float64 {
	_, mean := r.scan()
	return mean
}

// Shuffle puts the record in a random order, in place, keeping the variates
// together. The map does not depend on the order, so it is not trained again.
func (r *Record) Shuffle(random *rand.Rand) {
	random.Shuffle(len(r.places), func(i, j int) { r.places[i], r.places[j] = r.places[j], r.places[i] })
}

func (r *Record) scan() (largest Shift, mean float64) {
	n := len(r.places)
	var total, before float64
	for _, place := range r.places {
		total += place
	}
	largest.Index = margin
	for split := 1; split <= n-margin; split++ {
		if before += r.places[split-1]; split < margin {
			continue
		}
		distance := math.Abs(before/float64(split) - (total-before)/float64(n-split))
		if distance > largest.Distance {
			largest = Shift{distance, split}
		}
		mean += distance / float64(n-2*margin+1)
	}
	return largest, mean
}

func classify(variates [][]float64, options Options, train trainer) (*Record, error) {
	samples, err := standardize(variates)
	if err != nil {
		return nil, fmt.Errorf("classification: %w", err)
	}
	size := options.Size
	if size == 0 {
		size = max(2, min(int(math.Round(float64(len(samples))/float64(5*len(variates)))), 50))
	}
	if size < 2 || size > len(samples) {
		return nil, fmt.Errorf("classification: a map of size %d is not possible; use 2 to %d, or 0 for the default", size, len(samples))
	}
	// Training on sorted samples makes the map the same for every order of the record.
	sorted := slices.Clone(samples)
	slices.SortFunc(sorted, slices.Compare)
	record := &Record{places: make([]float64, len(samples))}
	if slices.Equal(sorted[0], sorted[len(sorted)-1]) {
		return record, nil
	}
	locate, err := train(sorted, size, options.Seed)
	if err != nil {
		return nil, fmt.Errorf("classification: %w", err)
	}
	for i, sample := range samples {
		position, err := locate(sample)
		if err != nil {
			return nil, fmt.Errorf("classification: %w", err)
		}
		record.places[i] = float64(position) / float64(size-1)
	}
	return record, nil
}
