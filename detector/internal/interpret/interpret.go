// Package interpret is the step between admit and expect. It recognises from a series' readings
// what kind of signal it is, and turns each reading into the quantity that the detectors should
// watch: a counter's rate, an angle without its jump at north, or a pump's flow while it runs.
//
// It works in two stages. The first undoes a counter or an angle. The second asks whether the
// result rests at zero, as a pump or rain does, so it also serves a daily total of rain.
//
// The constants were chosen on simulated signals and on the tuning records of docs/background/accuracy.md. No program fits them.
package interpret

import (
	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

// A Kind is a kind of signal.
type Kind uint8

// The kinds. Auto is only a setting.
const (
	Auto Kind = iota
	Level
	Counter
	Angle
	State
	Rain
)

// Evidence counts for half once it covers this long, and at least this many readings.
const evidenceTime, evidenceReadings = 60 * expect.Day, 256

// Each guess that is given up doubles the readings that the next must rest on, this many times at most.
const mostMistakes = 3

// longestStep is how many cadences may pass between two readings without being a gap.
const longestStep = 4

// Input is a usable reading, and what is known of its series.
type Input struct {
	Time    int64
	Value   float64
	Cadence int64   // of the readings, or 0 until it is known
	Budget  float64 // microseconds for each false alert
	Setting Kind
}

// Result is what a reading means.
type Result struct {
	// Changed says that the quantity is another from this reading on, so that what was learned of it no longer holds.
	Changed bool
	// Watched says that the detectors should see Value. They see nothing of a pump at rest, of rain, or of a counter's reset.
	Watched bool
	Value   float64
	// Trouble is what is wrong with a reading in ways that the detectors cannot see.
	Trouble Trouble
}

// An Interpreter follows one series. The zero value has seen nothing, and takes it for a level.
type Interpreter struct {
	last     expect.Sample
	started  bool
	detached bool // the next reading is not to be compared with the last

	rising   counterEvidence
	turning  angleEvidence
	resting  restEvidence
	mistakes int // guesses from that evidence that were given up

	// At most one of each stage is set, and none for a level.
	counter *counter
	angle   *angle
	states  *states
	rain    *rain
}

// A step is a value with the way in which the series came to it.
type step struct {
	time, interval  int64 // the interval is 0 when there is no value before to compare with
	value, previous float64
	cadence         int64
}

func (s *step) gap() bool { return s.cadence > 0 && s.interval > longestStep*s.cadence }

// cadences is the interval in cadences, and at least 1.
func (s *step) cadences() float64 {
	if s.cadence == 0 {
		return 1
	}
	return max(float64(s.interval)/float64(s.cadence), 1)
}

// covered is the part of the interval that counts as watched.
func (s *step) covered() int64 {
	if s.gap() {
		return longestStep * s.cadence
	}
	return s.interval
}

// Take takes the series' next usable reading, even if its clock has been put back.
func (p *Interpreter) Take(in *Input) Result {
	s := step{time: in.Time, value: in.Value, previous: in.Value, cadence: in.Cadence}
	if p.started && in.Time <= p.last.Time {
		p.setBack(in.Time)
	}
	if p.started && !p.detached {
		s.interval, s.previous = in.Time-p.last.Time, p.last.Value
	}
	p.last, p.started, p.detached = expect.Sample{Time: in.Time, Value: in.Value}, true, false

	r := Result{Changed: p.recogniseScale(&s, in.Setting), Watched: true, Value: in.Value}
	switch {
	case p.angle != nil:
		r.Value, r.Trouble = p.angle.unwrap(&s)
		r.Watched = r.Trouble.Detector == ""
		return r
	case p.counter != nil:
		if trouble, returned := p.counter.returns(&s, &p.rising); returned && p.rain == nil { // a cloudburst can pass yesterday's total at once
			return Result{Changed: r.Changed, Trouble: trouble}
		}
		s, r.Watched = p.counter.rate(&s, &p.rising)
		if r.Value, r.Trouble.Usual = s.value, r.Watched; !r.Watched {
			return r
		}
	}
	r.Changed = p.recogniseRest(&s, in.Setting) || r.Changed
	switch {
	case p.states != nil:
		r.Watched, r.Trouble = p.states.take(&s, in.Budget)
	case p.rain != nil:
		r.Watched, r.Trouble = false, p.rain.take(&s, in.Budget)
	}
	return r
}

// recogniseScale settles the first stage, and reports whether that changed.
func (p *Interpreter) recogniseScale(s *step, setting Kind) (changed bool) {
	isCounter, isAngle := setting == Counter, setting == Angle
	if setting == Auto || setting == Counter || setting == Rain {
		isCounter = p.rising.add(s, p.counter != nil) || isCounter
	}
	if setting == Auto {
		isAngle = p.turning.add(s, p.angle != nil) && !isCounter
	}
	if isCounter == (p.counter != nil) && isAngle == (p.angle != nil) {
		return false
	}
	rested := p.states != nil || p.rain != nil
	p.counter, p.angle, p.states, p.rain, p.resting, p.mistakes = nil, nil, nil, nil, restEvidence{}, 0
	if isCounter {
		p.counter = newCounter(s)
		if rested && setting != Counter { // a total that rests at zero has a rate that does
			p.rain = &rain{}
			p.resting.assumeZeros()
		}
	} else if isAngle {
		p.angle = &angle{}
	}
	return true
}

// recogniseRest settles the second stage, and reports whether that changed.
func (p *Interpreter) recogniseRest(s *step, setting Kind) (changed bool) {
	was := Level
	if p.states != nil {
		was = State
	} else if p.rain != nil {
		was = Rain
	}
	if changed = p.states != nil && p.states.outdated(); changed {
		was, p.states, p.resting = Level, nil, restEvidence{}
	}
	is := setting
	if setting == Auto || setting == Counter {
		is = p.weighRest(s, was)
	}
	if is == was {
		return changed
	}
	p.states, p.rain = nil, nil
	switch {
	case is == Rain:
		p.rain = &rain{}
	case is == State && setting == State:
		p.states = newStates(s, s.value, s.value)
	case is == State:
		p.states = newStates(s, 0, p.resting.high)
	}
	return true
}

// weighRest returns what the evidence says of the second stage.
func (p *Interpreter) weighRest(s *step, was Kind) Kind {
	// A fault, or a run that is too long, must not pass for the series' nature.
	if t := p.states; t != nil && (t.disturbed > 0 || t.runs.late && !t.runs.accepted) {
		return State
	}
	is := p.resting.add(s, was)
	if is == Rain && p.rain != nil && p.rain.endless(s) {
		is = Level
	}
	switch {
	case was != Level && is == Level:
		p.mistakes = min(p.mistakes+1, mostMistakes)
	case was == Level && p.mistakes > 0 && p.resting.active < float64(int(trialReadings)<<p.mistakes):
		return Level
	}
	return is
}

// Converts reports whether the detectors watch anything but the readings as they are sent.
func (p *Interpreter) Converts() bool {
	return p.counter != nil || p.angle != nil || p.states != nil || p.rain != nil
}

// Counts reports whether the quantity is a rate, in the readings' unit an hour.
func (p *Interpreter) Counts() bool { return p.counter != nil }

// Kind returns what the series is taken for. One that has hardly left zero is a level until it shows more.
func (p *Interpreter) Kind() Kind {
	switch {
	case p.rain != nil && p.resting.showery():
		return Rain
	case p.counter != nil:
		return Counter
	case p.angle != nil:
		return Angle
	case p.states != nil:
		return State
	}
	return Level
}

// Detach cuts the next reading off from those before it, as after work on the sensor.
func (p *Interpreter) Detach() { p.detached = true }

// setBack allows for a clock that was fast, and has been put right.
func (p *Interpreter) setBack(now int64) {
	p.Detach()
	if p.states != nil {
		p.states.setBack(now)
	}
	if p.rain != nil {
		p.rain.amounts.setBack(now)
		p.rain.spells.setBack(now)
	}
}

// Accept takes the present trouble, of the given detector, as normal.
func (p *Interpreter) Accept(detector string) {
	if p.states != nil {
		p.states.accept(detector)
	}
}

// Recall stands in for the evidence of a series that was stored without any, from what its signal holds.
func (p *Interpreter) Recall(signal *expect.Signal) {
	s := step{cadence: signal.Cadence()}
	for i, r := range signal.ReadingsFrom(earliest) {
		if s.previous = r.Value; i > 0 {
			s.interval, s.previous = r.Time-p.last.Time, p.last.Value
		}
		s.time, s.value, p.last, p.started = r.Time, r.Value, r, true
		p.rising.add(&s, false)
		p.turning.add(&s, false)
		p.resting.add(&s, Level)
	}
	// The latest readings may be of one rise, or of a dead sensor at zero, so the slow means have their say.
	slow := &signal.Tracks[expect.Slow]
	var rises, falls, moving float64
	for back := range min(slow.Count, expect.Window) - 1 {
		value, before := slow.At(back).Value, slow.At(back+1).Value
		if value > before {
			rises++
		} else if value < before {
			falls++
		}
		if value != 0 {
			moving++
		}
	}
	if moving > expect.Window/2 {
		p.resting.readings, p.resting.watched = p.resting.readings+moving, max(p.resting.watched, firstDays)
		if falls > rises/2 {
			p.rising.falls += falls
		}
	}
}

const earliest = -1 << 63

// Code stores or restores p.
func (p *Interpreter) Code(c *codec.Coder) {
	c.Section("interpretation", 1)
	p.last.Code(c)
	c.Bool(&p.started, &p.detached)
	p.rising.code(c)
	p.turning.code(c)
	p.resting.code(c)
	c.Index(&p.mistakes, mostMistakes+1)
	codec.Optional(c, &p.counter, (*counter).code)
	codec.Optional(c, &p.angle, (*angle).code)
	codec.Optional(c, &p.states, (*states).code)
	codec.Optional(c, &p.rain, (*rain).code)
}
