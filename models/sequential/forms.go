package sequential

import (
	"fmt"
	"math"
)

// Form names the distribution whose parameters are under test.
type Form int

// The forms that Radok and Brown (1993) name. They work out only the first; the others follow
// from the same four likelihoods.
const (
	// MeanVariance tests the mean and variance of Gaussian values together.
	MeanVariance Form = iota
	// Poisson tests the mean of counts. A mean of zero counts as half an event in all the values.
	Poisson
	// ChiSquare tests the mean, which is the degrees of freedom, of chi-square values. The result
	// depends on their unit: scale them so that the variance is twice the mean.
	ChiSquare
	// LinearTrend tests the level, slope and residual variance of evenly spaced values together.
	// A steady trend is no change; its start or end is one.
	LinearTrend
	// ExponentialTrend is LinearTrend on the logarithms: steady growth with log-normal errors.
	ExponentialTrend
)

// Test is an inverse sequential test. The zero Test is the paper's, for mean and variance.
type Test struct {
	Form Form
	// MinVariance is a floor under both variances; for ExponentialTrend, those of the logarithms.
	// Without it, any departure from a constant baseline has huge, though finite, log odds.
	// For a sensor that reads in steps of r, use at least r²/12. Poisson and ChiSquare ignore it.
	MinVariance float64
}

// Compare tests the baseline values[:m] against all the values, oldest first. Constant values
// give no evidence. It returns [ErrShort] or [ErrValue], and does not allocate.
func (t Test) Compare(values []float64, m int) (Result, error) {
	if m < t.Form.minBaseline() || m >= len(values) {
		return Result{}, ErrShort
	}
	for _, x := range values {
		if !t.Form.admits(x) {
			return Result{}, ErrValue
		}
	}
	switch t.Form {
	case MeanVariance, LinearTrend, ExponentialTrend:
		return compareFits(t.Form.fit(values[:m]), t.Form.fit(values), t.MinVariance)
	case Poisson:
		return poisson(values, m)
	case ChiSquare:
		return chiSquare(values, m)
	}
	return Result{}, fmt.Errorf("form %d of the sequential test is unknown; use one of the Form constants", t.Form)
}

// fit estimates the parameters of a form with Gaussian errors.
func (f Form) fit(values []float64) fit {
	switch f {
	case LinearTrend:
		return lineFit(values, func(x float64) float64 { return x })
	case ExponentialTrend:
		return lineFit(values, math.Log)
	default:
		return levelFit(Summarize(values))
	}
}

func (f Form) minBaseline() int {
	if f == LinearTrend || f == ExponentialTrend {
		return 3
	}
	return 2
}

// admits reports whether the form's distribution can give x, and its square can be summed.
func (f Form) admits(x float64) bool {
	const largest = 1e150
	switch f {
	case Poisson:
		return x >= 0 && x < largest
	case ChiSquare, ExponentialTrend:
		return x > 0 && x < largest
	default:
		return math.Abs(x) < largest
	}
}

// poisson gives, over k values of mean x̄, ln q(k) = k·(x̄·ln(λ₁/λ₀) − (λ₁ − λ₀)).
func poisson(values []float64, m int) (Result, error) {
	baseline, all := Summarize(values[:m]), Summarize(values)
	floor := 0.5 / float64(all.Count)
	before, after := max(baseline.Mean, floor), max(all.Mean, floor)
	logQ := func(s Summary) float64 {
		return float64(s.Count) * (s.Mean*math.Log(after/before) - (after - before))
	}
	return newResult(logQ(baseline), logQ(all))
}

// chiSquare gives, over k values, ln q(k) = (ν₁ − ν₀)/2·Σln(x/2) − k·ln(Γ(ν₁/2)/Γ(ν₀/2)).
// The sample mean is not ν's maximum-likelihood estimate, so γ can exceed 0.5.
func chiSquare(values []float64, m int) (Result, error) {
	before, after := Summarize(values[:m]).Mean, Summarize(values).Mean
	logQ := func(part []float64) float64 {
		return chiSquareLikelihood(part, after) - chiSquareLikelihood(part, before)
	}
	logQM := logQ(values[:m])
	return newResult(logQM, logQM+logQ(values[m:]))
}

// chiSquareLikelihood returns the terms of the log likelihood that depend on the degrees of freedom.
func chiSquareLikelihood(values []float64, freedom float64) (sum float64) {
	logGamma, _ := math.Lgamma(freedom / 2)
	for _, x := range values {
		sum += freedom/2*(math.Log(x)-math.Ln2) - logGamma
	}
	return sum
}
