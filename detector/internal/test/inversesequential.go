package test

import (
	"math"
	"slices"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/shape"
	"github.com/gaugewatch/gaugewatch/models/sequential"
)

// The inverse sequential test (Radok and Brown 1993) takes a bounded number of
// new values and a sliding baseline, since its no-change probability γ decays
// by itself as the new values outnumber the baseline. The statistic is the
// root of the log odds ln((1−γ)/γ), which grows like a count of standard deviations.
const (
	baselinePoints = 24
	newPoints      = 8
)

// inverseSequential tests block means for a change of mean or variance.
type inverseSequential struct{ stateless }

func newInverseSequential(*Options) statistic { return inverseSequential{} }

func (inverseSequential) measure(track *expect.Track, _ *expect.Signal) float64 {
	var buffer [baselinePoints + newPoints]float64
	levels := track.Levels(buffer[:min(len(buffer), max(track.Count, newPoints+2))])
	baseline, recent := sequential.Summarize(levels[:len(levels)-newPoints]), sequential.Summarize(levels[len(levels)-newPoints:])
	floor := track.Floor + track.Movement.Mean/2
	baseline.Variance += floor * floor
	// Scatter among the new values is what a storm looks like, and is for the noise detectors to judge.
	baseline.Variance += recent.Variance
	recent.Variance = baseline.Variance
	result, err := sequential.Gaussian(baseline, recent, floor*floor)
	if err != nil {
		return 0
	}
	return math.Copysign(math.Sqrt(max(result.LogOdds(), 0)), recent.Mean-baseline.Mean)
}

const (
	noiseMemory, noiseClip  = 500, 3  // of the usual noise, in points and in multiples of it
	noiseMovement           = 0.07    // the part of a series' ordinary movement below which noise does not matter
	noiseStorm, stormBlocks = 0.1, 12 // the part of the water's move over so many middle points that comes as noise
)

// noiseFloor is the least noise worth telling apart from none.
func noiseFloor(signal *expect.Signal) float64 {
	return 1.5*signal.Tracks[expect.Fast].Floor + noiseMovement*signal.Tracks[expect.Middle].Movement.Mean
}

// inverseSequentialNoise tests the readings' scatter about their neighbours for a rise in variance.
type inverseSequentialNoise struct {
	usual  expect.Typical
	latest float64
}

func newInverseSequentialNoise(*Options) statistic { return &inverseSequentialNoise{} }

func (n *inverseSequentialNoise) measure(track *expect.Track, signal *expect.Signal) float64 {
	if track.Count%3 == 0 && !track.Idle() {
		n.latest = n.compare(track, signal)
	}
	return n.latest
}

func (n *inverseSequentialNoise) compare(track *expect.Track, signal *expect.Signal) float64 {
	const recentPoints, rememberedPoints = 12, 96
	// The fourth largest zigzag stands for the standard deviation, so that spikes do not.
	var sizes [recentPoints]float64
	for i := range sizes {
		sizes[i] = shape.Zigzag(track, i+1)
	}
	slices.Sort(sizes[:])
	var levels [stormBlocks]float64
	middle := &signal.Tracks[expect.Middle]
	middle.Levels(levels[:])
	scatter, floor := sizes[recentPoints-4], noiseFloor(signal)
	usual := n.usual.Mean + floor + noiseStorm*(slices.Max(levels[:])-slices.Min(levels[:]))
	n.usual.Add(scatter, noiseMemory/3.0, noiseClip, floor)
	if scatter <= usual {
		return 0
	}
	result, err := sequential.Gaussian(
		sequential.Summary{Count: rememberedPoints, Variance: usual * usual},
		sequential.Summary{Count: recentPoints, Variance: scatter * scatter}, 0)
	if err != nil {
		return 0
	}
	return math.Sqrt(max(result.LogOdds(), 0))
}

func (n *inverseSequentialNoise) code(c *codec.Coder) {
	n.usual.Code(c)
	c.Float(&n.latest)
}

// inverseSequentialForm tests the readings as they are, under one of the
// distributions that the paper names. It suits series that really follow one,
// such as counts. Values that the form cannot take give no evidence.
type inverseSequentialForm struct {
	stateless
	form sequential.Form
}

func newInverseSequentialForm(form sequential.Form) func(*Options) statistic {
	return func(*Options) statistic { return inverseSequentialForm{form: form} }
}

func (f inverseSequentialForm) measure(track *expect.Track, _ *expect.Signal) float64 {
	var values [baselinePoints + newPoints]float64
	for i := range values {
		values[i] = track.At(len(values) - 1 - i).Value
	}
	baseline, recent := sequential.Summarize(values[:baselinePoints]), sequential.Summarize(values[baselinePoints:])
	floor := track.Floor
	if f.form == sequential.ExponentialTrend && baseline.Mean > 0 {
		floor /= baseline.Mean
	}
	result, err := sequential.Test{Form: f.form, MinVariance: floor * floor}.Compare(values[:], baselinePoints)
	if err != nil {
		return 0
	}
	return math.Copysign(math.Sqrt(max(result.LogOdds(), 0)), recent.Mean-baseline.Mean)
}
