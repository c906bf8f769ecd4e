// Package expect is the second step. It says what each reading should have been,
// and how far off it usually is, which is the input that the detectors assume.
// It learns the series' cadence, resolution, cycle, autocorrelation and
// variability, at three time scales and in bounded memory.
//
// [Signal.Add] takes a reading, and the result is the newest [Point] of each fresh [Track].
package expect

import (
	"math"
	"time"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
)

// Durations in microseconds.
const (
	Hour = int64(3600e6)
	Day  = 24 * Hour
	Year = 365*Day + Day/4
)

// LongestDailyCadence is the longest cadence at which the cycle is the day. Beyond it, it is the year.
const LongestDailyCadence = 9 * Hour

// A Tier is one of a signal's time scales.
type Tier int

// For 15-minute readings the tiers' steps are 15 minutes, 1 hour and 3 hours;
// for daily ones 1, 7 and 46 days.
const (
	Fast   Tier = iota // every reading
	Middle             // blocks about midway between the others, on a logarithmic scale
	Slow               // blocks of an eighth of the cycle
	// Residual is hourly means against the baseline. Level is Value without its calendar and
	// periods, Miss is Value less what was expected hours before, and Scale the size of error to expect.
	// The track's Movement is that of its errors.
	Residual
	Tiers
)

// A Signal is one series, with what has been learned of it.
type Signal struct {
	cadence    cadence
	resolution resolution
	blocks     [Tiers]block // being filled, for the tiers after Fast
	early      []Sample     // readings from before the cadence was known
	last       Sample
	count      int
	detached   bool

	Still Stillness

	baseline *baseline // nil if the cadence is unknown or too long
	// Zone gives the local time by which days and weeks go; nil means UTC. Held keeps the
	// baseline from learning, as while a fault lasts. Neither is stored: set them before each Add.
	Zone *time.Location
	Held bool

	Tracks [Tiers]Track // last, so that the rest can be fetched together
}

// A Sample is a reading's time and value.
type Sample struct {
	Time  int64
	Value float64
}

// Code stores or restores s.
func (s *Sample) Code(c *codec.Coder) {
	c.Int64(&s.Time)
	c.Float(&s.Value)
}

// block gathers the points of one tier into a mean for the next.
type block struct {
	start int64
	sum   float64
	count int
}

// Cadence returns the usual microseconds between readings, or 0 until it is known.
func (s *Signal) Cadence() int64 { return s.cadence.step }

// ValueAt returns the reading at the given time, if it is still in the fast track's window or has yet to enter it.
func (s *Signal) ValueAt(time int64) (value float64, known bool) {
	for _, reading := range s.early {
		if reading.Time == time {
			return reading.Value, true
		}
	}
	track := &s.Tracks[Fast]
	for back := range min(track.Count, Window) {
		if point := track.At(back); point.Time == time {
			return point.Value, true
		}
	}
	return 0, false
}

// Add takes the next reading, even if its clock has been put back. It returns the tiers that started afresh because the cadence changed.
func (s *Signal) Add(time int64, value float64) (restarted [Tiers]bool) {
	for i := range s.Tracks {
		s.Tracks[i].Fresh = false
	}
	if s.count > 0 && time <= s.last.Time {
		s.setBack(time)
	}
	change := 0.0
	if s.count > 0 && !s.detached {
		change = value - s.last.Value
		if s.cadence.observe(time - s.last.Time) {
			restarted = s.plan()
		}
	}
	s.followStillness(time, value)
	s.count, s.detached = s.count+1, false
	s.last = Sample{time, value}
	s.resolution.observe(value, change)
	if s.cadence.step == 0 {
		s.early = append(s.early, s.last)
		return restarted
	}
	for _, reading := range s.early {
		s.push(reading.Time, reading.Value)
	}
	s.early = nil
	s.push(time, value)
	return restarted
}

// Detach cuts the next reading off from those before it: the change between
// them, as after a recalibration, is left out of every track's levels.
func (s *Signal) Detach() {
	s.blocks, s.detached = [Tiers]block{}, true
	for i := range s.Tracks {
		s.Tracks[i].detached = true
	}
	s.Rebase()
}

// plan chooses each tier's step from the cadence, and restarts the tiers whose step changes.
func (s *Signal) plan() (restarted [Tiers]bool) {
	fast := s.cadence.step
	period, slots := Day, 96
	switch {
	case fast > Year/3:
		period = 0
	case fast > LongestDailyCadence:
		period, slots = Year, 24
	}
	slow := fast
	if fast < period/12 {
		slow = period / 8
	}
	if period == Year && fast > 20*Day {
		slow = max(fast, Year/4)
	}
	// The middle step divides the slow one, and holds at least three readings if it holds more than one.
	middle := fast
	if parts := int64(math.Sqrt(float64(slow) / float64(fast))); slow >= 3*fast {
		middle = slow / max(parts, 1)
	}
	for tier, step := range [...]int64{fast, middle, slow} {
		if restarted[tier] = s.Tracks[tier].Step != step; restarted[tier] {
			s.Tracks[tier] = Track{Step: step, cycle: newCycle(period, step, slots)}
			s.blocks[tier] = block{}
		}
	}
	restarted[Residual] = s.planResidual()
	return restarted
}

// push adds a reading to the fast track, and any block that it completes to the next.
func (s *Signal) push(time int64, value float64) {
	floor := floorCounts * s.resolution.value()
	for tier := Fast; ; tier++ {
		track := &s.Tracks[tier]
		track.Floor, track.frozen = floor, s.Still.frozen
		track.add(time, value)
		if tier == Fast {
			s.pushResidual(time, value)
		}
		if tier == Slow {
			return
		}
		step := s.Tracks[tier+1].Step
		if step == track.Step {
			continue
		}
		if step >= 3*track.Step && track.joined >= 2 { // a lone spike must not reach the slower tiers
			value = Median3(value, track.At(1).Value, track.At(2).Value)
		}
		var complete bool
		if time, value, complete = s.blocks[tier+1].add(time, value, step); !complete {
			return
		}
	}
}

// add takes a point. When that lies beyond the block, it returns the block's middle and mean, and starts the next.
func (b *block) add(time int64, value float64, step int64) (middle int64, mean float64, complete bool) {
	if complete = b.count > 0 && time >= b.start+step; complete {
		middle, mean = b.start+step/2, b.sum/float64(b.count)
	}
	if complete || b.count == 0 {
		*b = block{start: time - FloorMod(time, step)}
	}
	b.sum += value
	b.count++
	return middle, mean, complete
}

// Code stores or restores s.
func (s *Signal) Code(c *codec.Coder) {
	version := c.Section("signal", 3)
	if version >= 2 {
		s.Still.code(c, version)
	}
	s.cadence.code(c)
	s.resolution.code(c)
	c.Int(&s.count)
	c.Bool(&s.detached)
	s.last.Code(c)
	codec.List(c, &s.early, func(reading *Sample) { reading.Code(c) })
	if s.cadence.step <= 0 {
		return
	}
	if c.Reading() {
		s.plan()
	}
	for tier := range s.Tracks {
		if tier == int(Residual) {
			if version < 2 || s.baseline == nil {
				break
			}
			s.baseline.code(c)
		}
		s.Tracks[tier].code(c)
		c.Int64(&s.blocks[tier].start)
		c.Float(&s.blocks[tier].sum)
		c.Int(&s.blocks[tier].count)
		if version >= 2 {
			c.Bool(&s.Tracks[tier].frozen)
		}
	}
	if version < 2 {
		s.recallStillness()
	}
}
