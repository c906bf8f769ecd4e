package group

import "slices"

// tolerance is how much worse new weights may do out of sample and still be
// adopted, in mean log likelihood. In a tie the longer baseline should win.
const tolerance = 0.01

// alike reports whether two terms are on scales so close that their losses can be compared.
func alike(a, b term) bool {
	return a.scale.gain == b.scale.gain && max(a.scale.knee, b.scale.knee) < 2*min(a.scale.knee, b.scale.knee)
}

// refitIfDue refits before a row is tested, if the members changed or it is time to.
//
// The refit runs within the batch that makes it due. That keeps the alerts deterministic, and holds the
// batch up for longer the larger the group.
func (g *Group) refitIfDue(row int) {
	block := g.history.blocks[row]
	changed := g.updateMembership()
	if !changed && !g.due(block) {
		return
	}
	g.fitted = block
	end := g.baselineEnd()
	targets, controls := g.usable(end)
	same := slices.Equal(slices.Concat(targets, controls), g.model.members())
	if len(targets) == 0 || same && changed {
		return
	}
	refitted := fit(&g.aligner, targets, controls, end, g.shift())
	if !refitted.fitted() {
		return
	}
	g.reoptimizations++
	g.reoptimized = g.grid.middle(block)
	if same && slices.EqualFunc(refitted.targets, g.model.targets, alike) && g.loss(&refitted, end) > g.loss(&g.model, end)+tolerance {
		return
	}
	g.model, g.testFrom = refitted, max(g.testFrom, g.history.blocks[end])
	g.rescan(row)
	g.rebaseIncident()
}

// due reports whether it is time to reoptimize. A new model is refitted as its
// baseline grows. None is while a change is suspected, unless that lasts too long.
func (g *Group) due(block int64) bool {
	waited := block - g.fitted
	if !g.model.fitted() {
		return waited > int64(g.history.len()/16)
	}
	every := int64(horizon)
	if g.grid.width > day {
		every = max(year/g.grid.width, 1)
	}
	if g.config.ReoptimizeEvery > 0 {
		every = max(g.config.ReoptimizeEvery.Microseconds()/g.grid.width, 1)
	}
	if g.model.rows < historyBlocks/8 {
		every = min(every, int64(g.model.rows/4))
	}
	if waited < every || g.incident.phase == alerting {
		return false
	}
	return waited >= 2*every || g.likeliestStep().statistic < g.warning/2
}

// baselineEnd returns the first row that is under test, and so not to be learned from.
func (g *Group) baselineEnd() int {
	n := g.history.len()
	end := n - min(horizon, max(n/4, 1))
	if g.incident.phase != quiet {
		end = min(end, g.history.find(g.incident.onset))
	}
	return end
}

// leastBaseline is how many rows the first model needs.
func (g *Group) leastBaseline() int {
	if g.grid.width < month {
		return 4 * leastRows
	}
	return leastRows
}

// loss is a model's mean surprisal at the rows from end on, which no model was fitted to.
func (g *Group) loss(m *model, end int) float64 {
	f, total, count := newFilter(&m.noise), 0.0, 0
	for _, p := range m.points(nil, &g.aligner, end-horizon, g.history.len()) {
		if innovation, scale := f.step(&m.noise, p); p.block >= g.history.blocks[end] {
			total, count = total+surprisal(innovation, scale), count+1
		}
	}
	return total / float64(max(count, 1))
}
