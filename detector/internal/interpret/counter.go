package interpret

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

const (
	// A series is a counter once it has risen this often, for longer than any daily cycle does, and hardly ever fallen.
	counterRises, counterTime, risesPerFall = 24, 26 * expect.Hour, 200
	// If it has also gone back to zero, fewer rises do.
	resetRises = 8
	// Going back to zero is a reset if it comes after resetRises, or this long after the one before.
	resetTime = 20 * expect.Hour
	// A reset lands within this many usual rises of zero, and a fall of more than swapRises is another meter.
	landingRises, swapRises = 4, 20
	rounding                = 1e-12 // a smaller part of a total is the rounding of a float
	riseMemory              = 16

	// A counter that is not yet this old is a level after a few falls, or one large one. An older one takes more.
	provenTime               = 7 * expect.Day
	youngDoubts, olderDoubts = 3, 24
	risesPerDoubt            = 4
)

// counterEvidence follows whether a series only ever rises, apart from going back to zero.
type counterEvidence struct {
	rises, falls  float64 // these fade
	watched       int64
	total         float64 // of the rises in that time
	usual, latest float64 // sizes of a rise
	least         float64 // the smallest rise or difference between two, which is the counter's resolution

	run, resets int   // rises since the latest fall of any sort; resets since one of another sort
	sinceReset  int64 // microseconds
	runs        int   // rises since a fall that was no reset
	doubts      float64
	age         int64 // microseconds since it was taken for a counter
}

// add takes a step, and reports whether the series is a counter, given whether it was.
func (e *counterEvidence) add(s *step, was bool) bool {
	e.watched += s.covered()
	e.sinceReset += s.interval
	if e.age += s.covered(); !was {
		e.age = 0
	}
	if e.watched > evidenceTime && e.rises+e.falls > evidenceReadings {
		e.rises, e.falls, e.total, e.watched = e.rises/2, e.falls/2, e.total/2, e.watched/2
	}
	switch change := s.value - s.previous; {
	case change > 0 && s.previous > 0: // a pump that starts has not counted anything
		e.rise(s)
	case change >= 0:
		return was
	case e.landsAtZero(s) && (e.run >= resetRises || e.sinceReset >= resetTime && s.cadence*resetRises <= resetTime):
		e.resets, e.run, e.sinceReset = e.resets+1, 0, 0
	default:
		e.falls, e.run, e.runs, e.resets = e.falls+1, 0, 0, 0
		return was && !e.refuted(-change)
	}
	if was {
		return true
	}
	unfallen := e.falls*risesPerFall <= e.rises
	return s.value >= 0 && (unfallen && e.rises >= counterRises && e.watched >= counterTime ||
		unfallen && e.resets >= 1 && e.rises >= resetRises ||
		e.resets >= 2 && e.runs >= counterRises)
}

func (e *counterEvidence) rise(s *step) {
	size := s.value - s.previous
	e.rises, e.run, e.runs, e.doubts = e.rises+1, e.run+1, e.runs+1, max(e.doubts-1.0/risesPerDoubt, 0)
	for _, count := range [...]float64{size, math.Abs(size - e.latest)} {
		if count > rounding*s.value && (e.least == 0 || count < e.least) {
			e.least = count
		}
	}
	if e.latest = size; s.gap() {
		return
	}
	if e.usual > 0 {
		size = min(size, swapRises*e.usual)
	}
	e.total += size
	e.usual += (size - e.usual) / min(e.rises, riseMemory)
}

// landsAtZero reports whether a fall ends at no more than could have been counted since the reading before.
func (e *counterEvidence) landsAtZero(s *step) bool {
	return s.value >= 0 && s.value <= landingRises*s.cadences()*e.usual && s.value <= s.previous/2
}

// refuted takes a counter's fall that is no reset, and reports whether the series is a level after all.
func (e *counterEvidence) refuted(fall float64) bool {
	e.doubts++
	young := e.age < provenTime
	if e.doubts < olderDoubts && (!young || e.doubts < youngDoubts && fall <= swapRises*e.usual) {
		return false
	}
	e.doubts = 0
	return true
}

func (e *counterEvidence) code(c *codec.Coder) {
	c.Float(&e.rises, &e.falls, &e.total, &e.usual, &e.latest, &e.least, &e.doubts)
	c.Int64(&e.watched, &e.sinceReset, &e.age)
	c.Int(&e.run, &e.runs, &e.resets)
}

// spanCounts is how many of a counter's counts a rate should rest on, so that it is more than rounding.
const spanCounts = 10

// A counter turns a running total into a rate an hour.
type counter struct {
	from     expect.Sample // the reading at which the present span began
	span     int64         // the least time that a rate is taken over; 0 for each reading
	planned  int64         // the time watched when the span was chosen
	previous expect.Sample // the latest rate
	rated    bool
	fell     expect.Sample // the latest reading that was taken for a reset
	fellFrom float64       // the total before it; 0 once it cannot return there
	moving   float64       // the latest rate that was not zero
}

func newCounter(s *step) *counter {
	return &counter{from: expect.Sample{Time: s.time - s.interval, Value: s.previous}}
}

// rate takes a step of the total. If that completes a span, it returns the step of the rate.
// Nothing is known of the span in which a counter wraps, is reset or is replaced by a lower one.
func (c *counter) rate(s *step, e *counterEvidence) (rate step, complete bool) {
	fall := s.previous - s.value
	if s.interval <= 0 || fall > 0 && (fall > swapRises*e.usual || s.value <= s.previous/2 || e.run == 0 && e.sinceReset == 0) {
		c.from, c.rated = expect.Sample{Time: s.time, Value: s.value}, c.rated && s.interval > 0
		if c.fell, c.fellFrom = c.from, s.previous; s.interval <= 0 {
			c.fellFrom = 0
		}
		return rate, false
	}
	c.plan(e, s.cadence)
	elapsed := s.time - c.from.Time
	if elapsed+s.cadence/2 < c.span {
		return rate, false
	}
	value := (s.value - c.from.Value) * float64(expect.Hour) / float64(elapsed)
	c.from = expect.Sample{Time: s.time, Value: s.value}
	if s.gap() && elapsed > longestStep*c.span { // the mean over a gap is not the rate at its end
		return rate, false
	}
	// Subtracting two large totals leaves rounding errors, which must not pass for the sensor's resolution.
	value = float64(float32(max(-math.MaxFloat32, min(value, math.MaxFloat32))))
	rate = step{time: s.time, value: value, previous: value, cadence: max(s.cadence, c.span)}
	if c.rated {
		rate.interval, rate.previous = s.time-c.previous.Time, c.previous.Value
	}
	c.previous, c.rated = expect.Sample{Time: s.time, Value: value}, true
	if value != 0 {
		c.moving = value
	}
	return rate, true
}

// LastRate returns a counter's latest rate that was not zero.
func (p *Interpreter) LastRate() float64 { return p.counter.moving }

// returns reports whether a total has jumped back to where it was before its latest fall, which was therefore no reset.
func (c *counter) returns(s *step, e *counterEvidence) (trouble Trouble, returned bool) {
	if c.fellFrom <= 0 || s.value < c.fellFrom {
		return trouble, false
	}
	before, usual := c.fellFrom, e.usual*s.cadences()
	if c.fellFrom = 0; usual == 0 || before-s.previous <= swapRises*usual {
		return trouble, false
	}
	c.from = expect.Sample{Time: s.time, Value: s.value}
	return Trouble{
		Detector: LevelName, Dropout: true, Onset: c.fell.Time, From: before, To: c.fell.Value,
		Statistic: s.value - s.previous, Threshold: swapRises * usual,
	}, true
}

// plan chooses the span whenever the time watched has doubled, until it covers a whole daily cycle.
func (c *counter) plan(e *counterEvidence, cadence int64) {
	if c.planned >= counterTime || e.watched < 2*c.planned || e.total == 0 {
		return
	}
	const minute = expect.Hour / 60
	needed := spanCounts * e.least / e.total * float64(e.watched)
	c.planned, c.span = e.watched, 0
	for _, span := range [...]int64{minute, 5 * minute, 15 * minute, expect.Hour} {
		if float64(max(c.span, cadence)) < needed && span > cadence {
			c.span = span
		}
	}
}

func (c *counter) code(k *codec.Coder) {
	c.from.Code(k)
	c.previous.Code(k)
	k.Int64(&c.span, &c.planned)
	k.Bool(&c.rated)
	c.fell.Code(k)
	k.Float(&c.moving, &c.fellFrom)
}

// ReadingPerQuantity returns by how much a reading differs when the quantity differs by 1, at the given cadence.
func (p *Interpreter) ReadingPerQuantity(cadence int64) float64 {
	if p.counter == nil {
		return 1
	}
	return float64(max(cadence, p.counter.span)) / float64(expect.Hour)
}
