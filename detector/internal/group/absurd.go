package group

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

// This file keeps absurd numbers out of the history, as for a single series, and starts afresh if some got in.

const (
	sizeRows      = 1024 // show a member's size; after so many absurd ones, theirs is its size
	saneRows      = 12   // the latest rows, against which what was learned is judged
	auditEvery    = 32   // blocks between searches of the whole history, unless one gives cause
	toleratedRows = 3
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

// spoiled reports whether a member's past holds values that are absurd beside its latest ones,
// and more of them than the fit would pass over as outliers.
func (g *Group) spoiled(member int) bool {
	values := g.history.values[member]
	earlier := values[:max(len(values)-saneRows, 0)]
	if len(earlier) == 0 {
		return false
	}
	size, moves := g.history.size(member, saneRows)
	limit := expect.SpoiledFactor * max(size, 1)
	if due := g.next%auditEvery == 0 || math.Abs(float64(earlier[len(earlier)-1])) > limit; !due || moves < saneRows/2 {
		return false
	}
	absurd := 0
	for _, value := range earlier {
		if math.Abs(float64(value)) > limit {
			absurd++
		}
	}
	return absurd > toleratedRows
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
