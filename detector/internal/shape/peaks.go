package shape

import (
	"math"
	"slices"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

const (
	windowsKept = 32
	// A window is a day, and at least this many points. In a new series it is an eighth of the points so far.
	leastWindow, firstWindows = 24, 8
)

// The ranks that sum up the peaks, from the highest down.
const (
	highest = iota
	second
	eighth // exceeded in about an eighth of the windows
	quarter
	median
	ranks
)

// The sides of a quantity.
const rises, falls = 0, 1

func sideOf(x float64) int {
	if x < 0 {
		return falls
	}
	return rises
}

// peaks remembers how high and how low a quantity went in each of the latest windows, which is about a month of days.
// Ranks, unlike means, are not moved by the size of a fault. The values for falls are negated.
type peaks struct {
	open    [2]float32 // in the present window
	left    int        // points until it ends
	points  int
	windows int
	ranked  [2][ranks]float32
	past    *[2][windowsKept]float32 // a ring; it is needed once in a window, so it lies elsewhere
}

func (p *peaks) observe(value float64, track *expect.Track) {
	x := float32(expect.Clip(value, math.MaxFloat32))
	if p.left <= 0 {
		p.open, p.left = [2]float32{x, -x}, max(leastWindow, min(int(expect.Day/track.Step), p.points/firstWindows))
		p.points += p.left
	}
	if x > p.open[rises] {
		p.open[rises] = x
	}
	if -x > p.open[falls] {
		p.open[falls] = -x
	}
	if p.left--; p.left > 0 {
		return
	}
	if p.past == nil {
		p.past = new([2][windowsKept]float32)
	}
	p.past[rises][p.windows%windowsKept], p.past[falls][p.windows%windowsKept] = p.open[rises], p.open[falls]
	p.windows++
	p.rank()
}

func (p *peaks) rank() {
	n := p.known()
	for side, sorted := range *p.past {
		slices.Sort(sorted[:n])
		for rank, place := range [ranks]int{0, 1, n/8 + 1, n/4 + 1, n / 2} {
			p.ranked[side][rank] = sorted[n-1-min(place, n/2)]
		}
	}
}

// settled reports whether a series is past its first week. What it does until then is its nature, even if that looks like a fault.
func (p *peaks) settled(track *expect.Track) bool {
	const days, windows = 7, 12
	return p.windows >= windows && float64(p.points)*float64(track.Step) >= days*float64(expect.Day)
}

func (p *peaks) known() int { return min(p.windows, windowsKept) }

func (p *peaks) at(side, rank int) float64 { return float64(p.ranked[side][rank]) }

// reaching counts the windows in which a side came as far as a size.
func (p *peaks) reaching(side int, size float64) (count int) {
	for i := range p.known() {
		if float64(p.past[side][i]) >= size {
			count++
		}
	}
	return count
}

func (p *peaks) code(c *codec.Coder) {
	c.Floats32(p.open[:])
	c.Int(&p.left, &p.points, &p.windows)
	c.Check(p.windows >= 0, "a negative count")
	if p.windows <= 0 {
		p.ranked = [2][ranks]float32{}
		return
	}
	if c.Reading() {
		p.past = new([2][windowsKept]float32)
	}
	c.Floats32(p.past[rises][:p.known()])
	c.Floats32(p.past[falls][:p.known()])
	if c.Reading() {
		p.rank()
	}
}
