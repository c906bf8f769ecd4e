// Package combined weighs the evidence for a shift or a trend in one Bayes factor.
//
// The classical tests take the best split, and either the values or their ranks.
// This rule averages over every split, over the sizes that a change may have,
// and over both the values (as Student's test) and their normal scores (as a rank test).
//
// It assumes independent values, one change, and that a change is of the order
// of 15% of the record's mean. So one t statistic is more evidence in a steady
// record than in a noisy one, where no likely change could be seen.
package combined

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

const (
	// margin is the least number of values on either side of a shift.
	margin = 5
	// typicalChange is the prior SD of a shift, or of a trend from end to end, as a share of the mean.
	typicalChange = 0.15
	// That prior is held within these SDs of the record, for a mean may say little: think of a pH.
	leastEffect, mostEffect = 0.25, 3
	// scaleFreeEffect is the prior SD, in SDs of the record, where the mean is no guide.
	scaleFreeEffect = 1
	// rankWeight is the prior weight of the ranks. It can be small, since their
	// evidence is larger by orders of magnitude when outliers distort the values.
	rankWeight = 0.1
)

// Options tune the rule.
type Options struct {
	// ScaleFree ignores the mean, and expects a change of the order of one SD. It suits
	// a scale with no true zero. A variate with a negative mean is always treated so.
	ScaleFree bool
}

// effect returns the prior SD of a change, in SDs of the record.
func (o Options) effect(level, sd float64) float64 {
	if o.ScaleFree || level <= 0 {
		return scaleFreeEffect
	}
	return max(leastEffect, min(typicalChange*level/sd, mostEffect))
}

// Record is a record that is ready to be weighed. It is not safe for concurrent use.
type Record struct {
	length int
	// views holds the variates that vary, as values and as normal scores.
	views [2][]variate
	// logFactors is scratch space, with an entry for each view and split.
	logFactors []float64
}

type variate struct {
	normalized []float64 // centred, with a sum of squares of 1
	effect     float64   // the prior SD of a change, in SDs
}

// Shift is the evidence for a shift.
type Shift struct {
	// LogFactor is the natural logarithm of the Bayes factor: above 0, a shift is likelier than none.
	LogFactor float64
	// Index is the likeliest first value after the shift, from 0.
	Index int
}

// New prepares one or more variates of equal length, each at least 10 finite values,
// oldest first. They are taken to be independent, and to change at one time in
// any direction. A constant variate is no evidence either way.
func New(variates [][]float64, options Options) (*Record, error) {
	if len(variates) == 0 {
		return nil, errors.New("combined rule: the record has no variates")
	}
	n := len(variates[0])
	if n < 2*margin {
		return nil, fmt.Errorf("combined rule: a record of %d values is too short; it takes at least %d", n, 2*margin)
	}
	r := &Record{length: n, logFactors: make([]float64, 2*(n-2*margin+1))}
	for k, values := range variates {
		if len(values) != n {
			return nil, fmt.Errorf("combined rule: variate %d has %d values, not %d; keep only the times that all have", k+1, len(values), n)
		}
		for i, v := range values {
			if !(math.Abs(v) < 1e150) {
				return nil, fmt.Errorf("combined rule: value %d of variate %d is %v; remove or fill it first", i+1, k+1, v)
			}
		}
		mean, sd := stat.MeanStdDev(values, nil)
		if slices.Min(values) == slices.Max(values) || !(sd > 0) {
			continue
		}
		// The ranks get a level and a spread that one outlier cannot move.
		sorted := slices.Clone(values)
		slices.Sort(sorted)
		decile := (n - 1) / 10
		spread := (sorted[n-1-decile] - sorted[decile]) / (2 * distuv.UnitNormal.Quantile(float64(n-decile)/float64(n+1)))
		effects := [2]float64{options.effect(mean, sd), options.effect(sorted[n/2], cmp.Or(spread, sd))}
		for view, seen := range [][]float64{slices.Clone(values), normalScores(values)} {
			floats.AddConst(-stat.Mean(seen, nil), seen)
			floats.Scale(1/floats.Norm(seen, 2), seen)
			r.views[view] = append(r.views[view], variate{seen, effects[view]})
		}
	}
	return r, nil
}

// Shift weighs a step at any split that leaves five values on either side. It does not allocate.
func (r *Record) Shift() Shift {
	n, splits := r.length, len(r.logFactors)/2
	logWeights := viewLogWeights()
	for view, variates := range r.views {
		logFactors := r.logFactors[view*splits:][:splits]
		for i := range logFactors {
			logFactors[i] = logWeights[view]
		}
		for _, v := range variates {
			before := floats.Sum(v.normalized[:margin])
			for i := range logFactors {
				split := margin + i
				logFactors[i] += v.logFactor(before, float64(split)*float64(n-split)/float64(n))
				before += v.normalized[split]
			}
		}
	}
	return Shift{floats.LogSumExp(r.logFactors) - math.Log(float64(splits)), margin + floats.MaxIdx(r.logFactors)%splits}
}

// Trend returns the natural logarithm of the Bayes factor for a straight line. It does not allocate.
func (r *Record) Trend() float64 {
	n := float64(r.length)
	logFactors := viewLogWeights()
	for view, variates := range r.views {
		for _, v := range variates {
			// Time runs from 0 to 1, so the slope is the change from end to end.
			product := 0.0
			for i, y := range v.normalized {
				product += y * float64(i) / (n - 1)
			}
			logFactors[view] += v.logFactor(product, n*(n+1)/(12*(n-1)))
		}
	}
	return floats.LogSumExp(logFactors[:])
}

// logFactor compares y = a + b·x + noise with b = 0, given Σxy and Σ(x − x̄)². The priors
// are flat on a and ln σ, and normal on b/σ with an SD of τ, the effect. With
// g = τ²·Σ(x − x̄)² and r the correlation of x and y, the Bayes factor is
//
//	(1 + g)^(−1/2) · (1 − r²·g/(1 + g))^(−(n−1)/2)
func (v variate) logFactor(product, spread float64) float64 {
	g, r2 := v.effect*v.effect*spread, product*product/spread
	return -(math.Log(1+g) + float64(len(v.normalized)-1)*math.Log(1-r2*g/(1+g))) / 2
}

func viewLogWeights() [2]float64 {
	return [2]float64{math.Log(1 - rankWeight), math.Log(rankWeight)}
}

// normalScores returns Φ⁻¹(rank/(n+1)) for each value. Ties share their mean rank.
func normalScores(values []float64) []float64 {
	n := len(values)
	order, scores := make([]int, n), make([]float64, n)
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(values[a], values[b]) })
	for first, end := 0, 0; first < n; first = end {
		for end < n && values[order[end]] == values[order[first]] {
			end++
		}
		score := distuv.UnitNormal.Quantile(float64(first+end+1) / float64(2*(n+1)))
		for _, i := range order[first:end] {
			scores[i] = score
		}
	}
	return scores
}
