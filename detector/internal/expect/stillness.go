package expect

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
)

// FlatTolerance is the part of the usual change up to which a change counts as a repeat.
const FlatTolerance = 0.03

const (
	// No shorter run of repeats counts as standing still.
	idleRepeats, idleTime = 12, 6 * Hour
	// A sensor is frozen once it has stood still this many times as long as it usually can.
	frozenFactor = 4
	// That is judged only when the series has moved this often, and been watched for this long.
	knownMoves, knownTime = 100, 2 * Day
	// A series that has stood still for this many repeats, and this long, has rested.
	restRepeats, restTime = 6, Day
	// Runs fade from memory over this many readings, and at least this long.
	runMemoryReadings, runMemoryTime = 1000, 2 * Year

	// A value at which a series has paused this often, for this long, is a set point, such as a dam's least release.
	setPointPauses, pauseTime = 5, 2 * Hour
	// A coarse sensor is frozen only once it should have moved by this many counts.
	frozenCounts = 12

	longestStep = 4 // cadences; the rest of a gap does not count towards a run
	// A series that ran dry was within this part of its usual slow change of zero, for this many slow points.
	dryShare, dryPoints = 0.5, 8
	// A change across a freeze is believable up to this many times the usual one over so long.
	believableChanges = 6
)

// Stillness follows the run of readings that repeat one value, and learns how long
// such runs usually last. That tells a dead sensor from a series that rests by
// nature, such as rain or a standby pump. Gaps and changes of cadence do not end a run.
type Stillness struct {
	Value   float64 // of the present run
	Since   int64   // the time of its first reading
	Repeats int     // readings in a row that have not left the range of those before
	// Accepted says that a person knows of the present run. It lapses when the value moves.
	Accepted bool

	frozen    bool
	ranDry    bool    // the run is at zero or next to it, which the series came to gradually
	tolerance float64 // as it was when the run began
	low, high float64 // of its readings, which may flicker within the tolerance
	before    float64 // the reading before the run
	lasted    float64 // microseconds covered by the repeats

	longest [2]run // earlier runs, each at a value of its own, the longer first
	pauses  int    // natural ones, at the value of the longest run
	moves   int
	watched float64 // microseconds
}

type run struct{ value, lasted float64 }

// Frozen reports whether the present run is far longer than any that the series has by nature.
func (s *Stillness) Frozen() bool { return s.frozen }

// holds reports whether a value continues the present run.
func (s *Stillness) holds(value float64) bool { return math.Abs(value-s.Value) <= s.tolerance }

// Moves returns how often the series has left a value.
func (s *Stillness) Moves() int { return s.moves }

// Before returns the reading before the present run.
func (s *Stillness) Before() float64 { return s.before }

// Usual is for how many microseconds the series has been known to stand still at the present value. A
// run at another value must have had a match, since it may have been a freeze too.
func (s *Stillness) Usual() float64 {
	if s.holds(s.longest[0].value) {
		return s.longest[0].lasted
	}
	return s.longest[1].lasted
}

// limit is the length, in microseconds, from which the present run is a freeze.
func (s *Stillness) limit(cadence int64) float64 {
	return max(frozenFactor*s.Usual(), float64(idleTime), idleRepeats*float64(cadence))
}

func (s *Stillness) known() bool { return s.moves >= knownMoves && s.watched >= float64(knownTime) }

func restLength(cadence int64) float64 { return max(float64(restTime), restRepeats*float64(cadence)) }

// resting reports whether the present value is one at which the series may stay for any length of time.
func (s *Stillness) resting(cadence int64) bool {
	return s.ranDry || s.pauses >= setPointPauses && s.holds(s.longest[0].value) || s.Usual() >= restLength(cadence) && (s.holds(s.longest[0].value) || s.holds(s.longest[1].value))
}

// remember learns from the run that has just ended. One run can at most double
// the limit, so that a freeze does not make the next one look natural. Natural says that it may be a pause at a set point.
func (s *Stillness) remember(cadence int64, natural bool) {
	ended := run{s.Value, s.lasted}
	s.watched += s.lasted
	if s.known() {
		ended.lasted = min(ended.lasted, s.limit(cadence)/2)
	}
	place := 1
	if s.holds(s.longest[0].value) {
		place = 0
	}
	if place == 0 && natural && s.Repeats >= restRepeats && s.lasted >= float64(pauseTime) {
		s.pauses++
	}
	if ended.lasted > s.longest[place].lasted {
		s.longest[place] = ended
	}
	if s.longest[1].lasted > s.longest[0].lasted {
		s.longest[0], s.longest[1], s.pauses = s.longest[1], s.longest[0], 0
	}
}

// repeat takes a reading that continues the run. One that creeps further than
// the others, as in a slow recession, starts the count again.
func (s *Stillness) repeat(value, covered float64, cadence int64) {
	if !s.frozen && (value < s.low || value > s.high) {
		s.remember(cadence, false)
		s.low, s.high, s.Repeats, s.lasted = min(s.low, value), max(s.high, value), 0, 0
		return
	}
	s.Repeats++
	s.lasted += covered
}

// followStillness takes a reading, before the tracks do.
func (s *Signal) followStillness(time int64, value float64) {
	still, cadence := &s.Still, s.cadence.step
	covered := float64(min(time-s.last.Time, longestStep*cadence))
	if s.count > 0 && still.holds(value) {
		still.repeat(value, covered, cadence)
		still.frozen = still.frozen || still.Repeats >= idleRepeats && still.known() && still.lasted >= still.limit(cadence) &&
			!still.resting(cadence) && s.CountsOverdue() >= frozenCounts
		return
	}
	if still.Repeats > 0 {
		still.remember(cadence, !still.frozen && !s.Held && !s.Coarse())
	}
	if s.count > 0 {
		still.moves++
		still.watched += covered
	}
	keep := 1 - covered/max(float64(runMemoryTime), runMemoryReadings*float64(cadence))
	still.longest[0].lasted *= keep
	still.longest[1].lasted *= keep
	still.before, still.ranDry = s.last.Value, math.Abs(value) <= s.Tracks[Fast].OneCount() && s.nearlyDry()
	still.Value, still.low, still.high, still.Since, still.Repeats, still.lasted = value, value, value, time, 0, 0
	still.Accepted, still.frozen, still.tolerance = false, false, FlatTolerance*s.Tracks[Fast].Movement.Mean
}

// nearlyDry reports whether the series has lingered just above zero, as a stream does before it dries up.
func (s *Signal) nearlyDry() bool {
	const lastCounts, fallen = 2, 5
	slow, fast := &s.Tracks[Slow], &s.Tracks[Fast]
	if last := fast.largestValue(3); last <= lastCounts*fast.OneCount() && fallen*last < slow.largestValue(Window) {
		return true // it has sunk to the sensor's last counts
	}
	points := dryPoints
	if slow.Step > Day { // one such block is long enough
		points = 1
	}
	for back := range points {
		if math.Abs(slow.At(back).Value) > dryShare*slow.Movement.Mean {
			return false
		}
	}
	return math.Abs(s.last.Value) <= slow.Movement.Mean
}

// Resting reports whether the present value is one at which the series may stay for any length of time.
func (s *Signal) Resting() bool { return s.Still.resting(s.cadence.step) }

// StillByNature reports whether the series is known to stand still for long, at its present value or at
// any. Zero is what many a dead sensor reads, so a series must have rested at zero itself.
func (s *Signal) StillByNature() bool {
	still, cadence := &s.Still, s.cadence.step
	return !still.frozen && (still.resting(cadence) || still.Value != 0 && still.Usual() >= restLength(cadence))
}

// FrozenAfter returns how many repeats make the present run a freeze.
func (s *Signal) FrozenAfter() float64 {
	return s.Still.limit(s.cadence.step) / float64(max(s.cadence.step, 1))
}

// Thaws reports whether a reading that is yet to be added ends a freeze, and if so whether
// the water could have come to that value in the meantime, from the frozen one or the one before it.
func (s *Signal) Thaws(value float64) (thaws, believable bool) {
	if !s.Still.frozen || s.Still.holds(value) {
		return false, false
	}
	middle := &s.Tracks[Middle]
	steps := max(float64(s.last.Time-s.Still.Since)/float64(middle.Step), 1)
	reach := believableChanges * (middle.Movement.Mean + middle.Floor) * math.Pow(steps, gapPower)
	return true, min(math.Abs(value-s.Still.Value), math.Abs(value-s.Still.before)) <= reach
}

func (s *Stillness) code(c *codec.Coder, version int) {
	if version >= 3 {
		c.Int(&s.pauses)
	}
	c.Float(&s.Value, &s.tolerance, &s.low, &s.high, &s.before, &s.lasted, &s.watched)
	c.Int64(&s.Since)
	c.Int(&s.Repeats, &s.moves)
	c.Bool(&s.Accepted, &s.frozen, &s.ranDry)
	for i := range s.longest {
		c.Float(&s.longest[i].value, &s.longest[i].lasted)
	}
}

// recallStillness stands in for a record of runs, in a signal that was stored without one.
// A series that had hardly ever been idle before its present run is taken to be always on the move.
func (s *Signal) recallStillness() {
	const idleShare = 0.05
	fast := &s.Tracks[Fast]
	lasted := float64(fast.repeats) * float64(fast.Step)
	value := s.last.Value
	s.Still = Stillness{Value: value, low: value, high: value, before: value, Since: s.last.Time - int64(lasted), Repeats: fast.repeats, lasted: lasted}
	earlier := float64(fast.Count - fast.repeats)
	learnedFrom := float64(fast.regression.count) - min(float64(fast.repeats), max(idleRepeats, float64(idleTime)/float64(fast.Step)))
	if learnedFrom >= (1-idleShare)*earlier {
		s.Still.moves, s.Still.watched = s.resolution.changes, earlier*float64(fast.Step)
		s.Still.longest = [2]run{{lasted: float64(idleTime)}, {lasted: float64(idleTime)}} // as long as can pass unnoticed
	} else if value == 0 {
		s.Still.ranDry = true
	}
}
