package expect

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
)

const (
	shortestPeriod, longestPeriod = 3, 40 // in blocks
	periodMemory                  = 500   // blocks
	leastCorrelation              = 0.25  // of changes one period apart
)

// A period finds a rhythm that the calendar does not explain, such as a tide or a filter's
// washing, from the autocorrelation of the changes. It forecasts by what happened one and two periods ago.
type period struct {
	// Rings of the latest blocks: their departures from the level, and the changes in what the calendar leaves of those.
	departures, changes [Window]float32
	next                int
	unexplained         float64                    // of the latest block
	products            [longestPeriod + 2]float32 // mean product of two changes, by lag
	length              float64                    // in blocks; 0 if there is no period
}

func ringIndex(i int) uint { return uint(i) % Window }

// forecasts returns the departures one and two periods before a block that is some ahead of the latest.
func (p *period) forecasts(ahead int) (one, two float64) {
	if p.length == 0 {
		return 0, 0
	}
	at := func(lag float64) float64 {
		back := lag - float64(ahead)
		if back < 0 || back > Window-2 {
			return 0
		}
		whole, part := math.Modf(back)
		i := p.next - 1 - int(whole)
		return (1-part)*float64(p.departures[ringIndex(i)]) + part*float64(p.departures[ringIndex(i-1)])
	}
	return at(p.length), at(2 * p.length)
}

// skip fills the place of a block that is missing or not to be learned from.
func (p *period) skip(departure float64) {
	p.departures[ringIndex(p.next)], p.changes[ringIndex(p.next)] = float32(departure), 0
	p.next++
}

// learn takes a block's departure, and what the calendar leaves of it. Changes count in multiples of scale.
func (p *period) learn(departure, unexplained, scale float64) {
	const clip = 4
	change := float32(Clip((unexplained-p.unexplained)/scale, clip))
	p.departures[ringIndex(p.next)], p.changes[ringIndex(p.next)], p.unexplained = float32(departure), change, unexplained
	rate := 1 / float32(min(p.next+1, periodMemory))
	if change != 0 {
		for lag := range p.products {
			p.products[lag] += rate * (change*p.changes[ringIndex(p.next-lag)] - p.products[lag])
		}
	}
	p.next++
}

// find takes the lag of the highest peak of the autocorrelation, placed between blocks by a parabola.
func (p *period) find() {
	const longerGain = 1.1 // a multiple of a period must be this much better than the period
	best := leastCorrelation * p.products[0]
	p.length = 0
	for lag := shortestPeriod; lag <= longestPeriod; lag++ {
		before, here, after := p.products[lag-1], p.products[lag], p.products[lag+1]
		if here <= before || here < after {
			continue
		}
		offset := (before - after) / (2 * (before - 2*here + after))
		if peak := here - (before-after)*offset/4; peak > best {
			best, p.length = longerGain*peak, float64(lag)+float64(offset)
		}
	}
}

func (p *period) code(c *codec.Coder) {
	c.Floats32(p.departures[:])
	c.Floats32(p.changes[:])
	c.Floats32(p.products[:])
	c.Float(&p.unexplained, &p.length)
	c.Int(&p.next)
	c.Check(p.next >= 0 && p.length >= 0 && p.length <= longestPeriod+1, "a period is out of range")
}
