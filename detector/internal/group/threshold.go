package group

import (
	"cmp"
	"math"
	"slices"
)

const (
	keptPeaks      = 256
	criticalRarity = 12
	leastPeak      = 0.25
	leastThreshold = 1.0
	priorPeaks     = 4.0  // the weight of the usual tail, against the group's own peaks
	margin         = 1.15 // an estimated threshold is crossed more often than a known one
	// priorExperience is the weight of the prior threshold, in budgets watched plus alerts raised.
	priorExperience = 6.0
	learningShare   = 0.15 // of its budget, for which a group counts as learning
)

// A peak is the highest statistic of one excursion.
type peak struct {
	height   float64
	at       float64 // blocks tested until then
	censored bool    // it raised an alert; height is the threshold that it crossed
}

// A calibration turns a budget into a threshold. It starts from a prior, and
// moves towards an exponential tail fitted to the group's own peaks. An alert
// counts only as having reached its threshold, so no fault, however large,
// stretches the tail.
type calibration struct {
	peaks      []peak
	from, now  float64 // the peaks are those of this stretch of tested blocks
	rising     float64 // height of the excursion under way
	risingFrom int64   // the block at which it was highest
}

// note follows the statistic. An excursion is over when the likeliest onset is later than its peak.
// It reports whether it is time to work out the thresholds again.
func (c *calibration) note(v stepEvidence, block int64) bool {
	c.now++
	// The peaks of the first, rough models are soon forgotten.
	c.from = max(c.from, min(c.now*0.33, historyBlocks/4))
	for len(c.peaks) > 0 && c.peaks[0].at <= c.from {
		c.peaks = c.peaks[1:]
	}
	if c.rising > 0 && (v.onset > c.risingFrom && v.statistic > 0 || block-c.risingFrom > horizon) {
		c.record(c.rising, false)
	}
	if v.statistic > c.rising {
		c.rising, c.risingFrom = v.statistic, block
	}
	return int(c.now)%16 == 1
}

func (c *calibration) record(height float64, censored bool) {
	c.rising = 0
	if height < leastPeak {
		return
	}
	if len(c.peaks) == keptPeaks {
		c.from = c.peaks[0].at
	}
	c.peaks = appendBounded(c.peaks, peak{height, c.now, censored}, keptPeaks)
}

// learning reports whether the group has been tested for only a small part of its budget.
func (c *calibration) learning(budget float64) bool {
	return c.now < learningShare*min(budget, 2*historyBlocks)
}

// ownWeight is how far the thresholds rest on the group's own record, from 0 to 1.
// It grows slowly, since a threshold that swings with a handful of peaks wastes
// alerts while it is low and misses changes while it is high. Alerts raise it faster,
// so that a group whose prior is far too low does not overspend for long, except
// for a number excused in each budget.
func (c *calibration) ownWeight(budget, priorWeight, excused float64) float64 {
	experience, alerts := c.now/min(budget, 2*historyBlocks), 0.0
	for _, p := range c.peaks {
		if p.censored {
			alerts++
		}
	}
	experience += max(alerts-excused*c.now/budget, 0)
	return experience / (experience + priorWeight)
}

// priorThreshold suits a budget in blocks. Page's CUSUM runs at least e^h blocks
// to a false alarm; for a step that takes several blocks to show, a few times that.
// Innovations that are still correlated get there sooner.
func priorThreshold(budget float64, n *noise) float64 {
	return max(math.Log(budget)-1.5, 2*leastThreshold) + 1.5*math.Log(max(n.earlyRatio, 1))
}

// thresholds returns those of a warning and of a critical alert, for a budget in blocks.
// Reachable is a statistic that the change soon reaches.
func (c *calibration) thresholds(budget, prior, reachable float64) (warning, critical float64) {
	budget = max(budget*margin, 1)
	watched, peaks := max(c.now-c.from, 1), slices.Clone(c.peaks)
	slices.SortFunc(peaks, func(a, b peak) int { return cmp.Compare(b.height, a.height) })

	// The tail is fitted to the peaks that are a few times commoner than alerts may be.
	count, cutoff := min(int(4*watched/budget)+4, len(peaks)), leastPeak
	if count < len(peaks) {
		cutoff = peaks[count].height
	}
	excess, ended := priorPeaks*max(1, 0.35*cutoff), priorPeaks
	for _, p := range peaks[:count] {
		if excess += p.height - cutoff; !p.censored {
			ended++
		}
	}
	slope := excess / ended
	own := cutoff + slope*math.Log((float64(count)+0.5)*budget/watched)
	excused := 0.0
	if own > prior { // a few real changes must not raise the threshold for years
		excused = 2
	}
	ownWeight := c.ownWeight(budget, priorExperience, excused)
	if own < reachable { // the river is calm, and the threshold will be kept well above its peaks
		ownWeight = c.ownWeight(budget, learningShare, 0)
	}
	warning = max(prior+ownWeight*(own-prior), leastThreshold)
	// Far out, a river's tail is heavier than the exponential fitted here.
	return warning, warning + 1.75*slope*math.Log(criticalRarity)
}
