package test

import (
	"math"
	"sync"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/models/spectral"
)

const (
	spectralHop    = 6  // points between spectra
	spectralMemory = 60 // spectra in the average
	spectralClip   = 2.5
)

var spectralEstimator = sync.OnceValues(func() (*spectral.Estimator, error) {
	return spectral.NewEstimator(spectral.DefaultWindow, spectral.DefaultLags)
})

// evolutionarySpectrum is the test of Rao and Yu (1986) on the changes between
// readings. It departs from the paper in comparing each log spectrum with a long
// average, and in counting only rises at high frequencies. A change then builds
// up over the whole window, and is not reported again as it leaves.
type evolutionarySpectrum struct {
	average [spectral.DefaultLags + 1]float64
	count   int
	latest  float64
}

func newSpectral(*Options) statistic { return &evolutionarySpectrum{} }

func (e *evolutionarySpectrum) measure(track *expect.Track, signal *expect.Signal) float64 {
	estimator, err := spectralEstimator()
	if err != nil || track.Idle() || track.Count%spectralHop != 0 || track.Count < spectral.DefaultWindow/2 {
		return e.latest
	}
	var changes [spectral.DefaultWindow]float64
	root := 0.0
	for i := range changes {
		changes[i] = track.At(i).Level - track.At(i+1).Level
		root += math.Sqrt(math.Abs(changes[i])) / spectral.DefaultWindow
	}
	for i := range changes { // a few spikes or one step are not a spectrum
		changes[i] = expect.Clip(changes[i], spectralClip*root*root)
	}
	var spectrum [spectral.DefaultLags + 1]float64
	floor := 2 * noiseFloor(signal)
	if estimator.LogSpectrum(spectrum[:], changes[:], floor*floor) != nil {
		return 0
	}
	e.count++
	rise := 0.0
	for k, ordinate := range spectrum {
		if e.count == 1 {
			e.average[k] = ordinate
		}
		delta := ordinate - e.average[k]
		if k >= len(spectrum)-3 {
			rise += delta / 3
		}
		e.average[k] += delta / min(float64(e.count), spectralMemory)
	}
	e.latest = math.Exp(rise / 2) // as a ratio of amplitudes
	return e.latest
}

func (e *evolutionarySpectrum) code(c *codec.Coder) {
	c.Floats(e.average[:])
	c.Int(&e.count)
	c.Float(&e.latest)
}
