package interpret

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

// This file judges the readings of a state that the detectors do not see: those at rest, and those so
// far from both levels that they would spoil what the detectors have learned of a run.

const (
	// A reading is unexpected from this many times as far from its level as any known.
	departureMargin = 1.5
	// Unexpected readings end the guess after a part of the time that it has held, within these bounds.
	patiencePart, leastPatience, mostPatience = 4, expect.Day / 2, 7 * expect.Day
	patienceReadings                          = 24
	// A reading at rest that stays a little off its level for this long is the new level.
	newRestTime = 3 * expect.Day
	// Unexpected readings this close together are one fault, and not a sign that they are usual.
	sameFault = 2 * expect.Day
)

// fit follows how well the readings keep to the two levels.
type fit struct {
	departures [2]maxima // from each level; above it, for the upper one
	disturbed  int       // usual readings to go until a stretch of unexpected ones is over
	furthest   [2]float64
	began      int64
	latest     float64 // of the unexpected readings

	misfit         int64 // microseconds lately covered by them
	misfitReadings int
}

// reach returns how far from a state's level a reading may be.
func (t *states) reach(state int, budget float64) float64 {
	known := &t.departures[state]
	reach := max(t.band(state), departureMargin*known.largest())
	if state == on {
		return max(reach, onReach*t.distance())
	}
	if len(known.days) >= leastMaxima {
		reach = max(reach, known.limit(budget))
	}
	return min(reach, offReach*t.distance())
}

// judge takes a reading that is nearest to the given state. During a fault, only one within a state's band is usual.
func (t *states) judge(s *step, state int, inBand bool, budget float64) Trouble {
	away := s.value - t.levels[state].level
	if state == off {
		away = math.Abs(away)
	}
	if !inBand && t.switches >= knownSwitches {
		if reach := t.reach(state, budget); away > reach || t.disturbed > 0 && (state == on || away > reach/departureMargin) {
			return t.depart(s, state, math.Abs(away), min(reach, math.Abs(away)))
		}
	}
	// Until the states are known nothing is called unexpected, but the guess may still be wrong.
	t.noteFit(s, t.switches >= knownSwitches || away <= onReach*t.distance())
	if t.disturbed > 0 {
		t.calm(s.time)
	} else if t.switches > 0 {
		t.departures[state].add(s.time, max(away, 0))
	}
	return Trouble{Usual: true, state: state}
}

func (t *states) depart(s *step, state int, away, reach float64) Trouble {
	if t.disturbed == 0 {
		t.began = s.time
	}
	t.disturbed, t.latest, t.furthest[state] = calmReadings, s.value, max(t.furthest[state], away)
	t.noteFit(s, false)
	if math.Abs(s.value-t.levels[off].level) >= offReach*t.distance() { // too far off to tell which state it is in
		state = t.state
	}
	trouble := departure(s, t.levels[state].level, away, reach, state)
	if trouble.Learned = state == off && t.misfit > newRestTime && away < offReach*t.distance(); trouble.Learned {
		t.acceptLatest()
	}
	return trouble
}

// calm takes a usual reading after unexpected ones.
func (t *states) calm(now int64) {
	if t.disturbed--; t.disturbed > 0 {
		return
	}
	for state, away := range t.furthest {
		known := &t.departures[state]
		// What is far below the lower level, as a sentinel is, never becomes usual.
		if away > 0 && (state == on || away < offReach*t.distance()) && (known.excluded.Value == 0 || t.began-known.excluded.Time > sameFault) {
			known.addExcess(now, away)
		}
	}
	t.furthest = [2]float64{}
}

func (t *states) noteFit(s *step, fits bool) {
	if fits {
		t.misfit, t.misfitReadings = max(t.misfit-s.covered()/2, 0), max(t.misfitReadings-1, 0)
	} else {
		t.misfit, t.misfitReadings = t.misfit+s.covered(), min(t.misfitReadings+2, 2*patienceReadings)
	}
}

// acceptLatest takes the latest unexpected reading as usual: as the level at rest if it is near that, and otherwise by starting afresh.
func (t *states) acceptLatest() {
	switch {
	case t.disturbed == 0:
	case math.Abs(t.latest-t.levels[off].level) < offReach*t.distance():
		t.levels[off].level, t.fit = t.latest, fit{departures: t.departures}
	default:
		t.giveUp()
	}
}

func (t *states) giveUp() { t.misfit, t.misfitReadings = mostPatience+1, patienceReadings }

// outdated reports whether the two levels have ceased to describe the series.
func (t *states) outdated() bool {
	return t.misfitReadings >= patienceReadings && t.misfit > min(max(t.age/patiencePart, leastPatience), mostPatience)
}

func (f *fit) code(c *codec.Coder) {
	f.departures[off].code(c)
	f.departures[on].code(c)
	c.Int(&f.disturbed, &f.misfitReadings)
	c.Float(&f.furthest[off], &f.furthest[on], &f.latest)
	c.Int64(&f.began, &f.misfit)
}
