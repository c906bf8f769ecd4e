package maps

import (
	"math/rand/v2"
	"slices"

	"github.com/gaugewatch/gaugewatch/models/synthetic"
)

// The thesis's shifts and trends are mostly lost in the noise, and maps that know
// only those misjudge the size and place of an obvious one. So a share of the
// windows have changes that are several times as large.
const (
	largeGain                         = 5
	largeInTraining, largeInLabelling = 0.3, 0.1
)

// draw simulates one window, whose shift or trend is large with the given probability.
func draw(random *rand.Rand, spec Spec, corrupted bool, large float64) synthetic.Sequence {
	generator := synthetic.Generator{Length: spec.Length, Variates: spec.Variates}
	if spec.Anomaly != Outlier && random.Float64() < large {
		generator.Gain = largeGain
	}
	switch spec.Anomaly {
	case Shift:
		return generator.Shift(random, corrupted)
	case Trend:
		return generator.Trend(random, corrupted)
	}
	return synthetic.Outlier(random, spec.Length, corrupted)
}

// trainingWindow draws a scaled window for the prototypes to be fitted to.
func trainingWindow(random *rand.Rand, spec Spec) []float64 {
	window := make([]float64, 0, spec.dims())
	if spec.Anomaly == Outlier {
		scaled := make([]float32, spec.Length)
		scale(scaled, draw(random, spec, random.IntN(2) == 0, 0).Variates[0].Values)
		for _, v := range scaled {
			window = append(window, float64(v))
		}
		return window
	}
	// Steps and ramps are free of noise, but as high as they would be in a noisy
	// window after scaling. They all have a mean of 0.5, so that a window's own
	// mean, which tells nothing, has no effect on which of them is nearest.
	sequence := draw(random, spec, true, largeInTraining)
	length := float64(spec.Length)
	for _, v := range sequence.Variates {
		size := v.Change / (slices.Max(v.Values) - slices.Min(v.Values))
		for i := range spec.Length {
			offset := float64(i) - (length-1)/2
			if spec.Anomaly == Shift {
				offset = float64(sequence.Location) / length
				if i < sequence.Location {
					offset--
				}
			}
			window = append(window, 0.5+float64(size*offset))
		}
	}
	return window
}

// example is a noisy, scaled window with the truth about it.
type example struct {
	scaled          []float32
	amplitude, size float64
	location        int
}

func drawExample(random *rand.Rand, spec Spec) example {
	share := 0.5
	if spec.Anomaly == Outlier {
		share = synthetic.OutlierRate * float64(spec.Length)
	}
	sequence := draw(random, spec, random.Float64() < share, largeInLabelling)
	e := example{scaled: make([]float32, spec.dims()), location: sequence.Location}
	for k, v := range sequence.Variates {
		span := scale(e.scaled[k*spec.Length:], v.Values)
		e.amplitude += v.Change / v.SD / float64(spec.Variates)
		e.size += v.Change / span / float64(spec.Variates)
	}
	return e
}
