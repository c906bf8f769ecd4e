package group

import (
	"math"
	"slices"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

// This file keeps absurd numbers out of the history, as for a single series, and starts afresh if some got in.

const (
	sizeRows = 1024 // show a member's size; after so many absurd ones, theirs is its size
	saneRows = 12   // the latest rows, against which what was learned is judged
)

// size returns the largest of a member's values in the latest rows, and how often they changed.
func (h *history) size(member, rows int) (largest float64, moves int) {
	values := h.values[member][max(h.len()-rows, 0):]
	for i, value := range values {
		if size := math.Abs(float64(value)); !math.IsNaN(size) {
			if largest = max(largest, size); i > 0 && value != values[i-1] {
				moves++
			}
		}
	}
	return largest, moves
}

// absurd reports whether a reading is too large for its member. The member's own series raises the alert.
func (a *aligner) absurd(member int, value float64) bool {
	if !(math.Abs(value) > expect.AbsurdFactor*max(math.Abs(a.members[member].repeated), 1)) {
		return false
	}
	size, moves := a.history.size(member, sizeRows)
	return moves >= saneRows && math.Abs(value) > expect.AbsurdFactor*max(size, 1)
}

// spoiled reports whether a member's scale, or its value before the latest rows, is absurd beside those rows.
func (g *Group) spoiled(member int) bool {
	h := &g.history
	if h.len() <= saneRows {
		return false
	}
	learned := 0.0
	if row := h.len() - 1 - saneRows; h.has(member, row) {
		learned = math.Abs(float64(h.values[member][row]))
	}
	for _, terms := range [...][]term{g.model.targets, g.model.controls} {
		if i := slices.IndexFunc(terms, func(t term) bool { return t.member == member }); i >= 0 {
			learned = max(learned, terms[i].scale.knee)
		}
	}
	if learned <= expect.AbsurdFactor {
		return false
	}
	size, moves := h.size(member, saneRows)
	return moves >= saneRows/2 && learned > expect.AbsurdFactor*max(size, 1)
}

// audit forgets the past of members that absurd values have spoiled, and then, or if it is not finite, the model.
func (g *Group) audit() {
	sound := math.Abs(g.model.intercept+g.model.noise.usual+g.scan.filter.innovation+g.warning) <= math.MaxFloat64
	if !sound {
		g.calibration, g.warning, g.critical = calibration{}, 0, 0
	}
	for member := range g.members {
		if g.spoiled(member) {
			g.history.forget(member, 0, g.history.len()-saneRows)
			sound, g.calibration = false, calibration{}
		}
	}
	if sound {
		return
	}
	if g.incident.phase == alerting {
		g.emitClosed(Restarted)
	}
	g.incident = incident{}
	g.restart(g.grid)
}
