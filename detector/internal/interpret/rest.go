package interpret

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

// Parts of the usual level of the readings that are not at rest.
const (
	restBand    = 0.03 // a reading this close to zero is at rest
	plateauBand = 0.3  // one this close to that level is on its plateau
	heavyFactor = 1.9  // and one this many times as large is heavy
	followClip  = 0.25 // one reading pulls the level as if it were no further off than this
)

// Shares of the readings.
const (
	mostlyZero    = 0.9  // the next move of such a series is no surprise
	leastDuty     = 0.1  // a pump is recognised when it spends this much in each state,
	keptDuty      = 0.02 // and is a level again when it rests less than this
	leastPlateau  = 0.5  // of those that are not at rest, for a pump to be recognised,
	keptPlateau   = 0.3  // and to stay one
	leastAbrupt   = 0.6  // of its starts reach the plateau at once
	mostNegative  = 0.05 // of its readings are below zero
	leastDry      = 0.3  // rain is zero this often,
	leastHeavy    = 0.04 // and heavy this often when it is not
	leastRough    = 0.15 // one amount differs from the next by this part of the larger
	fallsPerRise  = 1.6  // and falls about as often as it rises, while a stream recedes for most of the time
	keptRainShare = 0.7  // rain stays rain down to this part of each of those
)

const (
	followMemory = 256
	leastZeros   = 12 // readings
	// A series that leaves zero is given this many readings to show what it is. A pump can do so in plateauReadings.
	trialReadings, plateauReadings = 24, 8
	// A pump must have started twice, and once more for each startsEvery that it was watched, so that a few dropouts do not make one.
	leastStarts, startsEvery = 2, 10 * expect.Day
	leastRunReadings         = 3
	// In its first days, one start from exactly zero does.
	firstDays = 3 * expect.Day
	// Its plateau is at least this many of the sensor's counts from zero, unless it is a single value.
	leastCounts = 8
)

// restEvidence follows how often a series rests at zero, and what it does otherwise. Its counts fade.
type restEvidence struct {
	high     float64 // near the median of the readings that are not at rest
	latest   float64 // of those
	least    float64 // change between two of those
	atRest   bool
	starting int // readings since the latest start, until one is on the plateau
	watched  int64

	readings, rests, zeros, negatives, starts, abrupt float64
	// Of the readings that are not at rest: their number, and the sums that the shares are taken from.
	active, plateau, heavy, rough, rises, falls float64
}

func (e *restEvidence) assumeZeros() {
	*e = restEvidence{readings: evidenceReadings, rests: evidenceReadings, zeros: evidenceReadings, atRest: true}
}

// add takes a step, and returns whether the series is a Level, a State or Rain, given what it was.
// That never changes while it rests, since a dead sensor rests too.
func (e *restEvidence) add(s *step, was Kind) Kind {
	if e.watched += s.covered(); e.watched > evidenceTime && e.readings > evidenceReadings {
		e.fade()
	}
	e.readings++
	if s.value == 0 || was != Rain && math.Abs(s.value) <= restBand*e.high {
		if e.rests, e.atRest = e.rests+1, true; s.value == 0 {
			e.zeros++
		}
		return was
	}
	if s.value < 0 {
		if e.negatives++; was == Rain && e.active < trialReadings || was != Level && e.negatives > leastDuty*e.readings && e.abrupt < knownSwitches {
			return Level
		}
		return was
	}
	if was == Level && e.high > 0 && restBand*s.value > e.high && (e.zeros < e.readings/2 || e.active < trialReadings) { // all so far was noise about zero
		*e = restEvidence{watched: e.watched, readings: e.readings, rests: e.readings - 1, zeros: e.zeros, atRest: true}
	}
	starting := e.atRest || e.starting > 0
	e.move(s)
	if was == Level && !starting {
		return Level
	}
	return e.verdict(was)
}

// move takes a positive reading that is not at rest.
func (e *restEvidence) move(s *step) {
	value := s.value
	if e.active++; e.high == 0 || e.active <= plateauReadings && value > e.high {
		e.high = value // a run may begin with a part of its flow
	}
	switch {
	case e.atRest:
		e.starts, e.starting = e.starts+1, 1
	case value > e.latest:
		e.rises++
	case value < e.latest:
		e.falls++
	}
	if math.Abs(value-e.high) <= plateauBand*e.high {
		e.plateau++
	} else if value > heavyFactor*e.high {
		e.heavy++
	}
	if e.starting > 0 && value >= (1-plateauBand)*e.high {
		if e.starting <= 1+firstPassageReadings || int64(e.starting)*s.cadence <= firstPassage {
			e.abrupt++
		}
		e.starting = 0
	} else if e.starting > 0 {
		e.starting++
	}
	if change := math.Abs(value - e.latest); e.latest > 0 && change > 0 {
		e.rough += change / max(value, e.latest)
		if e.least == 0 || change < e.least {
			e.least = change
		}
	}
	e.high += expect.Clip(value-e.high, followClip*e.high) / min(1+e.active/plateauReadings, followMemory)
	e.latest, e.atRest = value, false
}

func (e *restEvidence) verdict(was Kind) Kind {
	seldom := e.zeros >= leastZeros && e.zeros >= mostlyZero*(e.readings-min(e.active, trialReadings))
	switch {
	case e.rainy(1) && e.heavy >= leastHeavy*e.active:
		return Rain
	case was == State && e.rests >= keptDuty*e.readings && e.plateau >= keptPlateau*e.active && (e.fine() || e.abrupt >= knownSwitches && e.rough < leastRough*e.active):
		return State
	case e.switches(seldom || was == Rain):
		return State
	case seldom && e.active < trialReadings, was != Level && (e.tips() || e.rainy(keptRainShare)), seldom && e.rainy(1):
		return Rain
	}
	return Level
}

// rainy reports whether the series passes the given part of each of the marks of rain.
func (e *restEvidence) rainy(part float64) bool {
	return e.active >= trialReadings && e.starts >= leastStarts && e.zeros >= part*leastDry*e.readings &&
		e.rough >= part*leastRough*e.active &&
		part*e.falls <= fallsPerRise*e.rises+leastRunReadings
}

// tips reports whether the series leaves zero only for a small amount now and then, as a tipping bucket in light rain does.
func (e *restEvidence) tips() bool { return e.high < 1 && e.active < leastRunReadings*e.starts }

func (e *restEvidence) showery() bool {
	return e.rainy(keptRainShare) || e.active >= trialReadings && e.tips()
}

// switches reports whether the series goes back and forth between rest and a plateau.
func (e *restEvidence) switches(seldom bool) bool {
	exact := e.rough == 0 && e.zeros == e.rests
	switch {
	case e.plateau < leastPlateau*e.active, e.tips(), !e.fine(), e.abrupt < leastAbrupt*e.starts, e.negatives > mostNegative*e.readings:
		return false
	case e.heavy >= leastHeavy/2*e.active && e.rough >= leastRough/2*e.active:
		return false
	case exact && e.high < 1 && math.Abs(math.Remainder(math.Log10(e.high), 1)) < 1e-6: // a last digit that flickers
		return false
	case seldom:
		return e.active >= plateauReadings || exact && e.high == 1
	}
	needed := leastStarts + float64(min(e.watched, evidenceTime)/startsEvery)
	if e.watched < firstDays && e.zeros == e.rests {
		needed--
	}
	return e.starts >= needed && e.rests >= leastDuty*e.readings &&
		(e.active >= leastDuty*e.readings || e.zeros >= mostlyZero*e.rests)
}

// fine reports whether the plateau is more than a few counts of a coarse sensor.
func (e *restEvidence) fine() bool { return e.high >= leastCounts*e.least }

func (e *restEvidence) fade() {
	if e.starts <= 1 && e.rests > mostlyZero*e.readings && e.zeros < e.rests/2 { // one spike made all else look like rest
		*e = restEvidence{}
	}
	e.watched /= 2
	e.readings, e.rests, e.zeros, e.negatives = e.readings/2, e.rests/2, e.zeros/2, e.negatives/2
	if e.active < 2*trialReadings<<mostMistakes { // too few to spare any
		return
	}
	for _, count := range [...]*float64{&e.starts, &e.abrupt, &e.active, &e.plateau, &e.heavy, &e.rough, &e.rises, &e.falls} {
		*count /= 2
	}
}

func (e *restEvidence) code(c *codec.Coder) {
	c.Float(&e.high, &e.latest, &e.readings, &e.rests, &e.zeros, &e.negatives, &e.starts, &e.abrupt, &e.least)
	c.Int(&e.starting)
	c.Float(&e.active, &e.plateau, &e.heavy, &e.rough, &e.rises, &e.falls)
	c.Int64(&e.watched)
	c.Bool(&e.atRest)
}
