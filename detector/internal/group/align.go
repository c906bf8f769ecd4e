package group

import (
	"math"
	"slices"
)

const (
	earlyReadings = 32 // per member, kept until the grid is chosen
	gapReadings   = 3  // in a row, that undo a clock jump
)

// An aligner turns raw readings into rows of history. The targets drive it: a
// block closes once a target has passed it, and so has every other member that
// is not overdue. What a member brings later is still filled in, to learn from.
type aligner struct {
	targets int
	members []member
	grid    grid
	history history
	next    int64 // the first block not yet closed

	// The latest gap in the rows lies between these blocks. If targets go back to
	// reporting within it, the rows beyond it came from a wrong clock.
	gapFrom, gapTo int64
	inGap          int
	latestInGap    int64 // time of the latest such reading
}

func newAligner(targets, members int) aligner {
	a := aligner{targets: targets, next: never, gapFrom: never, gapTo: never, latestInGap: never}
	a.history.values = make([][]float32, members)
	for range members {
		a.members = append(a.members, newMember())
	}
	return a
}

// add takes a reading, and reports whether it made the aligner rewrite the history.
func (a *aligner) add(i int, t int64, value float64, budget int64) (rewritten bool) {
	if a.grid.width == 0 {
		a.addEarly(i, t, value, budget)
		return false
	}
	m, block := &a.members[i], a.grid.block(t)
	if i < a.targets {
		rewritten = a.undoClockJump(t, block)
	}
	if behind := a.lead() - block; t > m.last && behind <= farBlocks {
		m.lag = max(m.lag, float64(behind))
	}
	if block >= a.next {
		c, fresh := m.cellFor(block)
		c.add(t, value)
		if fresh && a.grid.block(m.last)-block > farBlocks {
			m.last = t // its clock had been far ahead
		}
	} else if t > m.last {
		a.fillIn(i, block, t, value)
	}
	m.noteTime(t, a.grid)
	if m.cadence > a.grid.width*7/5 && (!m.gridded || len(m.gaps) == cadenceGaps && slices.Min(m.gaps) > a.grid.width*7/5) {
		rewritten = a.regrid(budget) || rewritten
	}
	return rewritten
}

// noteUnit forgets a member's past when a new reading has another unit, and reports whether it did.
func (a *aligner) noteUnit(i int, t int64, unit string) bool {
	m := &a.members[i]
	if unit == "" || unit == m.unit || t <= m.last {
		return false
	}
	was := m.unit
	if m.unit = unit; was == "" {
		return false
	}
	m.open, m.late = nil, cell{block: never}
	a.history.forget(i, 0, a.history.len())
	return true
}

// addEarly keeps readings until they show the members' cadences.
func (a *aligner) addEarly(i int, t int64, value float64, budget int64) {
	c, _ := a.members[i].cellFor(t)
	c.add(t, value)
	if len(a.members[i].open) < earlyReadings && slices.ContainsFunc(a.members, func(m member) bool { return len(m.open) <= 2*leastGaps }) {
		return
	}
	early := slices.Clone(a.members)
	for i := range early {
		m := &early[i]
		for k := 1; k < len(m.open); k++ {
			m.noteGap(m.open[k].last - m.open[k-1].last)
			m.last = m.open[len(m.open)/2].last // the first or the latest might be misdated
		}
	}
	a.grid = chooseGrid(early, budget)
	for i, m := range early {
		a.members[i] = newMember()
		a.members[i].unit = m.unit
		for _, c := range m.open {
			into, _ := a.members[i].cellFor(a.grid.block(c.last))
			into.add(c.last, c.mean())
			a.members[i].noteTime(c.last, a.grid)
		}
		a.members[i].gridded = m.cadence > 0
	}
}

// regrid widens the blocks for a member that reports more slowly than they last.
func (a *aligner) regrid(budget int64) bool {
	old, wide := a.grid, chooseGrid(a.members, budget)
	if wide.width <= old.width {
		return false
	}
	a.grid, a.history, a.gapFrom, a.gapTo = wide, a.history.coarsened(old, wide, a.members), never, never
	if a.next != never {
		a.next = wide.block(old.middle(a.next-1)) + 1
	}
	for i := range a.members {
		m := &a.members[i]
		cells := m.open
		m.open, m.late, m.lag, m.run, m.gridded = nil, cell{block: never}, 0, 0, m.cadence > 0
		for _, c := range cells {
			if block := wide.block(c.last); block >= a.next {
				into, _ := m.cellFor(block)
				into.add(c.last, c.mean())
			}
		}
	}
	return true
}

// undoClockJump drops the rows beyond the latest gap, once targets keep reporting within it.
func (a *aligner) undoClockJump(t, block int64) bool {
	switch {
	case block <= a.gapFrom || block >= a.gapTo || a.next-a.gapTo > farBlocks:
		return false
	case t > a.latestInGap && t-a.latestInGap <= jumpBlocks*a.grid.width:
		a.inGap++
	case t != a.latestInGap:
		a.inGap = 1
	}
	if a.latestInGap = t; a.inGap < gapReadings {
		return false
	}
	a.history.remove(a.history.find(a.gapTo), a.history.len())
	a.next, a.gapFrom, a.gapTo, a.latestInGap = a.gapFrom+1, never, never, never
	for i := range a.members {
		if m := &a.members[i]; a.grid.block(m.last) > block+jumpBlocks {
			m.last, m.jump, m.open = t-1, never, nil
		}
	}
	return true
}

// fillIn writes a reading into a row that was closed without the member.
func (a *aligner) fillIn(i int, block, t int64, value float64) {
	m, row := &a.members[i], a.history.find(block)
	if row == a.history.len() || a.history.blocks[row] != block {
		return
	}
	if m.late.block != block {
		if a.history.has(i, row) {
			return
		}
		m.late = cell{block: block, last: never}
	}
	m.late.add(t, value)
	a.history.values[i][row] = float32(m.late.mean())
}

// lead returns the latest block that any target has passed.
func (a *aligner) lead() int64 {
	lead := int64(never)
	for i := range a.targets {
		lead = max(lead, a.members[i].reach(a.grid))
	}
	return lead
}

// closeBlock adds the next row to the history, if its block is complete.
func (a *aligner) closeBlock() bool {
	if a.grid.width == 0 {
		return false
	}
	lead := a.lead()
	block := lead + 1
	for i := range a.targets {
		if open := a.members[i].open; len(open) > 0 {
			block = min(block, open[0].block)
		}
	}
	if block > lead {
		return false
	}
	for i := range a.members {
		m := &a.members[i]
		longestWait := max(jumpBlocks, 2*hour/a.grid.width, int64(1.25*m.lag)+2)
		if reach := m.reach(a.grid); reach < block && lead-reach <= longestWait {
			return false
		}
	}
	if block-a.next > jumpBlocks && a.next != never {
		a.gapFrom, a.gapTo = a.next-1, block
	}
	a.next = block + 1
	a.history.grow(block)
	for i := range a.members {
		a.members[i].lag *= 1 - 1.0/historyBlocks
		a.record(i, a.members[i].take(block))
	}
	return true
}

// record puts a value in the latest row. A stuck one is missing, back to where it stuck.
func (a *aligner) record(i int, value float64) {
	if math.IsNaN(value) {
		return
	}
	values, stored := a.history.values[i], float32(value)
	if !a.members[i].stuck(float64(stored)) {
		values[len(values)-1] = stored
		return
	}
	for row := len(values) - 2; row >= 0 && values[row] == stored; row-- {
		values[row] = float32(math.NaN())
	}
}
