package analyze

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/gaugewatch/gaugewatch/models/classical"
)

const mostShifts = 12

// shape is one description of a record: levels between splits, with or without a common slope.
type shape struct {
	splits    []int // index of the first value of each level but the first
	sloped    bool
	residuals []float64
	cost      float64 // −2 ln likelihood with AR(1) errors, plus a penalty for each part
}

// bounds returns the start of each level, and the end of the last.
func bounds(splits []int, n int) []int { return slices.Concat([]int{0}, splits, []int{n}) }

// shapes returns the least-squares line, line with a step, and 1 to mostShifts steps, best first.
func shapes(times, values []float64) []shape {
	step, _ := stepOnLine(times, values)
	all := []shape{fitShape(times, values, nil, true), fitShape(times, values, []int{step}, true)}
	for _, splits := range partitions(values) {
		all = append(all, fitShape(times, values, splits, false))
	}
	slices.SortStableFunc(all, func(a, b shape) int { return cmp.Compare(a.cost, b.cost) })
	return all
}

func fitShape(times, values []float64, splits []int, sloped bool) shape {
	s := shape{splits: splits, sloped: sloped, residuals: aboutLevels(values, splits)}
	if sloped {
		floats.AddScaled(s.residuals, -commonSlope(times, values, splits), aboutLevels(times, splits))
	}
	// Judging by the innovations keeps a slow random drift from being fitted as a run of steps.
	n := float64(len(values))
	r := max(0, lagOne(s.residuals))
	innovations := floats.Dot(s.residuals, s.residuals) * (1 - r*r)
	s.cost = n * math.Log(max(innovations/n, 1e-12*stat.Variance(values, nil)))
	// Each further part costs 3 ln n, as in the modified BIC of Zhang and Siegmund (2007). A single
	// step costs a little more than a line, for the freedom to choose its date.
	parts := len(splits)
	if sloped {
		parts++
	} else {
		s.cost += 2
	}
	s.cost += 3 * math.Log(n) * float64(parts-1)
	return s
}

// stepOnLine returns the split at which a step most improves a least-squares line, and the share of
// the line's squared residuals e that it removes. With centred times t, a step after k values removes
//
//	(Σᵢ≤ₖ eᵢ)² / (k(n−k)/n − (Σᵢ≤ₖ tᵢ)²/Σtᵢ²)
func stepOnLine(times, values []float64) (split int, share float64) {
	elapsed, residuals := centred(times), centred(values)
	leverage := floats.Dot(elapsed, elapsed)
	floats.AddScaled(residuals, -floats.Dot(elapsed, residuals)/leverage, elapsed)
	n, squares := len(values), floats.Dot(residuals, residuals)
	floats.CumSum(residuals, residuals)
	floats.CumSum(elapsed, elapsed)
	split = classical.Margin
	for k := classical.Margin; k <= n-classical.Margin; k++ {
		e, t := residuals[k-1], elapsed[k-1]
		if removed := e * e / (float64(k*(n-k))/float64(n) - t*t/leverage) / squares; removed > share {
			split, share = k, removed
		}
	}
	return split, share
}

// commonSlope is the least-squares slope of lines that are parallel between the splits.
func commonSlope(times, values []float64, splits []int) float64 {
	elapsed := aboutLevels(times, splits)
	return floats.Dot(elapsed, aboutLevels(values, splits)) / floats.Dot(elapsed, elapsed)
}

// lagOne is zero for values that have no autocorrelation to measure.
func lagOne(values []float64) float64 {
	r, _ := classical.Autocorrelation(values)
	return r
}

func aboutLevels(values []float64, splits []int) []float64 {
	residuals := slices.Clone(values)
	edges := bounds(splits, len(values))
	for i, to := range edges[1:] {
		level := residuals[edges[i]:to]
		floats.AddConst(-stat.Mean(level, nil), level)
	}
	return residuals
}

// partitions returns the least-squares splits for 1, 2… shifts, by dynamic programming.
// Minimizing the squares within levels is maximizing Σ (a level's sum)² / (its length).
func partitions(values []float64) (all [][]int) {
	const margin = classical.Margin
	n := len(values)
	sums := append([]float64{0}, floats.CumSum(make([]float64, n), centred(values))...)
	gain := func(from, to int) float64 {
		return (sums[to] - sums[from]) * (sums[to] - sums[from]) / float64(to-from)
	}
	type best struct {
		gain   float64
		splits []int
	}
	upTo := make([]best, n+1)
	for to := margin; to <= n; to++ {
		upTo[to].gain = gain(0, to)
	}
	for shifts := 1; shifts <= min(mostShifts, n/margin-1); shifts++ {
		// Going backwards leaves the entries for one shift fewer in place until they have been used.
		for to := n; to >= (shifts+1)*margin; to-- {
			split, highest := 0, math.Inf(-1)
			for from := shifts * margin; from <= to-margin; from++ {
				if total := upTo[from].gain + gain(from, to); total > highest {
					split, highest = from, total
				}
			}
			upTo[to] = best{highest, append(slices.Clone(upTo[split].splits), split)}
		}
		all = append(all, upTo[n].splits)
	}
	return all
}
