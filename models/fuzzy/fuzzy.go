// Package fuzzy lets a model's parameter follow the conditions (Lauzon 2003, section 7.1).
//
// Gaussian sets describe each indicator, and there is one rule for every choice
// of a set per indicator. Rule i holds to the degree νᵢ, the product of its
// memberships, and gives the parameter the value mᵢ. The parameter is Σνᵢmᵢ/Σνᵢ.
package fuzzy

import (
	"fmt"
	"math"
	"slices"
)

const maxSets, maxRules = 8, 4096

// Set has the membership exp(−((x − Centre)/Width)²/2).
type Set struct {
	Centre float64 `json:"centre"`
	Width  float64 `json:"width"`
}

// Partition spreads n sets evenly from low to high, so that neighbours cross at a
// membership of one half. If high is not above low, the sets coincide.
func Partition(low, high float64, n int) []Set {
	if n < 2 || !(high > low) {
		return slices.Repeat([]Set{{Centre: (low + high) / 2, Width: 1}}, max(n, 0))
	}
	sets := make([]Set, n)
	spacing := (high - low) / float64(n-1)
	for i := range sets {
		sets[i] = Set{Centre: low + float64(i)*spacing, Width: spacing / math.Sqrt(8*math.Ln2)}
	}
	return sets
}

// Rules lists the sets of each indicator. The rules are numbered with the first
// indicator's set changing fastest. Without indicators there is one rule, which always holds.
type Rules [][]Set

// Len returns the number of rules.
func (r Rules) Len() int {
	n := 1
	for _, sets := range r {
		n *= len(sets)
	}
	return n
}

// Validate says why the rules cannot be used, or returns nil.
func (r Rules) Validate() error {
	for i, sets := range r {
		if len(sets) == 0 || len(sets) > maxSets {
			return fmt.Errorf("indicator %d has %d fuzzy sets; it needs 1 to %d", i+1, len(sets), maxSets)
		}
		if r[:i+1].Len() > maxRules {
			return fmt.Errorf("there are more than %d fuzzy rules; use fewer sets or indicators", maxRules)
		}
		for _, set := range sets {
			if !(math.Abs(set.Centre) <= 1e50 && set.Width >= 1e-50 && set.Width <= 1e50) {
				return fmt.Errorf("indicator %d has a fuzzy set of centre %g and width %g; both must be finite, and the width positive", i+1, set.Centre, set.Width)
			}
		}
	}
	return nil
}

// Weights returns νᵢ/Σν for each rule, in dst if that has room. The rules must be
// valid, and there must be one finite value per indicator. Far from every set,
// where the memberships themselves would round to zero, the nearest set takes all.
func (r Rules) Weights(dst, indicators []float64) []float64 {
	n := r.Len()
	dst = slices.Grow(dst[:0], n)[:n]
	dst[0] = 1
	filled := 1
	for i, sets := range r {
		var shares [maxSets]float64
		nearest, sum := 0, 0.0
		for k, set := range sets {
			z := (indicators[i] - set.Centre) / set.Width
			if shares[k] = z * z / 2; shares[k] < shares[nearest] {
				nearest = k
			}
		}
		least := shares[nearest]
		for k := range sets {
			if k == nearest {
				shares[k] = 1
			} else {
				shares[k] = math.Exp(least - shares[k])
			}
			sum += shares[k]
		}
		// Σν factors by indicator, so each can be normalized alone.
		for k := len(sets) - 1; k >= 0; k-- {
			share := shares[k] / sum
			for j, weight := range dst[:filled] {
				dst[k*filled+j] = weight * share
			}
		}
		filled *= len(sets)
	}
	return dst
}

// Infer returns a parameter from the rules' [Rules.Weights] and its value under each rule.
func Infer(weights, values []float64) float64 {
	sum := 0.0
	for i, weight := range weights {
		sum += weight * values[i]
	}
	return sum
}
