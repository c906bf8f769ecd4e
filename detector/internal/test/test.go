// Package test is the step that runs the detectors on a series' expectation,
// and holds each statistic against thresholds that follow from the budget.
package test

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/prefetch"
)

// Input is what the detectors need to judge a reading.
type Input struct {
	Signal *expect.Signal // with the reading in it; it is only read
	// Intervals are the microseconds for each false alert that the thresholds of each tier aim at.
	Intervals [expect.Tiers]float64
	// Weight, from 0 to 1, is how much the series' present state counts towards its thresholds.
	Weight float64
}

// Results are a series' detectors as of its latest reading. They hold until their Set next changes.
type Results []Detector

// FlatSince returns when the present run of repeated values began, if a detector follows that.
func (r Results) FlatSince() (since int64, known bool) {
	for i := range r {
		if flat, ok := r[i].statistic.(*flatLine); ok {
			return flat.since, true
		}
	}
	return 0, false
}

// LevelChange is how far the series' level has lately moved, as a multiple of its ordinary peaks.
func (r Results) LevelChange() float64 {
	most := 0.0
	for i := range r {
		if d := &r[i]; d.signed() && d.Tier != expect.Fast {
			most = max(most, math.Abs(d.value)/d.prior.Median)
		}
	}
	return most
}

// Finite reports whether every statistic and threshold is a finite number.
func (r Results) Finite() bool {
	sum := 0.0
	for i := range r {
		d := &r[i]
		sum += math.Abs(d.value) + d.tails[0].Critical + d.tails[1].Critical
	}
	return sum <= math.MaxFloat64
}

// A Set is the detectors of one series.
type Set struct{ detectors []Detector }

const (
	usualDetectors = 16 // how many of the catalogue's entries run by default
	// totalShare is what the detectors' shares add up to. It is over 1 because they often cross together, for one alert.
	totalShare = 1.5
)

// NewSet returns the detectors that the options choose, with nothing learned.
func NewSet(options *Options) Set {
	s := Set{detectors: make([]Detector, 0, usualDetectors)}
	total := 0.0
	for i := range catalogue {
		if spec := &catalogue[i]; options.enables(spec.Name, !spec.optional) {
			s.detectors = append(s.detectors, Detector{Spec: spec, statistic: spec.build(options)})
			if !spec.onTop {
				total += spec.share
			}
		}
	}
	for i := range s.detectors {
		d := &s.detectors[i]
		d.share = totalShare * d.Spec.share / total / float64(d.sides())
	}
	return s
}

// Run runs the detectors whose tracks the reading advanced. It appends
// a finding to crossed for each that has just gone over its threshold.
func (s *Set) Run(in *Input, crossed []Finding) []Finding {
	s.prefetchStatistics(in.Signal)
	for i := range s.detectors {
		d := &s.detectors[i]
		if !in.Signal.Tracks[d.Tier].Fresh {
			continue
		}
		d.observe(in.Signal, in.Intervals[d.Tier], in.Weight)
		above := d.ratio() >= 1
		if above && !d.above {
			crossed = append(crossed, d.Finding())
		}
		d.above = above
	}
	return crossed
}

// Results returns where each detector stands.
func (s *Set) Results() Results { return s.detectors }

// Restart makes the detectors of the given tiers forget what they have learned.
func (s *Set) Restart(tiers [expect.Tiers]bool, options *Options) {
	for i := range s.detectors {
		if d := &s.detectors[i]; tiers[d.Tier] {
			*d = Detector{Spec: d.Spec, share: d.share, statistic: d.build(options)}
		}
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

// AcceptLevel takes the series' present behaviour as normal: the detectors
// are muted until their windows have left the past behind.
func (s *Set) AcceptLevel() {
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
func (s *Set) Prefetch() { prefetch.Slice(s.detectors) }

func (s *Set) prefetchStatistics(signal *expect.Signal) {
	const usualState = 48 // bytes
	signal.PrefetchWindows()
	for i := range s.detectors {
		if d := &s.detectors[i]; signal.Tracks[d.Tier].Fresh {
			prefetch.Boxed(&d.statistic, usualState)
			if d.filled == d.window() {
				d.tails[0].Prefetch()
				d.tails[1].Prefetch()
			}
		}
	}
}

// Code stores or restores s. Detectors are stored by name, so that the options and the catalogue may change in between.
func (s *Set) Code(c *codec.Coder) {
	for i := range c.Len(len(s.detectors)) {
		var stored Spec
		var match *Detector
		if !c.Reading() {
			match, stored = &s.detectors[i], *s.detectors[i].Spec
		}
		tier := int(stored.Tier)
		codec.String(c, &stored.Name)
		c.Int(&tier, &stored.Span)
		for j := 0; match == nil && j < len(s.detectors); j++ {
			if one := &s.detectors[j]; one.Name == stored.Name && int(one.Tier) == tier && one.Span == stored.Span {
				match = one
			}
		}
		if match == nil {
			c.Nested(nil)
		} else {
			c.Nested(match.code)
		}
	}
}
