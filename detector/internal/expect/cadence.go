package expect

import (
	"math"
	"slices"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
)

const (
	firstIntervals    = 3   // enough for a first guess at the cadence
	cadenceRatio      = 1.8 // intervals within this factor of the cadence belong to it
	intervalsToChange = 12  // this many of the recent intervals, all to one side, make a new cadence
)

// cadence learns the usual interval between readings. Gaps, jitter and
// irregular sampling do not move it; a logger that is reprogrammed does.
type cadence struct {
	step   int64 // microseconds; 0 until known
	recent [15]int64
	count  int
	// Running shares of the intervals that did not belong to the cadence: all of them, and the longer less the shorter.
	irregular, imbalance float64
}

// observe takes the interval since the last reading, and reports whether the cadence changed.
func (c *cadence) observe(interval int64) bool {
	c.recent[c.count%len(c.recent)] = interval
	c.count++
	recent := c.recent[:min(c.count, len(c.recent))]
	if c.count < firstIntervals || c.step != 0 && !c.outdated(interval, recent) {
		return false
	}
	c.imbalance = 0
	sorted := c.recent
	slices.Sort(sorted[:len(recent)])
	c.step = sorted[len(recent)/2]
	return true
}

// outdated reports whether the latest interval is enough, with those before, for a new cadence.
func (c *cadence) outdated(interval int64, recent []int64) bool {
	side := c.side(interval)
	c.irregular += (math.Abs(side) - c.irregular) / float64(min(c.count, 500))
	if c.imbalance += (side - c.imbalance) / 64; math.Abs(c.imbalance) < 1e-9 {
		c.imbalance = 0
	}
	if side == 0 {
		c.irregular = max(c.irregular, 1e-9) // never a slow denormal number
		return false
	}
	// Readings sent only on a change come at very uneven intervals, which say little of the cadence.
	if c.count > 2*len(c.recent) && c.irregular > 0.35 {
		return math.Abs(c.imbalance) > 0.6
	}
	agreeing := 0
	for _, one := range recent {
		if c.side(one) == side {
			agreeing++
		}
	}
	return agreeing*len(c.recent) >= intervalsToChange*len(recent)-len(c.recent)/2
}

// side is 1 for an interval too long for the cadence, −1 for one too short, and otherwise 0.
func (c *cadence) side(interval int64) float64 {
	switch ratio := float64(interval) / float64(c.step); {
	case ratio > cadenceRatio:
		return 1
	case ratio < 1/cadenceRatio:
		return -1
	}
	return 0
}

func (c *cadence) code(k *codec.Coder) {
	k.Int64(&c.step)
	k.Int(&c.count)
	k.Float(&c.irregular, &c.imbalance)
	k.Check(c.count >= 0 && c.step >= 0, "negative cadence")
	for i := range c.recent {
		k.Int64(&c.recent[i])
	}
}
