package group

import (
	"math"
	"slices"
)

// stepOf measures one member's step at an onset, against some controls.
func (g *Group) stepOf(member int, controls []int, onset int64) (step, bool) {
	m := fit(&g.aligner, []int{member}, controls, g.history.find(onset), g.shift())
	if !m.fitted() {
		return step{}, false
	}
	return measure(&m.noise, g.recentPoints(&m, onset), onset)
}

// targetSteps measures each target's own step. It returns none for a single
// target, or when one cannot be measured.
func (g *Group) targetSteps(onset int64) []step {
	if len(g.model.targets) < 2 {
		return nil
	}
	var steps []step
	for _, t := range g.model.targets {
		s, ok := g.stepOf(t.member, g.model.members()[len(g.model.targets):], onset)
		if !ok {
			return nil
		}
		steps = append(steps, s)
	}
	return steps
}

// describe says whether the targets agree, and gives the step in the units of the one that shows it best.
func (g *Group) describe(e *Event, onset int64, s step) {
	shown, size, moved, still := 0, s.size, 0, 0
	steps, clearest := g.targetSteps(onset), 0.0
	for i, own := range steps {
		along := own.size * math.Copysign(1, s.size)
		if along/own.standardError > clearest {
			shown, size, clearest = i, own.size, along/own.standardError
		}
		switch half := math.Abs(s.size) / 2; {
		case along > max(half, 3*own.standardError):
			moved++
		case math.Abs(along)+2*own.standardError < math.Abs(s.size) && math.Abs(along) < half:
			still++
		}
	}
	switch {
	case moved >= 2:
		e.Agreement = Together
	case moved == 1 && still == len(steps)-1:
		e.Agreement = Alone
	}
	t := g.model.targets[shown]
	var seen []float64
	for row := max(g.history.find(onset), g.history.len()-levelBlocks); row < g.history.len(); row++ {
		if g.history.has(t.member, row) {
			seen = append(seen, float64(g.history.values[t.member][row]))
		}
	}
	e.Target, e.To = t.member, median(seen)
	e.From = t.scale.invert(t.scale.apply(e.To) - size)
}

// excludeSteppedControl looks for a control that stepped against the other controls, by
// enough to explain the group's step, while the targets kept their place against
// them. That control is left out for a while, and its history moved to its new level.
func (g *Group) excludeSteppedControl(onset int64, s step) bool {
	members, targets := g.model.members(), len(g.model.targets)
	if len(g.model.controls) < 2 {
		return false
	}
	for i, c := range g.model.controls {
		coefficient := g.model.coefficients[i*g.model.tapsEach()]
		others := slices.Delete(slices.Clone(members[targets:]), i, i+1)
		own, ok := g.stepOf(c.member, others, onset-int64(c.delay))
		if !ok || math.Abs(own.size) < 5*own.standardError || -coefficient*own.size/s.size < 0.5 {
			continue
		}
		without := fit(&g.aligner, members[:targets], others, g.history.find(onset), g.shift())
		if !without.fitted() {
			continue
		}
		rest, ok := measure(&without.noise, g.recentPoints(&without, onset), onset)
		if !ok || math.Abs(rest.size) > math.Abs(s.size)/2 || math.Abs(s.size-rest.size) < 3*rest.standardError {
			continue
		}
		g.membership.states[c.member] = memberState{out: true, excludedUntil: g.next + g.longestAlert(), jumped: onset - int64(c.delay)}
		g.announce()
		g.model, g.calibration.rising = without, 0
		g.rescan(g.history.len())
		return true
	}
	return false
}

// readmit prepares an excluded control's return. The time since it jumped is
// forgotten, and its older history moved to whatever level it now holds.
func (g *Group) readmit(member int) {
	s, h := &g.membership.states[member], &g.history
	jumped := s.jumped
	s.excludedUntil = never
	var others []int
	for _, c := range g.model.controls {
		others = append(others, c.member)
	}
	if m := fit(&g.aligner, []int{member}, others, h.find(jumped), g.shift()); m.fitted() {
		if level, ok := g.levelOf(&m, g.next-g.longestAlert()/2, g.next); ok && math.Abs(level) > 2*m.noise.level {
			g.moveHistory(m.targets[0], jumped, level)
		}
	}
	h.forget(member, h.find(jumped), h.len())
}
