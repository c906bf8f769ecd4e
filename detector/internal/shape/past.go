package shape

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

// rangeWindows is how many windows it takes to learn a usual range, or a new one.
const rangeWindows = 7

// A Past is what a series has done in the last month, which bears on every shape.
type Past struct {
	origin   float64 // of the values, which are kept in single precision
	values   peaks
	changes  peaks // between middle points
	outdated int   // the count of the values' windows when the series last took a new level
}

// Observe takes the signal's latest reading, after the shapes have been looked for.
func (p *Past) Observe(signal *expect.Signal) {
	fast, middle := &signal.Tracks[expect.Fast], &signal.Tracks[expect.Middle]
	if signal.Still.Frozen() || signal.Held && p.values.settled(fast) {
		return
	}
	if fast.Joined() == 0 && fast.At(0).Time-fast.At(1).Time > rangeWindows*max(expect.Day, leastWindow*fast.Step) {
		p.Rebase()
	}
	value := settledValue(fast)
	if p.values.points == 0 {
		p.origin = value
	}
	p.values.observe(value-p.origin, fast)
	if middle.Fresh && middle.Joined() > 0 {
		p.changes.observe(middle.Change(0), middle)
	}
}

// Rebase says that the series is at a new level, so that its usual range is yet to be learned.
func (p *Past) Rebase() { p.outdated = p.values.windows }

// knowsRange reports whether the highs and lows are those of some days at the present level.
func (p *Past) knowsRange(track *expect.Track) bool {
	const leastDays = 4
	return p.values.windows >= p.outdated+rangeWindows && float64(p.values.points)*float64(track.Step) >= leastDays*float64(expect.Day)
}

// settledValue is the latest value, with a lone spike left out.
func settledValue(track *expect.Track) float64 {
	return expect.Median3(track.At(0).Value, track.At(1).Value, track.At(2).Value)
}

// beyond returns how far a value lies past one of the ranked extremes of a side.
func (p *Past) beyond(value float64, side, rank int) float64 {
	return float64(1-2*side)*(value-p.origin) - p.values.at(side, rank)
}

// Extreme returns the high of nearly all days for a positive sign, and otherwise their low.
func (p *Past) Extreme(sign float64) float64 {
	return p.origin + math.Copysign(1, sign)*p.values.at(sideOf(sign), eighth)
}

// span is the distance between the high and the low of a rank.
func (p *Past) span(rank int) float64 { return p.values.at(rises, rank) + p.values.at(falls, rank) }

// Code stores or restores p.
func (p *Past) Code(c *codec.Coder) {
	c.Float(&p.origin)
	c.Int(&p.outdated)
	p.values.code(c)
	p.changes.code(c)
}
