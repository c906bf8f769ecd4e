package condition

import (
	"slices"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
)

const (
	firstIntervals = 3   // enough for a first guess at the cadence
	cadenceRatio   = 1.8 // intervals within this factor of the cadence belong to it
	dissenting     = 12  // this many of the recent intervals, all to one side, make a new cadence
)

// cadence learns the usual interval between readings. Gaps, jitter and
// irregular sampling do not move it; a logger that is reprogrammed does.
type cadence struct {
	step   int64 // microseconds; 0 until known
	recent [15]int64
	count  int
}

// observe takes the interval since the last reading, and reports whether the cadence changed.
func (c *cadence) observe(interval int64) bool {
	c.recent[c.count%len(c.recent)] = interval
	c.count++
	if c.count < firstIntervals || interval == c.step {
		return false
	}
	recent := c.recent[:min(c.count, len(c.recent))]
	if c.step != 0 {
		shorter, longer := 0, 0
		for _, one := range recent {
			switch ratio := float64(one) / float64(c.step); {
			case ratio > cadenceRatio:
				longer++
			case ratio < 1/cadenceRatio:
				shorter++
			}
		}
		if max(shorter, longer)*len(c.recent) < dissenting*len(recent)-len(c.recent)/2 {
			return false
		}
	}
	sorted := c.recent
	slices.Sort(sorted[:len(recent)])
	c.step = sorted[len(recent)/2]
	return true
}

func (c *cadence) code(k *codec.Coder) {
	k.Int64(&c.step)
	k.Int(&c.count)
	k.Check(c.count >= 0 && c.step >= 0, "negative cadence")
	for i := range c.recent {
		k.Int64(&c.recent[i])
	}
}
