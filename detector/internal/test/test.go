// Package test is the step that runs the detectors on a series' expectation,
// and holds each statistic against thresholds that follow from the budget.
package test

import (
	"math"
	"unsafe"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/prefetch"
	"github.com/gaugewatch/gaugewatch/detector/internal/shape"
)

// Input is what the detectors need to judge a reading.
type Input struct {
	Signal *expect.Signal // with the reading in it; it is only read
	// Budget is the operator's, and Interval the one that the thresholds aim at. Both are microseconds for each false alert.
	Budget, Interval float64
	// Weight, from 0 to 1, is how much the series' present state counts towards its thresholds.
	Weight float64
	// Open says that the series has an open incident, so that what the detectors see has been counted.
	Open bool
}

// Results are a series' detectors as of its latest reading. They hold until their Set next changes.
type Results []Detector

// Finite reports whether every statistic and threshold is a finite number.
func (r Results) Finite() bool {
	sum := 0.0
	for i := range r {
		d := &r[i]
		sum += math.Abs(d.value) + d.thresholds().Critical
	}
	return sum <= math.MaxFloat64
}

// A Set is the detectors of one series.
type Set struct {
	detectors []Detector
	weighing  *weighing
	shapes    *[shape.Shapes]weighed // together, so that they can be fetched together
}

const (
	usualDetectors = 11 // how many of the catalogue's entries run by default
	// ownShare is what the shares add up to for detectors with thresholds of their own. It is over 1 because they often cross together, for one alert.
	ownShare = 1.5
)

// NewSet returns the detectors that the options choose, with nothing learned.
func NewSet(options *Options) Set {
	s := Set{detectors: make([]Detector, 0, usualDetectors), weighing: &weighing{maps: options.Maps()}, shapes: new([shape.Shapes]weighed)}
	total, weighed := 0.0, 0.0
	for i := range catalogue {
		if spec := &catalogue[i]; options.enables(spec.Name, !spec.optional) || spec.alias != "" && options.enables(spec.alias, false) {
			s.detectors = append(s.detectors, s.newDetector(spec, options))
			if total += spec.share; spec.weighs() {
				weighed += spec.share
			}
		}
	}
	for i := range s.detectors {
		if d := &s.detectors[i]; !d.weighs() {
			d.own.share = ownShare * d.share / total / float64(d.sides())
		}
	}
	if weighed > 0 {
		s.weighing.share = weighed / total
	}
	return s
}

func (s *Set) newDetector(spec *Spec, options *Options) Detector {
	if spec.weighs() {
		s.shapes[spec.shape] = weighed{finder: shape.Finder{Shape: spec.shape}, common: s.weighing}
		return Detector{Spec: spec, statistic: &s.shapes[spec.shape], common: s.weighing}
	}
	return Detector{Spec: spec, statistic: spec.build(options), own: new(ownThresholds)}
}

// Run runs the detectors whose tracks the reading advanced. It appends
// a finding to crossed for each that has just gone over its threshold.
func (s *Set) Run(in *Input, crossed []Finding) []Finding {
	s.prefetchStatistics(in.Signal)
	weighs := s.weighing.share > 0
	if weighs && s.weighing.budget != in.Budget {
		s.weighing.fit(in)
	}
	for i := range s.detectors {
		d := &s.detectors[i]
		if !in.Signal.Tracks[d.Tier].Fresh {
			continue
		}
		d.observe(in)
		above := d.ratio() >= 1
		if above && !d.above {
			crossed = append(crossed, d.Finding())
		}
		d.above = above
	}
	if weighs {
		s.weighing.learn(in)
	}
	return crossed
}

// Results returns where each detector stands.
func (s *Set) Results() Results { return s.detectors }

// Restart makes the detectors of the given tiers forget what they have learned.
func (s *Set) Restart(tiers [expect.Tiers]bool, options *Options) {
	for i := range s.detectors {
		if d := &s.detectors[i]; tiers[d.Tier] {
			fresh := s.newDetector(d.Spec, options)
			if d.own != nil {
				fresh.own.share = d.own.share
			}
			*d = fresh
		}
	}
	if tiers[expect.Fast] {
		*s.weighing = weighing{share: s.weighing.share, maps: s.weighing.maps}
	}
}

// A Mute asks that the detector at an index of the Results be disregarded for some points of its track.
type Mute struct{ Detector, Points int }

// Mute carries such requests out.
func (s *Set) Mute(mutes []Mute) {
	for _, m := range mutes {
		s.detectors[m.Detector].muted = m.Points
	}
}

// Rebase says that the series is at a new level, which is to be taken as normal.
func (s *Set) Rebase() { s.weighing.past.Rebase() }

// AcceptLevel takes the series' present behaviour as normal: the detectors
// are muted until their windows have left the past behind.
func (s *Set) AcceptLevel() {
	s.Rebase()
	for i := range s.detectors {
		d := &s.detectors[i]
		if d.Kind != Outlier {
			d.muted = d.Span
		}
		if normal, ok := d.statistic.(*climatology); ok {
			normal.count = 0
		}
	}
}

// Prefetch asks for the memory that Run reads first.
func (s *Set) Prefetch() {
	prefetch.Slice(s.detectors)
	prefetch.Part(s.weighing, 0, unsafe.Offsetof(s.weighing.maps))
	prefetch.Part(s.shapes, 0, uintptr(shape.Departure)*unsafe.Sizeof(s.shapes[0])) // those of the fast track
}

func (s *Set) prefetchStatistics(signal *expect.Signal) {
	const usualState = 128 // bytes
	signal.PrefetchWindows()
	for i := range s.detectors {
		if d := &s.detectors[i]; (d.Tier != expect.Fast || d.own != nil) && signal.Tracks[d.Tier].Fresh {
			prefetch.Boxed(&d.statistic, usualState)
		}
	}
}
