package interpret

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
)

const (
	circle = 360.0

	// A jump from one end of the scale to the other shows an angle if, the short way round, it is at most this many usual turns.
	crossingTurns = 5
	turnMemory    = 32
	leastTurns    = 4
	// A reading off the scale rules an angle out for this many readings. An angle is a level again after mostStrays in that time.
	strayMemory, mostStrays = 1000, 12
)

// angleEvidence follows whether a series stays on a scale of degrees, from 0 to 360 or from −180 to 180, and passes over its ends.
type angleEvidence struct {
	turn   float64 // the usual size of a change
	turns  int
	strays int // readings on neither scale, lately
	// Readings to go until the latest one below 0, above 180, or on neither scale is forgotten.
	negative, large, stray int
}

func onScale(value float64) bool { return value >= -circle/2 && value <= circle }

// add takes a step, and reports whether the series is an angle, given whether it was.
func (e *angleEvidence) add(s *step, was bool) bool {
	e.negative, e.large, e.stray = max(e.negative-1, 0), max(e.large-1, 0), max(e.stray-1, 0)
	if s.value < 0 {
		e.negative = strayMemory
	} else if s.value > circle/2 {
		e.large = strayMemory
	}
	if !onScale(s.value) {
		if e.stray == 0 {
			e.strays = 0
		}
		e.stray, e.strays = strayMemory, e.strays+1
		return was && e.strays < mostStrays
	}
	turn := math.Abs(s.value - s.previous)
	if turn == 0 {
		return was
	}
	if turn > circle/2 {
		turn = math.Abs(circle - turn)
		oneScale := e.stray == 0 && (e.negative == 0 || e.large == 0)
		// A level that drops to zero, or a pump that starts, must come much closer to pass for an angle.
		limit := crossingTurns * e.turn
		if s.value == 0 || s.previous == 0 {
			limit = 2 * e.turn
		}
		return was || oneScale && e.turns >= leastTurns && turn <= min(limit, circle/8)
	}
	e.turns = min(e.turns+1, turnMemory)
	e.turn += (turn - e.turn) / float64(e.turns)
	return was
}

func (e *angleEvidence) code(c *codec.Coder) {
	c.Float(&e.turn)
	c.Int(&e.turns, &e.strays, &e.negative, &e.large, &e.stray)
}

// An angle takes each reading the short way round from the one before.
type angle struct {
	unwrapped float64
	started   bool
	signed    bool // its scale is from −180 to 180
}

func (a *angle) unwrap(s *step) (float64, Trouble) {
	if !onScale(s.value) {
		return 0, departure(s, a.wrap(a.unwrapped), math.Abs(s.value), circle, 0)
	}
	if s.value < 0 || s.value > circle/2 {
		a.signed = s.value < 0
	}
	if !a.started {
		a.unwrapped, a.started = s.value, true
	}
	a.unwrapped = s.value + circle*math.Round((a.unwrapped-s.value)/circle)
	return a.unwrapped, Trouble{Usual: true}
}

func (a *angle) wrap(value float64) float64 {
	if a.signed {
		return math.Remainder(value, circle)
	}
	return value - circle*math.Floor(value/circle)
}

// Wrap puts a value of the quantity back on an angle's scale. It leaves those of other kinds as they are.
func (p *Interpreter) Wrap(value float64) float64 {
	if p.angle == nil {
		return value
	}
	return p.angle.wrap(value)
}

func (a *angle) code(c *codec.Coder) {
	c.Float(&a.unwrapped)
	c.Bool(&a.started, &a.signed)
}
