package group

import (
	"math"
	"slices"
	"time"
)

// A maintenance is a member's period of it, from its first reading under it
// until its new level is known. Periods too close together to measure between are one.
type maintenance struct {
	pending  bool
	from, to int64 // times of the first and the latest such reading
}

// Maintain takes a member's reading that was made under maintenance, as Observe
// takes others. Its value is not used, and the member's level afterwards is no change.
func (g *Group) Maintain(member int, at time.Time) []Event {
	if t, s := at.UnixMicro(), &g.membership.states[member].maintenance; plausible(at) && t > g.members[member].last {
		if !s.pending {
			*s = maintenance{pending: true, from: t}
		}
		s.from, s.to = min(s.from, t), t
	}
	return g.Observe(member, at, math.NaN(), "")
}

// underMaintenance reports whether a member is under maintenance, or not yet rebased, as of the latest row.
func (g *Group) underMaintenance(member int) bool {
	s := g.membership.states[member].maintenance
	return s.pending && g.grid.block(s.from) < g.next
}

// endMaintenance rebases a member once it has reported for a few blocks after its
// maintenance, and reports whether it did.
func (g *Group) endMaintenance(member int) bool {
	s, h := &g.membership.states[member], &g.history
	first, after := h.find(g.grid.block(s.maintenance.from)), g.grid.block(s.maintenance.to)+1
	// A block may hold readings from both before and after a recalibration.
	h.forget(member, first, h.find(after))
	if h.present(member, h.len()-h.find(after)) < 5*g.persistence() {
		return false
	}
	s.maintenance = maintenance{}
	// The model keeps a member that it cannot do without, such as the only target.
	kept := slices.Contains(g.model.members(), member)
	if kept && g.incident.phase != quiet {
		h.forget(member, h.find(g.incident.onset), first)
		if g.incident.phase == alerting {
			g.emitClosed(Restarted)
		}
		g.incident = incident{}
	}
	if size, ok := g.rebase(member, after); kept {
		if ok && member < g.targets && len(g.model.targets) == 1 {
			g.model.intercept += size
			g.resume()
		} else {
			g.model, g.scan, g.fitted, g.testFrom = model{}, scan{}, never, g.next
		}
	}
	return true
}

// rebase moves a member's history before a block by the step that it took there
// against its peers, and returns that step. A history too short to tell is forgotten.
func (g *Group) rebase(member int, block int64) (float64, bool) {
	row := g.history.find(block)
	var peers []int
	for other, s := range g.membership.states {
		// While the targets are changed, they say nothing about a control.
		changed := member >= g.targets && other < g.targets && g.incident.phase != quiet
		if other != member && !changed && !s.out && !g.underMaintenance(other) && len(completeRows(&g.history, []int{member, other}, row)) >= g.leastBaseline() {
			peers = append(peers, other)
		}
	}
	if m := fit(&g.aligner, []int{member}, peers, row, g.shift()); m.fitted() {
		if s, ok := measure(&m.noise, g.recentPoints(&m, block), block); ok {
			g.moveHistory(m.targets[0], block, s.size)
			return s.size, true
		}
	}
	g.history.forget(member, 0, row)
	return 0, false
}

// Accept takes the targets' present level as the usual one, and ends an open
// alert as Learned. The result is valid until the next call of any method.
func (g *Group) Accept(now time.Time) []Event {
	g.events = g.events[:0]
	if g.incident.phase != alerting {
		return nil
	}
	if plausible(now) {
		g.now = now.UnixMicro()
	}
	g.emit(Learned)
	g.events[0].Unit = g.members[g.events[0].Target].unit
	// The whole of the level goes, so that none of it is left to raise the alert again.
	if level, ok := g.levelOf(&g.model, max(g.incident.onset, g.next-2*levelBlocks), g.next); ok {
		onset := g.incident.onset
		g.shiftTargets(onset, level)
		g.history.exclude(g.history.find(onset), g.history.find(g.next-levelBlocks))
	}
	g.resume()
	return g.events
}
