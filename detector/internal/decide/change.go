package decide

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/test"
)

// Parts of a change's size.
const (
	abruptShare  = 0.75 // an abrupt change comes this far in one reading
	heldShare    = 0.4  // a reading beyond this is at the new level
	undoneShare  = 0.35 // and one short of this is back at the old
	turnShare    = 0.3  // a zigzag of this size counts towards noise
	advanceShare = 0.15 // a trend that gets this much further is still moving
)

// Multiples of the expected error. A reading whose own error is below the first, and that
// lies beyond the second from the readings before it, is part of a movement that was under way.
const ordinaryError, movingError = 3, 2

// Numbers of points.
const (
	spikeReadings = 12 // for this long a spike may yet turn out a shift or noise
	recentNoise   = 8  // give the size of new noise, to find its onset
	earlierNoise  = 14 // give the noise before a change
	latestNoise   = 12 // show whether the noise has gone
	gapSteps      = 4  // between two points make a gap
	earlierLevel  = 8  // give the level before a gradual change
)

// A change is what happened to a series, as an operator would put it: its kind,
// onset and size. A detector says that something did; the window says what.
type change struct {
	kind      test.Kind
	form      Form
	span, lag int // of the detector that noticed it
	onset     int64
	abrupt    bool    // it reached most of its size in one reading
	from, to  float64 // in the sensor's units
	// base is the fast track's level before the change, and size the furthest it has moved from there.
	base, size float64
	// A trend has come reach times its size, and last got noticeably further at the time advanced.
	reach    float64
	advanced int64
}

// describe works the change out from the track on which it was noticed, age readings after it was.
func (c *change) describe(in *Input, tier expect.Tier, age int) {
	track := &in.Signal.Tracks[tier]
	switch {
	case c.kind == test.Flatline:
		c.describeFlat(in)
	case c.form == Beyond:
		c.describeBeyond(track)
	case tier == expect.Residual:
		c.describeDeparture(in.Signal, c.size > 0)
	case c.kind == test.Variance && tier == expect.Fast:
		c.describeNoise(track, noiseOnset(track, c.span))
	case c.kind == test.Variance:
		c.describeNoise(track, min(c.span, test.AttenuatedBlocks))
	case tier == expect.Fast && (c.kind == test.Outlier || c.lag > 0):
		held := c.kind == test.Shift
		c.describeSudden(track, age-1+c.lag)
		c.recogniseJump(in.Signal, age-1+c.lag, held)
	default:
		c.describeGradual(track)
		// Seen from the fast track, which is where a return will show first.
		latest := in.Signal.Tracks[expect.Fast].At(0)
		c.base, c.reach, c.advanced = latest.Level-c.size, 1, latest.Time
	}
}

func (c *change) describeFlat(in *Input) {
	value := in.Signal.Tracks[expect.Fast].At(0).Value
	c.from, c.to = value, value
	c.onset = in.Signal.Still.Since
}

// refine follows an open incident: a trend may go on, and a spike that lasts is a shift or noise.
func (c *change) refine(signal *expect.Signal, age int) {
	latest := signal.Tracks[expect.Fast].At(0)
	moving := c.kind == test.Trend || c.kind == test.Shift && !c.abrupt && c.reach > 0
	if reach := (latest.Level - c.base) / c.size; moving && reach > c.reach+advanceShare {
		c.reach, c.advanced = reach, latest.Time
		if c.form == Departure {
			c.from = withinReadings(&signal.Tracks[expect.Fast], latest.Value-c.displacement())
		} else if c.kind == test.Shift && c.form == "" {
			c.form = Unsettled
		}
		if c.form != AfterGap {
			c.to = latest.Value
		}
	}
	if c.form == Beyond && !c.undone(signal) {
		c.to = latest.Value
	}
	if first := age - 1 + c.lag; c.kind == test.Outlier && first <= spikeReadings {
		c.describeSudden(&signal.Tracks[expect.Fast], first)
	}
}

// toldByLimits reports whether the change is a spike beyond the operator's limits, or the fall back within them.
func (c *change) toldByLimits(in *Input) bool {
	if c.kind == test.Outlier {
		return in.LastBeyond >= c.onset
	}
	return (c.kind == test.Shift || c.form == Beyond) && in.LastBeyond >= c.onset-calmReadings*in.Signal.Cadence() && !fellToNothing(c.from, c.to)
}

// undone reports whether the series is back where it was before the change.
func (c *change) undone(signal *expect.Signal) bool {
	point := signal.Tracks[expect.Fast].At(0)
	if c.kind == test.Flatline {
		step := math.Abs(point.Value - signal.Tracks[expect.Fast].At(1).Value)
		return point.Time > c.onset && signal.Still.Repeats == 0 && step > expect.FlatTolerance*signal.Tracks[expect.Fast].Movement.Mean
	}
	if c.kind == test.Variance {
		return deviation(&signal.Tracks[expect.Fast], 0, latestNoise-1) < c.from+max(c.to-c.from, 0)/4
	}
	if c.form == Beyond {
		return (point.Value-c.from)*c.size <= 0
	}
	return c.size == 0 || (point.Level-c.base)/c.size < undoneShare
}

func (c *change) code(k *codec.Coder) {
	codec.String(k, &c.kind)
	k.Index(&c.span, expect.Window+1)
	k.Index(&c.lag, expect.Window)
	k.Bool(&c.abrupt)
	k.Int64(&c.onset, &c.advanced)
	k.Float(&c.from, &c.to, &c.base, &c.size, &c.reach)
}
