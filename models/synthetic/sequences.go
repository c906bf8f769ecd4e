// Package synthetic simulates the sequences of Lauzon (2003, sections 4.4, 5.2.1
// and 5.3.1), on which the maps are calibrated and the tests are compared.
//
// Products are wrapped in float64(...) so that no compiler fuses them with an
// addition, which would make calibration depend on the processor.
package synthetic

import (
	"cmp"
	"math/rand/v2"
)

// The experiment's ranges. The thesis gives the coefficient of variation as
// 0.05 to 0.5, but its tables are reproduced only with 0.05 to 0.3.
const (
	minMean, maxMean = 1, 20000
	minCV, maxCV     = 0.05, 0.3
	maxShift         = 0.25  // of the mean
	maxTrend         = 0.005 // of the mean, per step
)

// Margin is the least number of values on either side of a shift.
const Margin = 5

// Generator draws the sequences of one experiment.
type Generator struct {
	// Length is the number of values of each variate: at least 2*Margin for shifts.
	Length int
	// Variates is the number of variates. Each has its own mean and variability.
	Variates int
	// SameAmplitude gives every variate the same relative change (the thesis's
	// case A). Otherwise only the direction is shared (case B).
	SameAmplitude bool
	// Gain multiplies the changes. Zero means 1, as in the thesis.
	Gain float64
}

// Sequence is one simulated record, and the truth about it.
type Sequence struct {
	Variates []Variate
	// Location is the index of the outlier, or of the first value after the
	// shift. It is 0 for trends and clean sequences.
	Location int
}

// Variate is one variable of a Sequence.
type Variate struct {
	Values []float64
	// Change is the outlier, the shift or the trend per step, in the units of Values.
	Change float64
	// SD is the standard deviation of the record without the anomaly. So
	// Change/SD is the thesis's Amp/CV, or its Amp/SD for outliers.
	SD float64
}

// Shift draws normal noise whose mean, if corrupted, steps by up to ±25%.
func (g Generator) Shift(random *rand.Rand, corrupted bool) Sequence {
	s := g.noise(random, corrupted, maxShift)
	if corrupted {
		s.Location = Margin + random.IntN(g.Length-2*Margin+1)
		for _, v := range s.Variates {
			for i := s.Location; i < g.Length; i++ {
				v.Values[i] += v.Change
			}
		}
	}
	return s
}

// Trend draws normal noise whose mean, if corrupted, moves by up to ±0.5% of
// its first value at each step.
func (g Generator) Trend(random *rand.Rand, corrupted bool) Sequence {
	s := g.noise(random, corrupted, maxTrend)
	for _, v := range s.Variates {
		for i := range v.Values {
			v.Values[i] += float64(v.Change * float64(i))
		}
	}
	return s
}

// noise draws the variates and their changes, but does not apply the changes.
func (g Generator) noise(random *rand.Rand, corrupted bool, maxChange float64) Sequence {
	s := Sequence{Variates: make([]Variate, g.Variates)}
	direction, share := sign(random), 0.0
	for k := range s.Variates {
		mean := uniform(random, minMean, maxMean)
		v := Variate{Values: make([]float64, g.Length), SD: mean * uniform(random, minCV, maxCV)}
		for i := range v.Values {
			v.Values[i] = mean + float64(v.SD*random.NormFloat64())
		}
		if corrupted {
			if k == 0 || !g.SameAmplitude {
				share = uniform(random, 0, maxChange)
			}
			v.Change = float64(direction * share * mean * cmp.Or(g.Gain, 1))
		}
		s.Variates[k] = v
	}
	return s
}

func uniform(random *rand.Rand, low, high float64) float64 {
	return low + float64((high-low)*random.Float64())
}

func sign(random *rand.Rand) float64 { return float64(2*random.IntN(2) - 1) }
