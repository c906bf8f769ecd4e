package test

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/budget"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

// longestBeyond is the most default budgets that a longer budget is allowed for.
const longestBeyond = 12

// ownThresholds are those of a detector that weighs no shape. It has a fixed share of the budget.
type ownThresholds struct {
	share  float64 // for each sign
	tails  [2]budget.Tail
	peaks  [2]float64 // of the rises and falls in this window
	filled int        // points in this window
	weight float64    // what this window will count for
}

func (s *Spec) window() int { return max(leastWindow, s.Span) }

// learn takes the detector's new statistic, which it clears while the series stands still.
func (o *ownThresholds) learn(d *Detector, in *Input) {
	track := &in.Signal.Tracks[d.Tier]
	if o.tails[0].Warning == 0 {
		o.fit(d, in)
	}
	if in.Signal.Tracks[expect.Fast].Idle() {
		d.value = 0
		return
	}
	if o.filled == d.window() {
		for side := range d.sides() {
			o.tails[side].Add(d.prior, o.peaks[side], o.weight, in.Interval/float64(track.Step)/float64(d.window()))
		}
		o.peaks, o.filled = [2]float64{}, 0
		o.fit(d, in)
	}
	if o.filled++; o.filled == 1 || in.Weight < o.weight {
		o.weight = in.Weight
	}
	o.peaks = [2]float64{max(o.peaks[0], d.value), max(o.peaks[1], -d.value)}
}

func (o *ownThresholds) fit(d *Detector, in *Input) {
	track, prior := &in.Signal.Tracks[d.Tier], d.prior
	if d.Tier != expect.Residual { // whose track does not measure that
		prior.Slope *= track.TailWeight()
	}
	// The priors suit the default budget. Far beyond it lie events, and for the
	// slow detectors seasons, which ordinary peaks do not show.
	beyond := min(max(in.Budget/budget.Default(in.Signal.Cadence()), 1), longestBeyond)
	interval := in.Interval * math.Pow(beyond, [expect.Tiers]float64{1.0 / 3, 0.5, 1, 0.5}[d.Tier])
	for side := range d.sides() {
		o.tails[side].Fit(prior, interval/o.share/float64(track.Step)/float64(d.window()))
	}
}
