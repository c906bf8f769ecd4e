package expect

import (
	"encoding/binary"
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
)

// Window is how many points a track keeps.
const Window = 64

const (
	// The scale of an error mixes the sizes of the last few errors, of those over a window, and of those at this time of the cycle.
	recentWeight, usualWeight, slotWeight = 0.5, 0.35, 0.3
	recentMemory, usualMemory, longMemory = 6, Window, 1000 // points
	recentClip                            = 6               // scales

	gapPower    = 0.8 // a change over n steps is usually n to this power times that over one
	floorCounts = 0.4 // the least error, in counts of the sensor's resolution
)

// A Point is one reading or block mean, with what was expected of it.
type Point struct {
	Time  int64   // Unix microseconds
	Value float64 // in the sensor's units
	// Level is Value without its cycle, from an arbitrary origin. A change
	// across a gap counts as the one-step change that would be as unusual.
	Level float64
	// These are in single precision, since points are most of a series' memory.
	miss, scale float32
}

// Miss returns Level less its forecast.
func (p *Point) Miss() float64 { return float64(p.miss) }

// Scale returns the size of error that was to be expected, which is always positive.
func (p *Point) Scale() float64 { return float64(p.scale) }

// A Track is a series at one time scale: a sliding window, and what has been
// learned of the series' cycle, autocorrelation and variability at that scale.
type Track struct {
	Step  int64 // microseconds between points
	Count int   // points so far
	Fresh bool  // the latest reading added a point
	// Floor is the least error that the sensor's resolution allows.
	Floor float64
	// Movement is the usual size of a change between points, cycle included.
	Movement Typical

	cycle         cycle
	regression    autoregression
	recent, usual Typical // sizes of the errors, over a few points and over many
	change        Typical // size of the changes that the cycle leaves unexplained
	excess        float64 // mean square of how far errors pass twice their usual size
	slot          int
	detached      bool // the next point is not to be compared with the last
	frozen        bool // the sensor was, at the latest point
	joined        int  // points in a row that followed the one before without a break
	repeats       int  // points in a row with the value of the one before

	points [Window]Point // last, so that the rest can be fetched together
}

// At returns the point that is back steps before the latest. Before the first
// point, a track looks as if it had always been at its first value.
func (t *Track) At(back int) *Point {
	return &t.points[uint(t.Count-1-back)%Window]
}

// Change returns how far the value moved into the point that is back steps before the latest.
func (t *Track) Change(back int) float64 { return t.At(back).Value - t.At(back+1).Value }

// Levels fills dst with the latest levels, oldest first.
func (t *Track) Levels(dst []float64) []float64 {
	for i := range dst {
		dst[i] = t.At(len(dst) - 1 - i).Level
	}
	return dst
}

// Noise returns the usual size of an error, whatever the time of day or the last few points.
func (t *Track) Noise() float64 { return t.usual.Mean + t.Floor }

// Unexplained returns the usual size of the changes that the cycle does not explain.
func (t *Track) Unexplained() float64 { return t.change.Mean }

// TailWeight says how heavy the tails of the errors are, from well below 1 for
// Gaussian ones to 1 for those of a river.
func (t *Track) TailWeight() float64 {
	const (
		priorPoints = 10
		riverExcess = 0.15 // Gaussian errors give about 0.05, and rivers 0.15 or more
		least       = 0.45
	)
	known := float64(t.Count) / (float64(t.Count) + priorPoints)
	assumed := 1.0
	if t.cycle.period == 0 { // annual values are sums of many things, and nearly Gaussian
		assumed = 0
	}
	return min(max(math.Sqrt(known*t.excess/riverExcess+(1-known)*assumed), least), 1)
}

// Joined returns how many of the latest points follow the one before without a gap or a recalibration.
func (t *Track) Joined() int { return t.joined }

// Idle reports whether the series has stood still for so long that there is
// nothing to learn from it. What was learned before is kept for when it moves again.
func (t *Track) Idle() bool {
	return t.frozen || t.repeats >= idleRepeats && float64(t.repeats)*float64(t.Step) >= float64(idleTime)
}

// Phase returns how far through its cycle the latest point is, from 0 to 1.
func (t *Track) Phase() float64 {
	return float64(t.slot) / float64(max(len(t.cycle.slots), 1))
}

func (t *Track) add(time int64, value float64) {
	t.Fresh = true
	if t.Count == 0 {
		for i := range t.points {
			t.points[i] = Point{Time: time, Value: value, scale: float32(t.Floor)}
		}
		t.Count, t.detached = 1, false
		return
	}
	last := t.At(0)
	interval, change := time-last.Time, value-last.Value
	steps := float64(interval) / float64(t.Step)

	if t.joined++; steps > 4 || t.detached {
		t.joined = 0
	}
	if t.detached {
		t.detached = false
		t.Count++
		*t.At(0) = Point{Time: time, Value: value, Level: last.Level, scale: last.scale}
		return
	}

	seasonal, expected, spread := 0.0, 0.0, t.usual.Mean
	if t.cycle.period != 0 {
		expected, t.slot = t.cycle.expected(time, interval)
		seasonal = t.cycle.reliability() * expected
		if s := t.cycle.spread(t.slot); s > 0 {
			spread *= (s + t.Floor) / (t.change.Mean + t.Floor)
		}
	}
	residual := change - seasonal
	forecast := t.regression.predict()
	if steps > 1.5 {
		residual /= math.Pow(steps, gapPower)
		forecast = 0
	}
	scale := recentWeight*t.recent.Mean + usualWeight*t.usual.Mean + slotWeight*spread + t.Floor
	point := Point{Time: time, Value: value, Level: last.Level + residual, miss: float32(residual - forecast), scale: float32(scale)}
	if t.repeats++; change != 0 {
		t.repeats = 0
	}
	if t.Idle() { // the cycle is not to be expected of a stuck sensor or a dry river
		point.Level, point.miss = last.Level, 0
	} else if steps > 1.5 {
		point.miss = float32(math.Copysign(max(math.Abs(residual)-t.change.Mean, 0), residual))
	}
	t.Count++
	*t.At(0) = point
	if steps > 1.5 || t.Idle() {
		return
	}
	t.learn(&point, change, residual, forecast)
	if t.cycle.period != 0 {
		t.cycle.learn(t.slot, interval, change, expected, t.change.Mean+t.Floor)
	}
}

// learn takes a regular step's point, its change with and without the cycle, and the forecast of the latter.
func (t *Track) learn(point *Point, change, residual, forecast float64) {
	size := math.Abs(point.Miss())
	beyond := min(max(size/t.Noise()-2, 0), 6)
	t.excess += (beyond*beyond - t.excess) / min(float64(t.Count), longMemory*2)
	t.recent.Add(min(size, recentClip*point.Scale()), recentMemory, math.Inf(1), t.Floor)
	t.usual.Add(size, usualMemory, 4, t.Floor)
	t.change.Add(math.Abs(residual), longMemory, 4, t.Floor)
	t.Movement.Add(math.Abs(change), longMemory/3, 5, t.Floor)
	// The outer bound keeps a forecast that is far too large from feeding on itself.
	t.regression.learn(Clip(forecast+Clip(point.Miss(), 4*point.Scale()), math.Abs(residual)+4*point.Scale()), point.Scale())
}

func (t *Track) code(c *codec.Coder) {
	c.Int(&t.Count, &t.repeats, &t.joined)
	c.Bool(&t.detached)
	c.Check(t.Count >= 0, "a negative count")
	c.Float(&t.Floor, &t.excess)
	c.Index(&t.slot, max(len(t.cycle.slots), 1))
	// Oldest first, each time as its distance from where the step would put it.
	expected := int64(0)
	for back := Window - 1; back >= 0; back-- {
		p := t.At(back)
		p.code(c, expected)
		expected = p.Time + t.Step
	}
	t.cycle.code(c)
	t.regression.code(c)
	for _, typical := range [...]*Typical{&t.Movement, &t.recent, &t.usual, &t.change} {
		typical.Code(c)
	}
}

// code is written out by hand, since points are most of a series' state.
func (p *Point) code(c *codec.Coder, expected int64) {
	offset, order := p.Time-expected, binary.LittleEndian
	c.Int64(&offset)
	switch b := c.Fixed(24); {
	case len(b) < 24:
	case c.Reading():
		p.Time, p.Value, p.Level = expected+offset, math.Float64frombits(order.Uint64(b)), math.Float64frombits(order.Uint64(b[8:]))
		p.miss, p.scale = math.Float32frombits(order.Uint32(b[16:])), math.Float32frombits(order.Uint32(b[20:]))
	default:
		order.PutUint64(b, math.Float64bits(p.Value))
		order.PutUint64(b[8:], math.Float64bits(p.Level))
		order.PutUint32(b[16:], math.Float32bits(p.miss))
		order.PutUint32(b[20:], math.Float32bits(p.scale))
	}
}
