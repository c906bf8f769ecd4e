package spectral

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat"
)

// Options sets up [Analyze]. The zero Options are the paper's.
type Options struct {
	Window  int   // L; zero means DefaultWindow
	Lags    int   // M; zero means DefaultLags
	Average int   // L′; zero means DefaultAverage
	Level   Level // sets the smoothing constant, and the threshold unless that is given
	// Threshold is the Δ/σ that declares a change; zero means the Level's. With the default sizes
	// and PerOrdinate, 1% of the values of a long record of white noise exceed 4.7.
	Threshold float64
	// PerOrdinate divides each δ by its own ordinate's SD, not by one SD pooled over all
	// ordinates. The paper does not say which it does.
	PerOrdinate bool
	// MinVariance is a floor under the ordinates; see [Estimator.LogSpectrum]. It is raised to a
	// millionth of the record's variance, so that a constant stretch cannot swamp σ.
	MinVariance float64
}

// Change is a value at which Δ/σ reached the threshold. It stands for the next L′−1 values too,
// whose moving averages still hold the spectrum from before it.
type Change struct {
	Index int     // of the value
	Ratio float64 // the largest Δ/σ of those L′ values
}

// Analysis is the outcome of [Analyze]. Ratio, Smoothing and Forecast have an entry for each value.
type Analysis struct {
	First     int       // index of the first value that can be tested, L+L′−2
	Ratio     []float64 // Δ/σ; zero before First
	Smoothing []float64 // α; held at 0.1 where an echo is due
	Forecast  []float64 // Yᵢ = αᵢXᵢ + (1−αᵢ)Yᵢ₋₁, the forecast of value i+1
	Changes   []Change
	// Echoes come L−L′ to L+L′−1 values after a change, as it leaves the window. A real change
	// there cannot be told from an echo.
	Echoes []Change
}

// Analyze runs the test of Rao and Yu (1986) over a whole record of evenly spaced values. It takes
// σ from the whole record, so a verdict depends on later values. A change before First shows only
// as it leaves the window, and is dated about L values late. A constant record has no changes.
//
// The error wraps [ErrValue] for an unusable value.
func Analyze(values []float64, options Options) (Analysis, error) {
	options.Window = cmp.Or(options.Window, DefaultWindow)
	options.Lags = cmp.Or(options.Lags, DefaultLags)
	options.Average = cmp.Or(options.Average, DefaultAverage)
	options.Threshold = cmp.Or(options.Threshold, options.Level.Threshold())
	if err := options.check(values); err != nil {
		return Analysis{}, err
	}
	deltas, err := options.deltas(values)
	if err != nil {
		return Analysis{}, err
	}
	a := Analysis{
		First:     options.Window + options.Average - 2,
		Ratio:     make([]float64, len(values)),
		Smoothing: make([]float64, len(values)),
		Forecast:  make([]float64, len(values)),
	}
	for k, sigma := range options.sigmas(deltas) {
		for i, delta := range deltas[k] {
			a.Ratio[a.First+i] = max(a.Ratio[a.First+i], math.Abs(delta)/sigma)
		}
	}
	echoDue := a.findChanges(options)
	level := values[0]
	for i, x := range values {
		a.Smoothing[i] = options.Level.Smoothing(a.Ratio[i])
		if echoDue[i] {
			a.Smoothing[i] = options.Level.Smoothing(0)
		}
		level += a.Smoothing[i] * (x - level)
		a.Forecast[i] = level
	}
	return a, nil
}

func (o Options) check(values []float64) error {
	if o.Average < 2 || o.Average > o.Window {
		return fmt.Errorf("the spectral test cannot average %d spectra on a window of %d; use from 2 to the window's length",
			o.Average, o.Window)
	}
	if usable := o.Threshold > 0 && o.MinVariance >= 0; !usable {
		return fmt.Errorf("the spectral test has a threshold of %g and a least variance of %g; make each positive, or zero for the default",
			o.Threshold, o.MinVariance)
	}
	if len(values)-o.Window < o.Average {
		return fmt.Errorf("a record of %d values is too short for a window of %d and an average of %d; give at least their sum, or shorten the window",
			len(values), o.Window, o.Average)
	}
	for i, x := range values {
		if usable := math.Abs(x) < 1e150; !usable {
			return fmt.Errorf("value %d is %g: %w", i+1, x, ErrValue)
		}
	}
	return nil
}

// deltas returns, for each ordinate, its δ at every value that can be tested.
func (o Options) deltas(values []float64) ([][]float64, error) {
	estimator, err := NewEstimator(o.Window, o.Lags)
	if err != nil {
		return nil, err
	}
	floor := max(o.MinVariance, 1e-6*stat.Variance(values, nil))
	width := o.Lags + 1
	spectra, delta := make([]float64, o.Average*width), make([]float64, width)
	deltas := make([][]float64, width)
	for i := range len(values) - o.Window + 1 {
		kept := copy(spectra, spectra[width:])
		if err := estimator.LogSpectrum(spectra[kept:], values[i:i+o.Window], floor); err != nil {
			return nil, err
		}
		if i+1 < o.Average {
			continue
		}
		Deviation(delta, spectra)
		for k := range deltas {
			deltas[k] = append(deltas[k], delta[k])
		}
	}
	return deltas, nil
}

// sigmas returns the σ by which to divide each ordinate's δ.
func (o Options) sigmas(deltas [][]float64) []float64 {
	// Where the spectrum never changes, as on a straight line, δ is rounding error.
	const least = 1e-6
	sigmas, means := make([]float64, len(deltas)), make([]float64, len(deltas))
	var within float64
	for k := range deltas {
		means[k], sigmas[k] = stat.PopMeanStdDev(deltas[k], nil)
		sigmas[k] = max(sigmas[k], least)
		within += sigmas[k] * sigmas[k] / float64(len(deltas))
	}
	if !o.PerOrdinate {
		pooled := math.Sqrt(within + stat.PopVariance(means, nil))
		for k := range sigmas {
			sigmas[k] = pooled
		}
	}
	return sigmas
}

// findChanges fills in Changes and Echoes, and marks the values at which an echo is due.
func (a *Analysis) findChanges(o Options) (echoDue []bool) {
	echoDue = make([]bool, len(a.Ratio)+o.Window+o.Average)
	for i := a.First; i < len(a.Ratio); i++ {
		if a.Ratio[i] < o.Threshold {
			continue
		}
		change := Change{Index: i}
		for _, ratio := range a.Ratio[i:min(i+o.Average, len(a.Ratio))] {
			change.Ratio = max(change.Ratio, ratio)
		}
		if echoDue[i] {
			a.Echoes = append(a.Echoes, change)
		} else {
			a.Changes = append(a.Changes, change)
			for offset := -o.Average; offset < o.Average; offset++ {
				echoDue[i+o.Window+offset] = true
			}
		}
		i += o.Average - 1
	}
	return echoDue
}
