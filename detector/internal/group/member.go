package group

import (
	"cmp"
	"math"
	"slices"
)

const (
	never       = math.MinInt64 / 4 // before any time or block, and safe to subtract
	jumpBlocks  = 4                 // a reading further ahead than this needs a second one to confirm it
	farBlocks   = 256               // the longest lag that is waited for
	cadenceGaps = 31                // the cadence is the median of this many gaps
	leastGaps   = 3
	stuckBlocks = 8 // the shortest run of one value that can count as stuck
)

// A cell gathers one member's readings in one block.
type cell struct {
	block, last    int64 // last is the time of the latest reading
	sum, low, high float64
	count          int
}

// add ignores a reading that is not the cell's latest, which disposes of duplicates.
func (c *cell) add(t int64, value float64) {
	if t <= c.last {
		return
	}
	c.last = t
	if math.IsNaN(value) {
		return
	}
	if c.count == 0 {
		c.low, c.high = value, value
	}
	c.sum, c.low, c.high, c.count = c.sum+value, min(c.low, value), max(c.high, value), c.count+1
}

// mean leaves out the two extremes when it can, and a spike with them. It is NaN for an empty cell.
func (c *cell) mean() float64 {
	if c.count < 3 {
		return c.sum / float64(c.count)
	}
	return min(max((c.sum-c.low-c.high)/float64(c.count-2), c.low), c.high)
}

func compareBlock(c cell, block int64) int { return cmp.Compare(c.block, block) }

// A member is one series on its way into blocks.
type member struct {
	open    []cell // blocks not yet closed, in order; before there is a grid, one reading each
	late    cell   // the closed block that it is filling in
	last    int64  // time of its latest confirmed reading
	jump    int64  // time of a reading far beyond last that awaits confirmation, or never
	gaps    []int64
	cadence int64   // the median of gaps; zero until there are enough
	lag     float64 // how many blocks behind the targets it has lately been
	unit    string
	gridded bool // its cadence was known when the grid was chosen

	repeated float64 // its latest block's value
	run      int     // blocks in a row with that value
	usualRun float64 // the longest such run that is no cause for doubt
}

func newMember() member {
	return member{last: never, jump: never, late: cell{block: never}}
}

// reach returns the latest block to which the member has no more to add.
func (m *member) reach(g grid) int64 {
	if m.last == never {
		return never
	}
	return g.block(m.last+min(m.cadence, g.width)) - 1
}

// noteTime moves the member's clock to t, unless t is far ahead: then it waits to
// see whether the next reading follows on from there or from where it had been.
func (m *member) noteTime(t int64, g grid) {
	if t <= m.last || t == m.jump {
		return
	}
	if m.jump != never && t > m.jump {
		m.advance(m.jump)
	}
	if t-m.last > jumpBlocks*g.width {
		m.jump = t
		return
	}
	m.advance(t)
	for far := g.block(t) + farBlocks; len(m.open) > 0 && m.open[len(m.open)-1].block > far; {
		m.open = m.open[:len(m.open)-1]
	}
}

func (m *member) advance(t int64) {
	if m.last != never {
		m.noteGap(t - m.last)
	}
	m.last, m.jump = t, never
}

func (m *member) noteGap(gap int64) {
	m.gaps = appendBounded(m.gaps, gap, cadenceGaps)
	if len(m.gaps) >= leastGaps && gap != m.cadence {
		var room [cadenceGaps]int64
		sorted := append(room[:0], m.gaps...)
		slices.Sort(sorted)
		m.cadence = sorted[(len(sorted)-1)/2]
	}
}

// cellFor returns the open cell of a block, and whether it is new. A member that
// runs further ahead of the targets than the history is long loses its oldest cells.
//
// A member that far ahead takes about 400 KB more.
func (m *member) cellFor(block int64) (*cell, bool) {
	if len(m.open) > historyBlocks {
		m.open = m.open[1:]
	}
	i, found := slices.BinarySearchFunc(m.open, block, compareBlock)
	if !found {
		m.open = slices.Insert(m.open, i, cell{block: block, last: never})
	}
	return &m.open[i], !found
}

// take removes the cells up to a block, and returns that block's value or NaN.
func (m *member) take(block int64) float64 {
	value, taken := math.NaN(), 0
	for ; taken < len(m.open) && m.open[taken].block <= block; taken++ {
		if m.open[taken].block == block {
			value = m.open[taken].mean()
		}
	}
	if taken == len(m.open) {
		m.open = m.open[:0]
	} else {
		m.open = m.open[taken:]
	}
	return value
}

// stuck notes a block's value, and reports whether it has now lasted over twice
// as long as any lately did. One long run can at most double that allowance.
func (m *member) stuck(value float64) bool {
	limit := max(stuckBlocks, 2*m.usualRun)
	if value != m.repeated {
		m.usualRun = max(m.usualRun*(1-1.0/historyBlocks), min(float64(m.run), limit))
		m.repeated, m.run = value, 0
	}
	m.run++
	return float64(m.run) > limit
}

// appendBounded appends to a list of at most limit items, dropping the oldest.
func appendBounded[T any](list []T, item T, limit int) []T {
	if len(list) >= limit {
		list = slices.Delete(list, 0, len(list)-limit+1)
	}
	return append(list, item)
}
