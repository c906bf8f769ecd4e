package spectral

import "math"

// Deviation writes to delta, for each ordinate k, the mean of the given log spectra less the
// newest of them, and returns Δ = max|δₖ|. A rise in power makes δₖ negative.
//
// The last L′ spectra lie end to end in spectra, oldest first, each as long as delta. If spectra
// is not a whole number of them, or is empty, ok is false and delta is unchanged.
// Deviation does not allocate.
func Deviation(delta, spectra []float64) (largest float64, ok bool) {
	width := len(delta)
	if width == 0 || len(spectra) == 0 || len(spectra)%width != 0 {
		return 0, false
	}
	older, newest := spectra[:len(spectra)-width], spectra[len(spectra)-width:]
	count := float64(len(spectra) / width)
	for k := range delta {
		var sum float64
		for i := k; i < len(older); i += width {
			sum += older[i] - newest[k]
		}
		delta[k] = sum / count
		largest = max(largest, math.Abs(delta[k]))
	}
	return largest, true
}

// Level is one of the paper's nominal probability levels. The zero Level is the one it prefers.
type Level int

// The levels of Rao and Yu's Table 1. Any other Level acts as P99.
const (
	P99 Level = iota
	P95
	P90
)

// changeExponent is the value of b + c(Δ/σ)² that declares a change; the smoothing constant is 0.95 there.
const changeExponent = 0.67

func (l Level) coefficients() (b, c float64) {
	switch l {
	case P90:
		return 0.072, 0.097
	case P95:
		return 0.0761, 0.0816
	default:
		return 0.0816, 0.0576
	}
}

// Threshold returns the ratio Δ/σ at which the paper declares a change.
func (l Level) Threshold() float64 {
	b, c := l.coefficients()
	return math.Sqrt((changeExponent - b) / c)
}

// Smoothing returns the forecast's smoothing constant for the ratio Δ/σ:
//
//	α = max(0.1, min(exp(b + c(Δ/σ)²) − 1, 1))
//
// A NaN ratio, which is 0/0 on a constant series, gives 0.1.
func (l Level) Smoothing(ratio float64) float64 {
	const least = 0.1
	if math.IsNaN(ratio) {
		return least
	}
	b, c := l.coefficients()
	return max(least, min(math.Expm1(b+c*ratio*ratio), 1))
}
