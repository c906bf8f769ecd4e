package test

import "github.com/gaugewatch/gaugewatch/detector/internal/expect"

// errorMovement is the part of a series' ordinary movement that errorScale adds.
const errorMovement = 0.3

// errorScale is what a sudden change is measured against: the error that was to be
// expected, plus a part of the series' ordinary movement. Without that part a
// very smooth series would spend its budget on changes too small to matter.
func errorScale(point *expect.Point, signal *expect.Signal) float64 {
	return point.Scale() + errorMovement*signal.Tracks[expect.Middle].Movement.Mean
}

// rateOfChange is QARTOD's test of that name, on forecast errors instead of raw changes.
type rateOfChange struct{ stateless }

func newRateOfChange(*Options) statistic { return rateOfChange{} }

func (rateOfChange) measure(track *expect.Track, signal *expect.Signal) float64 {
	return jump(track, 0) / errorScale(track.At(0), signal)
}

// jump is a point's forecast error, as far as it also takes the series beyond
// the four points before it. The return from a spike is then no second jump.
func jump(track *expect.Track, back int) float64 {
	point := track.At(back)
	// A change that the cycle predicted and that did not come is no jump.
	size := lesser(point.Miss(), 2*(point.Value-track.At(back+1).Value))
	for i := 1; i <= 4; i++ {
		size = lesser(size, point.Level-track.At(back+i).Level)
	}
	return size
}

// lesser returns the one nearer to zero, or zero when their signs differ.
func lesser(a, b float64) float64 { return max(min(a, b), min(max(a, b), 0)) }
