// Package shape recognises the shapes that faults have, such as a spike, a step or a drift.
//
// A storm, a tide and a failing sensor can all move a series equally far. They differ in how they
// begin and go on, and in what the series has done before. So each shape finds its candidates with a
// quick test, and gathers the evidence about them: the points around, the papers' tests, and the series'
// own past. A small network turns that into the odds of a fault. All shapes' odds are on one scale.
//
// The program in the folder train fits the networks. The constants here shape their evidence, so a change to one needs a new fit.
package shape

import (
	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/network"
	"github.com/gaugewatch/gaugewatch/models/maps"
)

// A Shape is one way in which a fault shows.
type Shape int

// The shapes.
const (
	Jump      Shape = iota // the latest reading is far from its forecast
	Spike                  // a reading or two stood out, and the series came back
	Step                   // a jump has held for a few readings
	HeldStep               // a jump has held for a dozen
	Ramp                   // the series has moved far within a dozen readings
	Noise                  // the readings scatter
	Flat                   // they repeat one value
	Range                  // they have left the range that they usually keep
	Departure              // the hourly means have left the baseline
	Drift                  // the level has moved steadily for days
	Shapes
)

// How many points after its jump each sudden shape is judged.
const (
	SpikeLag    = 2
	StepLag     = 3
	HeldStepLag = 11
)

// Tier returns the track whose points a shape is looked for in.
func (s Shape) Tier() expect.Tier {
	switch s {
	case Departure:
		return expect.Residual
	case Drift:
		return expect.Slow
	default:
		return expect.Fast
	}
}

// Sudden reports whether a shape begins with a jump.
func (s Shape) Sudden() bool { return s <= HeldStep }

// Lag returns how many points before the latest a sudden shape began, and is 0 for the others.
func (s Shape) Lag() int {
	return [Shapes]int{Spike: SpikeLag, Step: StepLag, HeldStep: HeldStepLag}[s]
}

// Maps are the calibrated maps whose estimates are part of the evidence.
type Maps struct{ Outlier, Shift, Trend *maps.Model }

// A Series is what the shapes are looked for in. It is only read.
type Series struct {
	Signal *expect.Signal
	Past   *Past
	Maps   *Maps
}

// A Finder looks for one shape in one series.
type Finder struct {
	Shape Shape
	peaks peaks   // of the shape's size
	mean  float64 // for Noise, a running mean; for Flat, the longest of the recent harmless runs
	run   int     // for Flat, the repeats so far of a doubtful run
}

// A Candidate is how much of a shape the latest points show.
type Candidate struct {
	Size    float64 // in the sensor's units, and negative for a fall; for Flat, a number of repeats
	Weighed bool    // it is large enough to be worth weighing
}

// Find takes the new point of the shape's track.
func (f *Finder) Find(s *Series) (c Candidate) {
	resting := s.Signal.Still.Repeats >= FlatRepeats && !f.Shape.Sudden() && s.Signal.StillByNature()
	if f.Shape != Flat && (resting || s.Signal.Tracks[expect.Fast].Idle()) {
		return c
	}
	c = f.measure(&s.Signal.Tracks[f.Shape.Tier()], s)
	c.Weighed = c.Weighed && c.Size != 0
	return c
}

func (f *Finder) measure(track *expect.Track, s *Series) Candidate {
	switch f.Shape {
	case Jump:
		return measureJump(track)
	case Spike:
		return measureSpike(track)
	case Step, HeldStep:
		return measureStep(track, f.Shape.Lag())
	case Ramp:
		return f.measureRamp(track)
	case Noise:
		return f.measureNoise(track)
	case Flat:
		return measureFlat(s.Signal)
	case Range:
		return measureRange(track, s.Signal, s.Past)
	case Departure:
		return f.measureDeparture(track, s.Signal)
	default:
		return f.measureDrift(track)
	}
}

// Describe fills in the evidence about a candidate.
func (f *Finder) Describe(c Candidate, s *Series, in *network.Inputs) {
	e, track := newEvidence(in, c.Size), &s.Signal.Tracks[f.Shape.Tier()]
	e.addPeaks(&f.peaks)
	switch f.Shape {
	case Jump, Spike, Step, HeldStep:
		e.addSudden(track, f.Shape, s.Maps)
	case Ramp:
		e.addRamp(track)
	case Noise:
		e.addNoise(track, s.Signal)
	case Flat:
		e.addFlat(s)
	case Range:
		e.addRange(track, s)
	case Departure:
		e.addDeparture(track, s)
	default:
		e.addDrift(track, s.Maps)
	}
	e.addSeries(s)
}

// Code stores or restores f.
func (f *Finder) Code(c *codec.Coder) {
	f.peaks.code(c)
	c.Float(&f.mean)
	c.Int(&f.run)
}
