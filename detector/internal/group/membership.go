package group

import "slices"

const (
	dropAfter   = 4 // blocks missing in a row
	rejoinAfter = 8 // blocks present in a row
)

// A memberState says whether a member is in use.
type memberState struct {
	out           bool  // it has been missing or stuck
	noticed       bool  // it is among those that a Dropped event stands for
	excludedUntil int64 // the block until which a control that jumped alone is left out
	jumped        int64 // the block at which it did
	maintenance   maintenance
}

// A membership knows which members can be used.
type membership struct {
	states    []memberState
	announced bool  // a Dropped event is open
	since     int64 // its onset
	at        int64 // its time
}

func newMembership(members int) membership {
	return membership{states: slices.Repeat([]memberState{{excludedUntil: never}}, members)}
}

// updateMembership updates the members' states for the latest row, and reports whether any changed.
func (g *Group) updateMembership() (changed bool) {
	h := &g.history
	for i := range g.membership.states {
		s := &g.membership.states[i]
		was := s.out
		switch {
		case g.underMaintenance(i):
			s.out = !g.endMaintenance(i)
		case g.next <= s.excludedUntil:
			s.out = true
		case s.excludedUntil != never:
			g.readmit(i)
		case s.out:
			s.out = h.present(i, rejoinAfter) < rejoinAfter
		default:
			s.out = h.len() >= dropAfter && h.present(i, dropAfter) == 0
		}
		changed = changed || s.out != was
	}
	if changed {
		g.announce()
	}
	return changed
}

// announce says when the first control drops out, and when the last one is back.
func (g *Group) announce() {
	r := &g.membership
	var absent []int
	for i := g.targets; i < len(r.states); i++ {
		// Maintenance raises no notice, and ends none.
		if r.states[i].out && (!g.underMaintenance(i) || r.states[i].noticed) {
			absent = append(absent, i)
		}
	}
	for i := range r.states {
		r.states[i].noticed = slices.Contains(absent, i)
	}
	if r.announced == (len(absent) > 0) {
		return
	}
	kind := Rejoined
	if r.announced = !r.announced; r.announced {
		row := g.history.len() - 1
		if s := r.states[absent[0]]; s.excludedUntil != never {
			row = min(row, g.history.find(s.jumped))
		}
		for row > 0 && !g.history.has(absent[0], row-1) {
			row--
		}
		kind, r.since, r.at = Dropped, min(g.grid.middle(g.history.blocks[row]), g.now), g.now
	}
	g.events = append(g.events, Event{Kind: kind, Time: max(g.now, r.at), Onset: r.since, Controls: absent})
}

// usable returns the members to fit on the rows before end: those that are
// reporting, less any whose record is so short that it would cost most of the baseline.
func (g *Group) usable(end int) (targets, controls []int) {
	var chosen []int
	rows := 0
	for i := range g.targets {
		if !g.membership.states[i].out {
			rows = max(rows, len(completeRows(&g.history, []int{i}, end)))
		}
	}
	for i, s := range g.membership.states {
		if s.out || i >= g.targets && len(targets) == 0 {
			continue
		}
		with := len(completeRows(&g.history, append(chosen, i), end))
		if with < max(g.leastBaseline(), min(rows/2, 2*horizon)) {
			continue
		}
		if chosen, rows = append(chosen, i), with; i < g.targets {
			targets = chosen
		}
	}
	return chosen[:len(targets):len(targets)], chosen[len(targets):]
}
