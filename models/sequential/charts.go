package sequential

import "math"

// CUSUM is the state of a two-sided cumulative sum chart (Page 1954). The zero CUSUM is a fresh chart.
type CUSUM struct {
	High float64 // evidence of a rise, never negative
	Low  float64 // evidence of a fall, never negative
}

// Step returns the chart after the standardized value z = (x − μ)/σ:
//
//	High = max(0, High + z − slack)    Low = max(0, Low − z − slack)
//
// The slack is half the shift to be found, in SDs. A step that is not finite changes nothing.
func (c CUSUM) Step(z, slack float64) CUSUM {
	next := CUSUM{High: max(0, c.High+z-slack), Low: max(0, c.Low-z-slack)}
	if !finite(next.High) || !finite(next.Low) {
		return c
	}
	return next
}

// Score returns the larger sum, negative for a fall. With a slack of 0.5, its size first exceeds
// 4 after 168 values of Gaussian white noise on average, and 5 after 465.
func (c CUSUM) Score() float64 {
	if c.Low > c.High {
		return -c.Low
	}
	return c.High
}

// EWMA is the state of an exponentially weighted moving average chart (Roberts 1959).
// The zero EWMA is a fresh chart.
type EWMA struct {
	Mean     float64 // weighted mean of the standardized values
	Variance float64 // variance of Mean on white noise, which rises from 0 to λ/(2−λ)
}

// Step returns the chart after the standardized value z = (x − μ)/σ, given the weight λ:
//
//	Mean = λz + (1−λ)·Mean    Variance = λ² + (1−λ)²·Variance
//
// A z that is not finite, or a weight outside (0, 1], changes nothing.
func (e EWMA) Step(z, weight float64) EWMA {
	if usable := finite(z) && weight > 0 && weight <= 1; !usable {
		return e
	}
	keep := 1 - weight
	return EWMA{Mean: weight*z + keep*e.Mean, Variance: weight*weight + keep*keep*e.Variance}
}

// Score returns the weighted mean in its own SDs, which is standard normal on Gaussian white noise.
func (e EWMA) Score() float64 {
	if e.Variance <= 0 {
		return 0
	}
	return e.Mean / math.Sqrt(e.Variance)
}
