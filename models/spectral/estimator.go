package spectral

import (
	"errors"
	"fmt"
	"math"
)

// The settings that Rao and Yu (1986) recommend.
const (
	DefaultWindow  = 36 // L, the values in a window
	DefaultLags    = 6  // M, the last lag of the autocovariances
	DefaultAverage = 3  // L′, the spectra in the moving average
)

const (
	maxLags = 1024 // bounds the table of cosines at 8 MB
	// relativeFloor is the least ordinate, as a share of the window's variance. The Hanning
	// estimate can be negative, and has no logarithm then.
	relativeFloor = 1e-3
	// absoluteFloor gives a constant window a finite spectrum.
	absoluteFloor = 1e-300
)

// ErrValue means that a value is NaN, infinite or too large to square.
var ErrValue = errors.New("a value is not finite, or too large to square; remove or fill it first")

// Estimator computes the log spectra of windows of one length. It never changes, so any
// number of series and goroutines can share one.
type Estimator struct {
	window, lags int
	// weights[u·(M+1)+k] is what the sum of products at lag u adds to ordinate k.
	weights []float64
}

// NewEstimator returns an estimator of lags+1 ordinates from windows of the given length.
func NewEstimator(window, lags int) (*Estimator, error) {
	if lags < 1 || lags >= window || lags > maxLags {
		return nil, fmt.Errorf("a spectrum cannot have %d lags on a window of %d; use 1 to %d lags and a longer window than that",
			lags, window, maxLags)
	}
	e := &Estimator{window: window, lags: lags, weights: make([]float64, 0, lags*(lags+1))}
	// Smoothing ordinates by ¼ ½ ¼ is the same as tapering lag u by (1 + cos(πu/M))/2, which is 0 at M.
	for u := range lags {
		angle := math.Pi * float64(u) / float64(lags)
		taper := (1 + math.Cos(angle)) / float64(window)
		if u == 0 {
			taper /= 2 // every other lag stands for both u and −u
		}
		for k := range lags + 1 {
			e.weights = append(e.weights, taper*math.Cos(angle*float64(k)))
		}
	}
	return e, nil
}

// LogSpectrum writes to dst the logarithms of the M+1 ordinates of one window, from frequency 0
// to half a cycle a value. With cᵤ the autocovariances about the window's mean (divisor L), the
// raw ordinates are
//
//	c₀ + 2·Σ cᵤ·cos(πuk/M) + c_M·cos(πk),  u = 1…M−1
//
// and each is smoothed with its neighbours by ¼ ½ ¼. White noise has ordinates near its variance.
//
// No ordinate is below minVariance, or a thousandth of the window's variance. With a minVariance
// of zero, the first wobble after a constant window is a huge, though finite, change; for a sensor
// that reads in steps of r, use at least r²/12.
//
// It returns [ErrValue] or an error for a wrong length, and then leaves dst unchanged.
// It does not allocate for windows of up to 128 values.
func (e *Estimator) LogSpectrum(dst, window []float64, minVariance float64) error {
	if len(window) != e.window || len(dst) != e.lags+1 {
		return fmt.Errorf("a spectrum got %d values and room for %d ordinates; give %d and %d",
			len(window), len(dst), e.window, e.lags+1)
	}
	var buffer [128]float64
	centred := append(buffer[:0], window...)
	centre(centred)
	squares := dot(centred, centred)
	floor := max(relativeFloor*squares/float64(e.window), minVariance, absoluteFloor)
	if usable := max(squares, floor) < math.MaxFloat64/4; !usable {
		return ErrValue
	}
	for k := range dst {
		dst[k] = squares * e.weights[k]
	}
	for u := 1; u < e.lags; u++ {
		products := dot(centred[u:], centred)
		for k, weight := range e.weights[u*len(dst):][:len(dst)] {
			dst[k] += products * weight
		}
	}
	for k, ordinate := range dst {
		dst[k] = math.Log(max(ordinate, floor))
	}
	return nil
}

// centre subtracts the mean. Summing about the first value makes a constant window exactly zero.
func centre(values []float64) {
	origin, sum := values[0], 0.0
	for _, x := range values {
		sum += x - origin
	}
	mean := sum / float64(len(values))
	for i, x := range values {
		values[i] = x - origin - mean
	}
}

// dot returns the sum of products over the length of a.
func dot(a, b []float64) (sum float64) {
	b = b[:len(a)]
	for i, x := range a {
		sum += x * b[i]
	}
	return sum
}
