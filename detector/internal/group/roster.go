package group

import "slices"

const (
	dropAfter   = 4 // blocks missing in a row
	rejoinAfter = 8 // blocks present in a row
)

// A seat is a member's standing in the group.
type seat struct {
	out         bool  // it has been missing or stuck
	noticed     bool  // it is among those that a Dropped event stands for
	barredUntil int64 // the block until which a control that jumped alone is left out
	jumped      int64 // the block at which it did
	service     service
}

// A roster knows which members can be used.
type roster struct {
	seats     []seat
	announced bool  // a Dropped event is open
	since     int64 // its onset
	at        int64 // its time
}

func newRoster(members int) roster {
	return roster{seats: slices.Repeat([]seat{{barredUntil: never}}, members)}
}

// callRoll updates the seats for the latest row, and reports whether any changed.
func (g *Group) callRoll() (changed bool) {
	h := &g.history
	for i := range g.roster.seats {
		s := &g.roster.seats[i]
		was := s.out
		switch {
		case g.inService(i):
			s.out = !g.endService(i)
		case g.next <= s.barredUntil:
			s.out = true
		case s.barredUntil != never:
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
	r := &g.roster
	var absent []int
	for i := g.targets; i < len(r.seats); i++ {
		// Maintenance raises no notice, and ends none.
		if r.seats[i].out && (!g.inService(i) || r.seats[i].noticed) {
			absent = append(absent, i)
		}
	}
	for i := range r.seats {
		r.seats[i].noticed = slices.Contains(absent, i)
	}
	if r.announced == (len(absent) > 0) {
		return
	}
	kind := Rejoined
	if r.announced = !r.announced; r.announced {
		row := g.history.len() - 1
		if s := r.seats[absent[0]]; s.barredUntil != never {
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
		if !g.roster.seats[i].out {
			rows = max(rows, len(completeRows(&g.history, []int{i}, end)))
		}
	}
	for i, s := range g.roster.seats {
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
