// Package budget sets a statistic's threshold from how often it may be crossed.
//
// No series has enough history to show a once-a-month peak directly, and a
// threshold that tracked the series' own top quantile would learn its faults.
// So a Tail measures the peaks that come every few days, fits a Pareto tail to
// them (Hill 1975) with a prior for short histories, and extrapolates.
package budget

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/prefetch"
)

const (
	bins     = 56
	binWidth = 0.1 // on the scale ln(1 + peak/median), which is logarithmic only for peaks that stand out
)

const (
	// The tail is fitted to the highest cutoffPeaks, within these shares of all.
	cutoffPeaks             = 14
	cutoffLeast, cutoffMost = 0.04, 0.35

	priorPeaks   = 20 // the prior's slope counts as this many peaks
	priorWindows = 4  // and its level as this many windows
	newMargin    = 6  // slopes added to a threshold with no history; it fades as one over the root
	winsor       = 3  // no peak counts for more slopes than this, so that faults that were missed do little harm

	memoryBudgets = 3  // history fades over this many budgets,
	memoryLeast   = 60 // or this many windows if that is longer

	ordinaryShare = 0.15

	// Beyond the warning threshold lie real events, whose tail is heavier than the fitted one.
	criticalSteepness, criticalLeastSlope = 1.9, 0.25
)

// A Prior is what is known of a statistic before a series has any history.
type Prior struct {
	Median float64 // of its peak in one window
	Slope  float64 // how far the peak's logarithm rises for each e-fold of rarity
	Least  float64 // no threshold is lower, however quiet the series
}

// Thresholds are those of a statistic.
type Thresholds struct {
	// Warning is crossed about as often as the budget allows, and Critical twelve times less.
	Warning, Critical float64
	// Ordinary is lower than both, and is crossed every few days.
	Ordinary float64
}

// Code stores or restores t.
func (t *Thresholds) Code(c *codec.Coder) { c.Float(&t.Warning, &t.Critical, &t.Ordinary) }

// A Tail learns how a statistic's peaks are distributed, one peak per window of time.
type Tail struct {
	Thresholds

	// The thresholds are read at every point, and this once in a window, so it
	// lies elsewhere. It is nil until it is needed, and copies of a Tail share it.
	*history
}

type history struct {
	windows float64       // the sum of the weights
	used    int           // no bin from here on has any
	peaks   [bins]float32 // weights, which fade
}

func (t *Tail) begin() {
	if t.history == nil {
		t.history = new(history)
	}
}

// Prefetch asks for the memory that Add and Fit need.
func (t *Tail) Prefetch() {
	if t.history != nil {
		prefetch.Value(t.history)
	}
}

// Add takes the peak of one window. Its weight is 1, or less for a peak that is
// probably a fault. History fades over a few budgets, given in windows.
func (t *Tail) Add(prior Prior, peak, weight, budget float64) {
	t.begin()
	keep := 1 - weight/max(memoryBudgets*budget, memoryLeast)
	for i := range t.peaks[:t.used] {
		if t.peaks[i] *= float32(keep); t.peaks[i] < 1e-6 {
			t.peaks[i] = 0
		}
	}
	bin := min(max(int(math.Log1p(min(peak/prior.Median, 1e9))/binWidth), 0), bins-1)
	t.peaks[bin] += float32(weight)
	t.used = max(t.used, bin+1)
	t.windows = t.windows*keep + weight
}

// Fit sets the thresholds so that Warning is crossed in about one of rarity windows.
func (t *Tail) Fit(prior Prior, rarity float64) {
	t.begin()
	rarity = max(rarity, 2)
	level, slope := math.Ln2+prior.Slope*math.Log(rarity/2), prior.Slope
	if t.windows > 0 {
		count := min(max(cutoffPeaks, cutoffLeast*t.windows), cutoffMost*t.windows)
		cutoff, excess := t.top(count)
		slope = (t.excess(cutoff, winsor*max(prior.Slope, min(excess/count, 2*prior.Slope))) + priorPeaks*prior.Slope) / (count + priorPeaks)
		own := cutoff + slope*math.Log(rarity*count/t.windows)
		level += (own - level) * t.windows / (t.windows + priorWindows)
	}
	// Both the scale of the statistic and its tail are uncertain at first.
	level += newMargin * prior.Slope / math.Sqrt(1+t.windows)
	t.Warning = max(prior.Median*math.Expm1(level), prior.Least)
	t.Critical = t.Warning * math.Pow(12, criticalSteepness*max(slope, criticalLeastSlope))
	ordinary, _ := t.top(ordinaryShare * t.windows)
	t.Ordinary = min(max(prior.Median*math.Expm1(ordinary), 1.5*prior.Median, t.Warning/30), t.Warning/1.5)
}

// top returns the level with count peaks above it, and their summed excess over it.
func (h *history) top(count float64) (cutoff, excess float64) {
	above := 0.0
	for i := h.used - 1; i >= 0; i-- {
		weight := float64(h.peaks[i])
		if weight > 0 && above+weight >= count {
			cutoff = binWidth * (float64(i+1) - (count-above)/weight)
			return cutoff, h.excess(cutoff, math.Inf(1))
		}
		above += weight
	}
	return 0, 0
}

// excess sums how far the peaks lie above cutoff, each counting for at most limit.
func (h *history) excess(cutoff, limit float64) float64 {
	sum := 0.0
	for i := h.used - 1; i >= 0; i-- {
		height := binWidth*float64(i+1) - cutoff
		if height < binWidth {
			return sum + float64(h.peaks[i])*height*height/(2*binWidth)
		}
		sum += float64(h.peaks[i]) * min(height-binWidth/2, limit)
	}
	return sum
}

// Code stores or restores t.
func (t *Tail) Code(c *codec.Coder) {
	t.begin()
	c.Index(&t.used, bins+1)
	c.Floats32(t.peaks[:t.used])
	c.Float(&t.windows)
	t.Thresholds.Code(c)
}
