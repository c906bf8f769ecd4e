package experiments

import (
	"math"
	"slices"
)

// sample holds one test's statistics on clean and on corrupted cases.
type sample struct{ clean, corrupted []float64 }

func (s *sample) add(statistic float64, corrupted bool) {
	if corrupted {
		s.corrupted = append(s.corrupted, statistic)
	} else {
		s.clean = append(s.clean, statistic)
	}
}

// errorsAt returns the percentages of the clean cases above the threshold, and
// of the corrupted cases that are not.
func (s *sample) errorsAt(threshold float64) (falseAlarms, misses float64) {
	return percent(s.clean, func(v float64) bool { return v > threshold }),
		percent(s.corrupted, func(v float64) bool { return v <= threshold })
}

// bestThreshold returns the threshold with the least sum of those two percentages.
func (s *sample) bestThreshold() float64 {
	slices.Sort(s.clean)
	slices.Sort(s.corrupted)
	// Raising a threshold gains only as it reaches a clean case, so those are the candidates.
	best, least, missed := math.Inf(-1), 1.0, 0
	for i, threshold := range s.clean {
		for missed < len(s.corrupted) && s.corrupted[missed] <= threshold {
			missed++
		}
		if sum := float64(len(s.clean)-1-i)/float64(len(s.clean)) + float64(missed)/float64(len(s.corrupted)); sum < least {
			best, least = threshold, sum
		}
	}
	return best
}
