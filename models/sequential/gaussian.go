package sequential

import "math"

// Gaussian tests for a change of mean or variance between the baseline and the recent values,
// which do not overlap it. With μ₀, σ₀² of the m baseline values, μ₁, σ₁² of all n values, and
// d = (μ₁−μ₀)²:
//
//	ln q(m) = m·ln(σ₀/σ₁) + (m−1)/2·(1 − σ₀²/σ₁²) − m·d/(2σ₁²)
//	ln q(n) = n·ln(σ₀/σ₁) + (n−1)/2·(σ₁²/σ₀² − 1) + n·d/(2σ₀²)
//
// This is equations 10 and 13 of Radok and Brown (1993); their equation 14 is misprinted.
// See [Test] for minVariance. It returns [ErrShort] or [ErrValue], and does not allocate.
func Gaussian(baseline, recent Summary, minVariance float64) (Result, error) {
	if baseline.Count < 2 || recent.Count < 1 {
		return Result{}, ErrShort
	}
	if baseline.Variance < 0 || recent.Variance < 0 {
		return Result{}, ErrValue
	}
	return compareFits(levelFit(baseline), levelFit(baseline.Merge(recent)), minVariance)
}

// fit is a least-squares line through values at positions 0, 1, 2…, with Gaussian residuals.
type fit struct {
	count    float64
	mean     float64
	slope    float64
	squares  float64 // sum of squared residuals
	variance float64 // squares over the degrees of freedom
}

// levelFit returns the line of zero slope.
func levelFit(s Summary) fit {
	return fit{count: float64(s.Count), mean: s.Mean, squares: s.squares(), variance: s.Variance}
}

// lineFit fits a line to the values, each passed through transform. Below three, it fits exactly.
func lineFit(values []float64, transform func(float64) float64) fit {
	f := fit{count: float64(len(values))}
	origin := transform(values[0])
	if len(values) < 3 {
		end := transform(values[len(values)-1])
		f.mean, f.slope = (origin+end)/2, end-origin
		return f
	}
	var sum, moment float64
	for i, x := range values {
		d := transform(x) - origin
		sum += d
		moment += d * (float64(i) - f.middle())
	}
	f.mean, f.slope = origin+sum/f.count, moment/f.leverage()
	for i, x := range values {
		residual := transform(x) - f.at(float64(i))
		f.squares += residual * residual
	}
	f.variance = f.squares / (f.count - 2)
	return f
}

func (f fit) middle() float64 { return (f.count - 1) / 2 }

// leverage returns the sum of squared distances of the positions from their middle.
func (f fit) leverage() float64 { return f.count * (f.count*f.count - 1) / 12 }

func (f fit) at(position float64) float64 { return f.mean + f.slope*(position-f.middle()) }

// logLikelihood returns, less a constant, the log likelihood of f's values under the model's line
// and variance. Residuals are orthogonal to every line, so the sum of squares splits in three.
func (f fit) logLikelihood(model fit) float64 {
	offset, tilt := model.at(f.middle())-f.mean, model.slope-f.slope
	squares := f.squares + f.count*offset*offset + f.leverage()*tilt*tilt
	return -(f.count*math.Log(model.variance) + squares/model.variance) / 2
}

// floor returns the least variance to believe: a spread below 1e-12 of the values' size is rounding error.
func (f fit) floor(minVariance float64) float64 {
	const rounding, tiny = 1e-12, 1e-300
	size := rounding * (math.Abs(f.mean) + math.Abs(f.slope)*f.count + math.Sqrt(f.variance))
	return max(minVariance, size*size, tiny)
}

// compareFits forms both ratios from the four likelihoods.
func compareFits(baseline, all fit, minVariance float64) (Result, error) {
	floor := all.floor(minVariance)
	baseline.variance, all.variance = max(baseline.variance, floor), max(all.variance, floor)
	return newResult(
		baseline.logLikelihood(all)-baseline.logLikelihood(baseline),
		all.logLikelihood(all)-all.logLikelihood(baseline),
	)
}
