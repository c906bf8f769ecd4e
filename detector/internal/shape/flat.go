package shape

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

// FlatRepeats is the fewest repeats of one value that can show a dead sensor.
const FlatRepeats = 6

// longerRun is how many times as long as a recent harmless run the next must be to count. The runs
// of a series that is growing calm, as a lake does in autumn, get longer faster than its peaks follow.
const longerRun = 2

// followRuns remembers a doubtful run that proved harmless: it ended by itself before it was a freeze, and without the jump of a sensor that comes back.
func (f *Finder) followRuns(signal *expect.Signal, doubt Doubt) {
	const fadeDays, fadePoints, usualChanges = 30, 96, 3
	still, fast := &signal.Still, &signal.Tracks[expect.Fast]
	switch {
	case still.Frozen():
		f.run = 0
	case still.Repeats > 0:
		if doubt != Trusted {
			f.run = still.Repeats
		}
	default:
		if math.Abs(fast.Change(0)) <= usualChanges*fast.Movement.Mean+fast.OneCount() {
			f.mean = max(f.mean, float64(f.run))
		}
		if f.mean -= f.mean / max(fadeDays*float64(expect.Day)/float64(fast.Step), fadePoints); f.mean < 1 {
			f.mean = 0
		}
		f.run = 0
	}
}

// measureFlat counts the repeats. A long run is weighed less often, since one more repeat says little.
func measureFlat(signal *expect.Signal) Candidate {
	const looksPerDoubling = 8
	const leastMoves, leastCounts = 16, 2.5 // a series that has hardly ever moved, or had no cause to, is not stuck
	repeats := signal.Still.Repeats
	hop := 1 << max(int(log2(float64(repeats+1)/looksPerDoubling)), 0)
	return Candidate{float64(repeats), repeats >= FlatRepeats && signal.Still.Moves() >= leastMoves && repeats%hop == 0 && signal.CountsOverdue() >= leastCounts}
}

// addFlat says how much the series was moving when it stopped, and how far it should have moved since.
// From here on, the evidence is in multiples of the sensor's least error.
func (e *evidence) addFlat(s *Series) {
	const counts = 8
	signal, repeats := s.Signal, e.size
	fast, still := &signal.Tracks[expect.Fast], &signal.Still
	lasted := repeats * float64(fast.Step)
	e.addCount(repeats / 8)
	e.addCount(lasted / float64(expect.Hour))
	e.addCount(4 * still.Usual() / lasted)
	e.addCount(float64(fast.At(0).Time-still.Since)/lasted - 1)
	earlier, repeated := max(expect.Window-1-still.Repeats, 0), 0.0
	for back := still.Repeats; back < still.Repeats+earlier; back++ {
		if math.Abs(fast.Change(back)) <= expect.FlatTolerance*fast.Movement.Mean {
			repeated++
		}
	}
	e.add(3 * repeated / float64(earlier))
	e.size = counts * fast.Floor
	e.addSize(still.Value)
	e.addMove(still.Value - still.Before())
	e.addSize(still.Value - still.Before())
	for tier := range expect.Residual {
		track := &signal.Tracks[tier]
		first := 0 // the latest point from before the run
		for first < expect.Window-14 && track.At(first).Time > still.Since {
			first++
		}
		for _, points := range [...]int{2, 5, 12} {
			moved := 0.0
			for back := first; back < first+points; back++ {
				moved += math.Abs(track.Change(back))
			}
			e.addSize(moved / float64(points))
			e.addMove((track.At(first).Value - track.At(first+points).Value) / 4)
		}
		e.addSize(rise(track, 0, first)) // what the cycle expected
		e.addSize(track.At(first).Scale())
	}
	e.addSize(fast.Change(0))
	for side := range 2 {
		e.addMove(s.Past.beyond(still.Value, side, second) / 4)
		e.addSize(s.Past.beyond(still.Value, side, highest))
		e.addSize(s.Past.beyond(still.Value, side, median))
	}
}
