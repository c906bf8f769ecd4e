package expect

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
)

const (
	cycleMemory  = 6   // cycles over which a slot's change is averaged
	spreadMemory = 10  // and its spread
	cycleClip    = 2.5 // spreads by which one change can move its slot
)

// cycle learns how a series moves in each part of the day or the year. It works
// on changes rather than levels, so a step or a storm spoils one slot a little
// instead of all of them.
type cycle struct {
	period int64
	slots  []slot
	total  float64 // of the slots' changes; it is drift, which is no part of a cycle
	// Moments of the changes seen and expected, for the share of the cycle that is used.
	agreement, power float64
}

type slot struct {
	change float32 // over the whole slot
	spread float32 // mean size of what the cycle leaves unexplained, per step
	visits float32
}

func newCycle(period, step int64, most int) cycle {
	if period == 0 {
		return cycle{}
	}
	return cycle{period: period, slots: make([]slot, min(int64(most), (period+step/2)/step))}
}

func (c *cycle) width() float64 { return float64(c.period) / float64(len(c.slots)) }

// index returns the slot that holds time t.
func (c *cycle) index(t int64) int {
	return min(int(float64(FloorMod(t, c.period))/c.width()), len(c.slots)-1)
}

// expected returns the usual change over the interval that ends at t, and the slot of its middle.
func (c *cycle) expected(t, interval int64) (change float64, middle int) {
	n, width := len(c.slots), c.width()
	drift := c.total / float64(n)
	covered := float64(interval%c.period) / width
	// A quarter of a slot off the middle, so that clock jitter does not move regular readings between slots.
	middle = c.index(t - interval%c.period/2 + int64(width/4))
	if covered < 1.5 {
		return (float64(c.slots[middle].change) - drift) * covered, middle
	}
	first := c.index(t - interval%c.period + int64(width/2))
	for i := range int(covered + 0.5) {
		change += float64(c.slots[(first+i)%n].change) - drift
	}
	return change, middle
}

// reliability is the regression of the changes seen on those expected: near 1 for a
// clean cycle, and near 0 for a series that has none.
func (c *cycle) reliability() float64 {
	if c.agreement <= 0 {
		return 0
	}
	return min(c.agreement/c.power, 1)
}

// spread returns the usual unexplained change around slot i, or 0 until it is known.
func (c *cycle) spread(i int) float64 {
	n := len(c.slots)
	before, here, after := &c.slots[(i+n-1)%n], &c.slots[i], &c.slots[(i+1)%n]
	return float64(before.spread+2*here.spread+after.spread) / 4
}

// learn takes one regular step's change in slot i, where usual is the size of the series' changes.
func (c *cycle) learn(i int, interval int64, change, expected, usual float64) {
	s := &c.slots[i]
	covered := float64(interval) / c.width()
	share := min(covered, 1)
	s.visits = min(s.visits+float32(share), 100)
	limit := cycleClip * max(float64(s.spread), usual)
	departure := change - float64(s.change)*covered
	if s.visits > 2.5 {
		// A feature that comes every day widens its slot's limit, and so is learned however sharp it is.
		departure = Clip(departure, limit)
	} else {
		departure = Clip(departure, 4*limit)
	}
	old := s.change
	s.change += float32(departure / covered * share / min(float64(s.visits), cycleMemory))
	s.spread += float32((math.Abs(departure) - float64(s.spread)) * share / min(float64(s.visits), spreadMemory))
	c.total += float64(s.change) - float64(old)

	if expected != 0 {
		rate := share / (cycleMemory * float64(len(c.slots)))
		c.agreement += rate * (expected*(expected+Clip(change-expected, math.Abs(expected)+2*limit)) - c.agreement)
		c.power += rate * (expected*expected - c.power)
	}
}

func (c *cycle) code(k *codec.Coder) {
	k.Float(&c.total, &c.agreement, &c.power)
	for i := range c.slots {
		s := &c.slots[i]
		k.Float32(&s.change, &s.spread, &s.visits)
	}
}

// FloorMod returns a modulo a positive b, from 0 to b-1 also for times before 1970.
func FloorMod(a, b int64) int64 {
	if a %= b; a < 0 {
		return a + b
	}
	return a
}
