package decide

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/budget"
	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/test"
)

const (
	// This many spikes, each soon after the last, are one fault that keeps returning.
	recurringSpikes = 3
	// Soon is within this long, which allows for a spike every day, and at least this many readings.
	recurringTime, recurringReadings = 30 * expect.Hour, 12
	// A jump undoes an earlier change if their sizes agree to within this part.
	repairTolerance = 0.35
)

// earlier is what a series' past incidents mean for its next.
type earlier struct {
	spikes     int // incidents in a row that were spikes
	firstSpike int64
	lastSpike  int64

	// The latest lasting change that no jump has undone.
	from, size float64
	until      int64
	// displaced says that an incident gave way to another while its series was at a new level.
	displaced bool
}

func recurringPause(cadence int64) int64 { return max(recurringTime, recurringReadings*cadence) }

// spiked notes a spike, and reports whether the series keeps spiking.
func (e *earlier) spiked(at, cadence int64) bool {
	if e.spikes == 0 || at-e.lastSpike > recurringPause(cadence) {
		e.spikes, e.firstSpike = 0, at
	}
	e.spikes, e.lastSpike = e.spikes+1, at
	return e.spikes >= recurringSpikes
}

// remember notes a change whose incident has ended. The end of one that was not clear may pass unseen, and
// a new fault would then be taken for it. So such a change is remembered only for as long as a repair takes.
func (e *earlier) remember(c *change, sure bool, in *Input) {
	const clearBudgets = 3
	if c.kind == test.Shift || c.kind == test.Jump || c.kind == test.Trend {
		e.from, e.size, e.until = c.from, c.displacement(), in.Time+max(repairTime, learnRareReadings*in.Signal.Cadence())
		if sure {
			e.until = in.Time + int64(min(clearBudgets*budget.Default(in.Signal.Cadence()), math.MaxInt64/4))
		}
	}
}

// repairedBy reports whether a new change only puts the remembered one right, as when a sensor is cleaned or recalibrated.
func (e *earlier) repairedBy(c *change, in *Input) bool {
	if !c.abrupt || c.kind != test.Shift && c.kind != test.Jump || c.size*e.size >= 0 || fellToNothing(e.from, c.to) || in.Time > e.until {
		return false
	}
	back := c.kind == test.Shift && math.Abs(c.to-e.from) < repairTolerance*min(math.Abs(c.size), math.Abs(e.size))
	repaired := back || math.Abs(c.size+e.size) < repairTolerance*math.Abs(e.size)
	if repaired {
		e.size = 0
	}
	return repaired
}

func (e *earlier) code(c *codec.Coder) {
	c.Int(&e.spikes)
	c.Bool(&e.displaced)
	c.Int64(&e.firstSpike, &e.lastSpike, &e.until)
	c.Float(&e.from, &e.size)
}
