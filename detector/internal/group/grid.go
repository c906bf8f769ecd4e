package group

import (
	"math"
	"slices"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

// Times and spans are in microseconds.
const (
	minute int64 = 60e6
	hour         = 60 * minute
	day          = 24 * hour
	year         = 31556952e6 // the Gregorian mean, so that blocks keep step with the calendar
	month        = year / 12
)

// A grid cuts time into numbered blocks. The zero grid is not yet chosen.
type grid struct{ origin, width int64 }

func (g grid) block(t int64) int64 {
	return (t - g.origin - expect.FloorMod(t-g.origin, g.width)) / g.width
}

func (g grid) middle(block int64) int64 { return g.origin + block*g.width + g.width/2 }

// chooseGrid returns blocks that hold a reading of every member whose cadence is
// known. A long budget widens them, up to a day, so that the history covers a
// good part of it.
func chooseGrid(members []member, budget int64) grid {
	slowest := int64(1)
	for i := range members {
		slowest = max(slowest, members[i].cadence)
	}
	step := roundSpan(slowest)
	width := step
	if least := min(budget/historyBlocks, day); width < least {
		width = roundSpan(least)
		for width%step != 0 && width < day {
			width = roundSpan(width + width/8)
		}
	}
	// Edges go as far as can be from the slow members' readings, so that neither
	// jitter nor the lengths of months move a reading into the next block.
	var phases []int64
	for i := range members {
		if m := &members[i]; m.cadence > slowest/2 {
			phases = append(phases, expect.FloorMod(m.last, step))
		}
	}
	slices.Sort(phases)
	g, widest := grid{width: width}, int64(0)
	for i, phase := range phases {
		gap := phases[0] + step - phase
		if i+1 < len(phases) {
			gap = phases[i+1] - phase
		}
		if gap > widest {
			g.origin, widest = phase+gap/2, gap
		}
	}
	return g
}

// roundSpan returns the shortest customary span that is about as long as the given one, or longer.
func roundSpan(span int64) int64 {
	for _, round := range [...]int64{
		minute, 2 * minute, 5 * minute, 10 * minute, 15 * minute, 20 * minute, 30 * minute,
		hour, 2 * hour, 3 * hour, 4 * hour, 6 * hour, 8 * hour, 12 * hour,
		day, 2 * day, 3 * day, 4 * day, 5 * day, 7 * day, 10 * day, 14 * day, month / 2,
		month, 2 * month, 3 * month, 4 * month, 6 * month, year,
	} {
		if span <= round+round/20 {
			return round
		}
	}
	return year * min(int64(math.Ceil(float64(span)/float64(year)-0.05)), 100)
}
