package group

import (
	"math"
	"slices"
)

const (
	historyBlocks = 8192 // the most rows kept
	historyTrim   = 128  // rows dropped at a time
)

// history holds a row for each block in which a target reported. Gaps take no room.
type history struct {
	blocks   []int64
	values   [][]float32 // by member, then by row; NaN when missing
	excluded []bool      // the row lies in a past incident, and is not learned from
}

func (h *history) len() int { return len(h.blocks) }

// grow adds a row with every value missing.
func (h *history) grow(block int64) {
	if h.len() >= historyBlocks {
		h.remove(0, historyTrim)
	}
	h.blocks, h.excluded = append(h.blocks, block), append(h.excluded, false)
	for i := range h.values {
		h.values[i] = append(h.values[i], float32(math.NaN()))
	}
}

func (h *history) remove(from, to int) {
	h.blocks, h.excluded = slices.Delete(h.blocks, from, to), slices.Delete(h.excluded, from, to)
	for i := range h.values {
		h.values[i] = slices.Delete(h.values[i], from, to)
	}
}

// forget makes a member's values missing in a range of rows.
func (h *history) forget(member, from, to int) {
	for row := from; row < to; row++ {
		h.values[member][row] = float32(math.NaN())
	}
}

// exclude keeps a range of rows from being learned from.
func (h *history) exclude(from, to int) {
	for row := from; row < to; row++ {
		h.excluded[row] = true
	}
}

// find returns the first row at or after a block.
func (h *history) find(block int64) int {
	row, _ := slices.BinarySearch(h.blocks, block)
	return row
}

func (h *history) has(member, row int) bool { return !math.IsNaN(float64(h.values[member][row])) }

// before returns a member's value lag blocks before a row, or NaN.
func (h *history) before(member, row, lag int) float64 {
	block, at := h.blocks[row]-int64(lag), row-lag
	if at < 0 || h.blocks[at] != block {
		if at = h.find(block); h.blocks[at] != block {
			return math.NaN()
		}
	}
	return float64(h.values[member][at])
}

// present counts a member's values among the latest rows.
func (h *history) present(member, rows int) (count int) {
	for row := max(h.len()-rows, 0); row < h.len(); row++ {
		if h.has(member, row) {
			count++
		}
	}
	return count
}

// coarsened returns the history averaged into the blocks of a wider grid. A
// member that will only report once a block keeps one value a block, to look as it will.
func (h *history) coarsened(from, to grid, members []member) history {
	wide := history{values: make([][]float32, len(h.values))}
	for first, end := 0, 0; first < h.len(); first = end {
		block := to.block(from.middle(h.blocks[first]))
		for end < h.len() && to.block(from.middle(h.blocks[end])) == block {
			end++
		}
		wide.grow(block)
		wide.excluded[wide.len()-1] = slices.Contains(h.excluded[first:end], true)
		for i, values := range h.values {
			c := cell{last: never}
			for row := first; row < end; row++ {
				c.add(int64(row), float64(values[row]))
			}
			value := float32(c.mean())
			if members[i].cadence > to.width/2 && c.count > 1 {
				value = values[(first+end)/2]
			}
			wide.values[i][wide.len()-1] = value
		}
	}
	return wide
}
