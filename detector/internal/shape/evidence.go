package shape

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/network"
)

// evidence fills a network's inputs. Quantities are given in multiples of the candidate's size and in its
// direction, so that neither the sensor's units nor the sign matter. The factors only bring each input near to ±1.
type evidence struct {
	in   *network.Inputs
	next int
	size float64 // positive
	sign float64
	side int
}

func newEvidence(in *network.Inputs, size float64) evidence {
	*in = network.Inputs{}
	return evidence{in: in, size: math.Abs(size), sign: math.Copysign(1, size), side: sideOf(size)}
}

// log2 is the logarithm of a positive number, interpolated linearly between powers of two. It is quick, and the same on all processors.
func log2(x float64) float64 {
	const one = 1023 << 52 // the bits of float64(1)
	return float64(int64(math.Float64bits(x))-one) / (1 << 52)
}

// add takes a number without units. One that is not finite says nothing.
func (e *evidence) add(x float64) {
	const largest = 4
	switch {
	case x > largest:
		x = largest
	case x < -largest:
		x = -largest
	case math.IsNaN(x):
		x = 0
	}
	e.in[e.next] = float32(x)
	e.next++
}

func (e *evidence) addTruth(holds bool) {
	if holds {
		e.add(1)
	} else {
		e.add(-1)
	}
}

// addCount takes a number of things, or a ratio, by its order of magnitude.
func (e *evidence) addCount(x float64) { e.add(math.Copysign(log2(1+math.Abs(x))/3, x)) }

// addMove takes a signed quantity. It is nearly linear up to the candidate's size.
func (e *evidence) addMove(x float64) { e.addCount(4 * e.sign * x / e.size) }

// addSize takes a quantity of which only the order of magnitude matters.
func (e *evidence) addSize(x float64) {
	const least = 1.0 / 4096
	e.add(log2(math.Abs(x)/e.size+least)/4 + 0.5)
}

// addPeaks says how large the shape has been in this series before, in either direction.
func (e *evidence) addPeaks(p *peaks) {
	e.addCount(float64(p.known()) / 2)
	e.addCount(float64(p.reaching(e.side, 0.7*e.size)))
	e.addCount(float64(p.reaching(1-e.side, 0.7*e.size)))
	e.addSize(max(float64(p.open[e.side]), 0))
	for _, rank := range [...]int{highest, second, eighth, median} {
		e.addSize(max(p.at(e.side, rank), 0))
	}
	for _, rank := range [...]int{second, quarter} {
		e.addSize(max(p.at(1-e.side, rank), 0))
	}
}

// addSeries says what sort of series it is, and how it has lately moved.
func (e *evidence) addSeries(s *Series) {
	fast, middle, slow := &s.Signal.Tracks[expect.Fast], &s.Signal.Tracks[expect.Middle], &s.Signal.Tracks[expect.Slow]
	e.add(e.sign / 2)
	e.add(expect.Clip(log2(float64(fast.Step)/float64(expect.Hour/2))/4, 1.5))
	e.add(min(log2(float64(fast.Count))/6, 2) - 1)
	e.add(2*fast.TailWeight() - 1.5)
	for _, size := range [...]float64{
		fast.Floor, fast.Noise(), fast.Unexplained(), fast.Movement.Mean, middle.Noise(), middle.Movement.Mean, slow.Unexplained(), slow.Movement.Mean,
		s.Past.changes.at(e.side, eighth), s.Past.changes.at(e.side, median), s.Past.changes.at(1-e.side, eighth), s.Past.span(median), s.Past.span(second),
	} {
		e.addSize(size)
	}
	if value := fast.At(0).Value; s.Past.values.known() > 0 {
		e.addMove(e.sign * s.Past.beyond(value, e.side, second) / 4)
		e.addMove(e.sign * s.Past.beyond(value, e.side, median) / 4)
	}
}

// rise is how far the level, which has no cycle, moved between two points.
func rise(track *expect.Track, back, earlier int) float64 {
	return track.At(back).Level - track.At(earlier).Level
}

// bend is how much the change into a point differs from the one before.
func bend(track *expect.Track, back int) float64 { return track.Change(back) - track.Change(back+1) }

// roughness sums up some points by the mean size of their errors, and by their largest rise and fall.
func roughness(track *expect.Track, newest, oldest int) (errors float64, largest [2]float64) {
	for back := newest; back <= oldest; back++ {
		miss := track.At(back).Miss()
		errors += math.Abs(miss)
		if side := sideOf(miss); math.Abs(miss) > largest[side] {
			largest[side] = math.Abs(miss)
		}
	}
	return errors / float64(oldest-newest+1), largest
}

func (e *evidence) addRoughness(track *expect.Track, newest, oldest int) {
	errors, largest := roughness(track, newest, oldest)
	e.addSize(errors)
	e.addSize(largest[e.side])
	e.addSize(largest[1-e.side])
}

// addGaps says how many points are missing between two.
func (e *evidence) addGaps(track *expect.Track, back, earlier int) {
	e.addCount(max(float64(track.At(back).Time-track.At(earlier).Time)/float64(track.Step)-float64(earlier-back), 0))
}
