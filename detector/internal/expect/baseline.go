package expect

import (
	"math"
	"time"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
)

// longestBaselineCadence is the longest at which a series has a baseline. Rarer readings are forecast days ahead anyway.
const longestBaselineCadence = Day + Day/2

// The constants of the baseline and its calendar were chosen on the districts' inflows that docs/background/accuracy.md does not set aside.
const (
	// Blocks over which the level, the earlier level and the unrest are averaged.
	levelMemory, earlierMemory, unrestMemory = 72, 150, 48

	learnClip    = 1.3 // spreads by which one block can differ from its forecast, for learning the level and the profiles,
	spreadClip   = 3   // and for learning the spread
	unrestWeight = 0.4 // how far the spread follows the unrest
	pooledSpread = 0.1 // the part of an hour's spread that is that of all hours

	firstBlocks  = 2 * hoursPerDay  // are learned from unclipped
	firstWeeks   = 2                // likewise, for the weekly profiles
	usualBlocks  = 10 * hoursPerDay // over which the size of the errors, and of their changes, is averaged
	refitBlocks  = 12
	forgetBlocks = 3 * hoursPerDay // after a longer gap, the level is taken afresh
)

// A baseline says what a series should read, hours and days ahead. It works on hourly means, or
// on the readings where those are rarer. To a slow level it adds a blend of the calendar's
// profiles and of any other period. Nothing in it follows the last few hours, so a fault stands out from it.
type baseline struct {
	level, earlier float64 // earlier is the level averaged over longer
	usual          Typical // size of the errors
	unrest         float64 // the latest errors, as a multiple of those usual at their hours
	learned        int     // blocks
	settled        int     // blocks since the level was taken afresh
	rebase         bool    // the next block gives the level

	blend    blend
	period   period
	calendar calendar
}

func newBaseline() *baseline {
	return &baseline{unrest: 1, rebase: true, blend: blend{weights: startingWeights()}}
}

// An outlook is the forecast for one block.
type outlook struct {
	hour      hourOfWeek
	forecasts forecasts
	departure float64 // from the level
	usual     float64 // size of error at this hour
	spread    float64 // the same, allowing for how restless the series has lately been
}

// look forecasts the block at a time, which is some blocks ahead of the latest.
func (b *baseline) look(at int64, ahead int, zone *time.Location, floor float64) (o outlook) {
	f := &o.forecasts
	o.hour = hourAt(at, zone)
	f[fromRecentDays], f[fromUsualDay], f[fromDayType], f[fromWeek] = b.calendar.forecasts(o.hour)
	f[fromOnePeriod], f[fromTwoPeriods] = b.period.forecasts(ahead)
	f[fromEarlierLevel] = b.earlier - b.level
	o.departure, o.usual = b.blend.predict(f), b.usual.Mean
	if spread := b.calendar.spreadAt(o.hour); spread > 0 {
		o.usual += (1 - pooledSpread) * (spread - o.usual)
	}
	o.usual += floor
	o.spread = o.usual * (1 + unrestWeight*(b.unrest-1))
	return o
}

// add takes a block into the residual track. Unless held, it learns from it.
func (b *baseline) add(track *Track, at int64, value float64, zone *time.Location, held bool) {
	missed := 0
	if track.Count > 0 {
		missed = int(min(max((at-track.At(0).Time+track.Step/2)/track.Step-1, 0), forgetBlocks))
	}
	for back := min(missed, Window); back > 0; back-- {
		b.period.skip(b.look(at-int64(back)*track.Step, 1, zone, track.Floor).departure)
	}
	o := b.look(at, 1, zone, track.Floor)
	if b.rebase = b.rebase || missed == forgetBlocks; b.rebase {
		b.level = value - o.departure
		b.earlier, b.settled = b.level-o.forecasts[fromEarlierLevel], 1
	}
	residual := value - b.level - o.departure
	track.append(Point{Time: at, Value: value, Level: value - o.departure, miss: float32(residual), scale: float32(o.spread)}, b.rebase)
	if b.rebase = false; held {
		b.period.skip(o.departure)
		return
	}
	track.Movement.Add(math.Abs(residual-track.At(1).Miss()), usualBlocks, spreadClip, track.Floor)
	b.learn(&o, residual)
}

func (b *baseline) learn(o *outlook, residual float64) {
	size, clipped := math.Abs(residual), residual
	if b.learned++; b.learned > firstBlocks {
		size, clipped = min(size, spreadClip*o.spread), Clip(residual, learnClip*o.spread)
		b.unrest += (size/o.usual - b.unrest) / unrestMemory
		// A block counts for less the further off it is, and the further from the level it was forecast.
		const errorShare, departureShare = 1.0 / 3, 1.0 / 30
		b.blend.learn(&o.forecasts, o.departure+clipped, o.spread+errorShare*math.Abs(residual)+departureShare*math.Abs(o.departure))
	}
	departure := o.departure + clipped
	b.usual.Mean += (size - b.usual.Mean) / float64(min(b.learned, usualBlocks))
	lessClipped := residual
	if b.learned > firstWeeks*hoursPerWeek {
		lessClipped = Clip(residual, spreadClip*o.spread)
	}
	b.calendar.learn(o.hour, departure, o.departure+lessClipped, size)
	b.period.learn(departure, departure-o.forecasts[fromUsualDay], b.usual.Mean+o.usual)
	// An hour that is usually quiet says most about the level.
	trust := min(b.usual.Mean/o.usual, 2)
	b.settled++
	if b.settled <= hoursPerDay { // the block that gave the level may have been far from it
		clipped = residual
	}
	unexplained := clipped + b.blend.weights[fromEarlierLevel]*o.forecasts[fromEarlierLevel]
	b.level += trust * trust * unexplained / min(float64(b.settled)+2, levelMemory)
	b.earlier += (b.level - b.earlier) / min(float64(b.settled), earlierMemory)
	if b.usual.Mean < 1e-100 { // a constant series must not decay into slow denormal numbers
		b.usual.Mean = 0
	}
	if b.learned%refitBlocks == 0 {
		b.centre()
		b.period.find()
		b.blend.refit()
	}
}

// centre moves into the level whatever the profiles have come to share, which would otherwise leave it adrift.
func (b *baseline) centre() {
	mean := b.calendar.centre()
	b.level, b.earlier = b.level+mean, b.earlier+mean
	for i := range b.period.departures {
		b.period.departures[i] -= float32(mean)
	}
}

func (b *baseline) code(c *codec.Coder) {
	c.Float(&b.level, &b.earlier, &b.unrest)
	b.usual.Code(c)
	c.Int(&b.learned, &b.settled)
	c.Check(b.learned >= 0 && b.settled >= 0, "a negative count")
	c.Bool(&b.rebase)
	b.blend.code(c)
	b.period.code(c)
	b.calendar.code(c)
}
