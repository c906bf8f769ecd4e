package interpret

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

// The states.
const (
	off = iota
	on
)

// Parts of the distance between the two levels.
const (
	leastBand = 0.001 // a reading this close to a state's level is at it, however exact the state is
	offReach  = 0.3   // one that stays between the levels is off up to here
	onReach   = 0.5   // one this far above the upper level is not the pump starting
)

const (
	bandSteps, bandSpreads    = 6, 4 // a state's band, in its usual changes and its usual distances from its level
	levelMemory, spreadMemory = 64, 256
	slowestMove               = 10 * expect.Day // in which readings outside its band move a level by the distance between the two
	settledReadings           = 16              // until a state has had these, its level follows them closely
	knownSwitches             = 6               // until then, no reading is called unusual
	// A switch may take this long at first, and later passageMargin times as many readings as the slowest recent one.
	firstPassage, firstPassageReadings = expect.Hour / 30, 2
	passageMargin, passageKeep         = 1.5, 0.99
)

// states follows a signal that switches between two levels. The detectors see its readings while it
// is on, as a series with gaps. Its readings at rest, and the length of each run, are judged here.
type states struct {
	levels   [2]stateLevel
	state    int
	switches int
	runs     runs

	passing int     // readings in a row between the levels
	passage float64 // how many of those a switch can take

	age int64 // microseconds watched
	fit
}

type stateLevel struct {
	level        float64
	step, spread expect.Typical
}

// learn takes a reading. One outside the state's band may be a fault, and so moves the level only slowly.
func (l *stateLevel) learn(s *step, inBand, steady bool, distance float64) {
	away := s.value - l.level
	if !inBand && l.spread.Count >= settledReadings {
		l.level += expect.Clip(away, distance*float64(s.covered())/float64(slowestMove))
		return
	}
	floor := leastBand * distance
	l.level += away / float64(min(l.spread.Count+1, levelMemory))
	l.spread.Add(math.Abs(s.value-l.level), spreadMemory, bandSpreads, floor)
	if steady {
		l.step.Add(math.Abs(s.value-s.previous), spreadMemory, bandSpreads, floor)
	}
}

// newStates begins with two levels, which are the same if only one is known.
func newStates(s *step, low, high float64) *states {
	t := &states{runs: runs{since: s.time}}
	t.levels[off].level, t.levels[on].level = low, high
	if s.value-low > offReach*(high-low) || low == high {
		t.state = on
	}
	return t
}

func (t *states) distance() float64 { return t.levels[on].level - t.levels[off].level }

// band returns how far from a state's level its readings usually stay.
func (t *states) band(state int) float64 {
	l := &t.levels[state]
	band := max(leastBand*t.distance(), bandSteps*l.step.Mean, bandSpreads*l.spread.Mean)
	if state == on {
		return min(band, (1-offReach)*t.distance())
	}
	if t.switches < knownSwitches {
		band = max(band, restBand*t.distance())
	}
	// Less than the noise of a run is not worth telling.
	return min(max(band, min(bandSteps/2*t.levels[on].step.Mean, 2*restBand*t.distance())), offReach*t.distance())
}

// take takes a step, and reports whether the detectors should see it.
func (t *states) take(s *step, budget float64) (watched bool, trouble Trouble) {
	t.age += s.covered()
	if t.distance() == 0 && !t.findSecondLevel(s) {
		return true, trouble
	}
	t.runs.follow(s)
	atOff, atOn := t.at(off, s.value), t.at(on, s.value)
	state := t.state
	switch position := (s.value - t.levels[off].level) / t.distance(); {
	case atOff:
		state = off
	case atOn:
		state = on
	case t.disturbed > 0 || position < 0 || position > 1+onReach:
		if state = off; position > offReach {
			state = on
		}
	case position > 1 && t.state == on && t.passing == 0:
	case t.passes(s, position):
		return false, trouble
	case position > offReach:
		state = on
	default:
		state = off
	}
	if trouble = t.judge(s, state, atOff || atOn, budget); !trouble.Usual {
		t.runs.interrupt(s.time)
		return false, trouble
	}
	steady := state == t.state && t.passing == 0 && s.interval > 0
	if state != t.state {
		t.switchTo(state, s)
	}
	if atOff || atOn {
		t.passing = 0
	}
	t.levels[state].learn(s, atOff || atOn, steady, t.distance())
	if t.distance() <= 0 { // the levels have met
		t.giveUp()
	}
	if overdue, found := t.runs.overdue(s, state, budget); found {
		trouble = overdue
		trouble.raised = math.Abs(t.levels[off].level) > restBand*t.distance()
	}
	return state == on, trouble
}

func (t *states) at(state int, value float64) bool {
	return math.Abs(value-t.levels[state].level) <= t.band(state)
}

// findSecondLevel serves a series that is a state by its setting, and has shown one level. It reports whether this is another.
func (t *states) findSecondLevel(s *step) bool {
	only := &t.levels[on]
	noise := only.step.Mean
	if only.step.Count < leastRunReadings {
		noise = max(noise, restBand*math.Abs(only.level))
	}
	if math.Abs(s.value-only.level) <= 2*bandSteps*noise {
		only.learn(s, true, s.interval > 0, math.Abs(s.value-only.level)/leastBand)
		t.levels[off].level = only.level
		return false
	}
	if s.value > only.level {
		t.levels[off], t.levels[on], t.state = *only, stateLevel{level: s.value}, off
	} else {
		t.levels[off] = stateLevel{level: s.value}
	}
	return true
}

// passes takes a reading at neither level, and reports whether it may be part of a switch.
func (t *states) passes(s *step, position float64) bool {
	t.passing++
	allowed := math.Round(passageMargin * t.passage)
	if t.switches < knownSwitches {
		allowed = max(allowed, firstPassageReadings, float64(firstPassage/max(s.cadence, 1)))
		if t.levels[on].spread.Count < settledReadings && position > 1 {
			return false
		}
	} else if position > offReach && position < 1-offReach {
		allowed = max(allowed, 1)
	}
	return float64(t.passing) <= allowed
}

func (t *states) switchTo(state int, s *step) {
	passage := float64(t.passing)
	if t.switches >= knownSwitches { // a fault that ends in a switch teaches little
		passage = min(passage, 2*t.passage+1)
	}
	t.passage = max(passageKeep*t.passage, passage)
	t.runs.end(s, t.state)
	t.state, t.switches = state, t.switches+1
}

func (t *states) accept(detector string) {
	if detector == LengthName {
		t.runs.accepted = true
	} else {
		t.acceptLatest()
	}
}

func (t *states) setBack(now int64) {
	t.departures[off].setBack(now)
	t.departures[on].setBack(now)
	t.runs.lengths[off].setBack(now)
	t.runs.lengths[on].setBack(now)
	t.runs.since = min(t.runs.since, now)
}

// RestBand returns the band in which a reading at rest is expected, if the series has such a state and the reading is nearer to it than to the other.
func (p *Interpreter) RestBand(value float64) (low, high float64, resting bool) {
	t := p.states
	if t == nil || p.counter != nil || value-t.levels[off].level >= offReach*t.distance() {
		return 0, 0, false
	}
	return t.levels[off].level - t.band(off), t.levels[off].level + t.band(off), true
}

func (t *states) code(c *codec.Coder) {
	for i := range t.levels {
		c.Float(&t.levels[i].level)
		t.levels[i].step.Code(c)
		t.levels[i].spread.Code(c)
	}
	c.Index(&t.state, len(t.levels))
	c.Int(&t.switches, &t.passing)
	c.Float(&t.passage)
	c.Int64(&t.age)
	t.fit.code(c)
	t.runs.code(c)
}
