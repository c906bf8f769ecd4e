package group

import (
	"slices"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
)

// Code writes the group's state, or reads it into a new group with as many
// targets and controls. After a failed read the group must not be used.
func (g *Group) Code(c *codec.Coder) {
	g.codeBlocks(c)
	g.model.code(c, g.targets, len(g.members))
	g.scan.code(c)
	g.calibration.code(c)
	g.incident.code(c, g.targets)
	g.membership.code(c)
	c.Int64(&g.testFrom, &g.fitted, &g.reoptimized, &g.watched)
	c.Int(&g.reoptimizations, &g.alerts)
	c.Float(&g.warning, &g.critical)

	// What was worked out from the settings is worked out again if they differ.
	change, budget := g.config.Change, int64(g.config.Budget)
	c.Float(&change)
	c.Int64(&budget)
	if !c.Reading() {
		return
	}
	gridded := g.grid.width > 0
	c.Check(gridded || g.history.len() == 0 && !g.model.fitted(), "a group has blocks but no grid")
	c.Check(g.model.fitted() || g.incident.phase == quiet, "a group has an incident but no model")
	g.scan.signature = g.model.noise.signature()
	if change != g.config.Change {
		g.scan.candidates, g.calibration = nil, calibration{}
	}
	if gridded && g.model.fitted() && (change != g.config.Change || budget != int64(g.config.Budget)) {
		g.calibrate()
	}
}

func codeFloats(c *codec.Coder, list *[]float64) {
	codec.List(c, list, func(v *float64) { c.Float(v) })
}

func codeInt64s(c *codec.Coder, list *[]int64) {
	codec.List(c, list, func(v *int64) { c.Int64(v) })
}

func (a *aligner) codeBlocks(c *codec.Coder) {
	c.Int64(&a.grid.origin, &a.grid.width, &a.next, &a.gapFrom, &a.gapTo, &a.latestInGap)
	c.Check(a.grid.width == 0 || a.grid.width >= minute && a.grid.width <= 100*year, "a group's block is out of range")
	c.Int(&a.inGap)
	for i := range a.members {
		m := &a.members[i]
		codec.List(c, &m.open, func(open *cell) { open.code(c) })
		m.late.code(c)
		codeInt64s(c, &m.gaps)
		c.Int64(&m.last, &m.jump, &m.cadence)
		c.Float(&m.lag, &m.repeated, &m.usualRun)
		c.Int(&m.run)
		c.Bool(&m.gridded)
		codec.String(c, &m.unit)
		c.Check(len(m.open) == 0 || a.grid.width == 0 || m.open[0].block >= a.next, "a group has a block both open and closed")
		c.Check(slices.IsSortedFunc(m.open, func(a, b cell) int { return compareBlock(a, b.block) }), "a group's blocks are out of order")
	}
	a.history.code(c)
	c.Check(a.history.len() == 0 || a.history.blocks[a.history.len()-1] < a.next, "a group's history runs past its clock")
}

func (c *cell) code(coder *codec.Coder) {
	coder.Int64(&c.block, &c.last)
	coder.Float(&c.sum, &c.low, &c.high)
	coder.Int(&c.count)
}

func (h *history) code(c *codec.Coder) {
	if rows := c.Len(h.len()); c.Reading() {
		c.Check(rows <= historyBlocks, "a group's history is too long")
		rows = min(rows, historyBlocks)
		h.blocks, h.excluded = make([]int64, rows), make([]bool, rows)
		for i := range h.values {
			h.values[i] = make([]float32, rows)
		}
	}
	previous := int64(0)
	for row := range h.blocks {
		gap := h.blocks[row] - previous
		c.Int64(&gap)
		c.Check(row == 0 || previous+gap > previous, "a group's history is out of order")
		previous += gap
		h.blocks[row] = previous
		c.Bool(&h.excluded[row])
	}
	for _, values := range h.values {
		c.Floats32(values)
	}
}

func (m *model) code(c *codec.Coder, targets, members int) {
	codec.List(c, &m.targets, func(t *term) { t.code(c, targets) })
	codec.List(c, &m.controls, func(t *term) { t.code(c, members) })
	c.Bool(&m.memory)
	codeInt64s(c, &m.cycles)
	codeFloats(c, &m.weights)
	codeFloats(c, &m.coefficients)
	c.Float(&m.intercept, &m.noise.calm, &m.noise.usual, &m.noise.level, &m.noise.earlyRatio)
	c.Floats(m.noise.memory[:])
	c.Floats(m.noise.volatility[:])
	c.Floats(m.noise.redundancy[:])
	c.Int(&m.rows)
	c.Check(len(m.weights) == len(m.targets) && len(m.coefficients) == m.predictors() && !slices.Contains(m.cycles, 0),
		"a group's weights do not fit its members")
}

func (t *term) code(c *codec.Coder, members int) {
	c.Index(&t.member, members)
	c.Index(&t.delay, longestDelay+1)
	c.Float(&t.scale.knee, &t.scale.gain)
}

func (s *scan) code(c *codec.Coder) {
	c.Floats(s.filter.lagged.past[:])
	c.Floats(s.filter.volatility[:])
	c.Int64(&s.filter.block)
	c.Float(&s.filter.predicted, &s.filter.innovation)
	codeFloats(c, &s.recent)
	codec.List(c, &s.candidates, func(one *candidate) {
		c.Int64(&one.block)
		c.Float(&one.before, &one.jump)
		c.Floats(one.odds[:])
	})
	c.Check(len(s.candidates) <= horizon, "a group has too many onsets")
}

func (c *calibration) code(coder *codec.Coder) {
	codec.List(coder, &c.peaks, func(p *peak) {
		coder.Float(&p.height, &p.at)
		coder.Bool(&p.censored)
	})
	coder.Float(&c.from, &c.now, &c.rising)
	coder.Int64(&c.risingFrom)
}

func (in *incident) code(c *codec.Coder, targets int) {
	e := &in.event
	c.Index((*int)(&in.phase), int(phases))
	c.Index(&in.window, horizon)
	c.Check(in.phase == quiet || in.window > 0, "a group's incident has no window")
	c.Int64(&in.onset, &in.until, &e.Time, &e.Onset)
	c.Float(&in.size, &in.base, &e.From, &e.To, &e.Statistic, &e.Threshold)
	codeFloats(c, &in.recent)
	c.Bool(&e.Critical)
	c.Index((*int)(&e.Agreement), int(Alone)+1)
	c.Index(&e.Target, targets)
}

func (r *membership) code(c *codec.Coder) {
	for i := range r.states {
		s := &r.states[i]
		c.Bool(&s.out)
		c.Bool(&s.noticed)
		c.Bool(&s.maintenance.pending)
		c.Int64(&s.excludedUntil, &s.jumped, &s.maintenance.from, &s.maintenance.to)
	}
	c.Bool(&r.announced)
	c.Int64(&r.since, &r.at)
}
