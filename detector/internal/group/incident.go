package group

import (
	"math"
	"slices"
)

type phase int

const (
	quiet    phase = iota
	alerting       // an alert is open
	// settling follows an alert that ran its time at a level that the river could
	// have reached by itself. The level is allowed for, but not yet written into
	// the history, so that drifting back is no new change.
	settling
	phases
)

// An incident is a step in the targets, from its alert until it is gone or learned.
type incident struct {
	phase      phase
	onset      int64 // block
	until      int64 // the block at which this phase runs out
	size, base float64
	window     int       // how many residuals decide whether the targets are back
	recent     []float64 // residuals
	event      Event     // as last announced
}

// longestAlert is how many blocks an alert stays open at most: a twentieth of the
// budget, so that false alerts take up no more than that share of the time.
func (g *Group) longestAlert() int64 {
	return min(max(int64(g.budgetBlocks()/20), 8), 2*horizon)
}

func (g *Group) recentPoints(m *model, onset int64) []point {
	return m.points(nil, &g.aligner, g.history.find(onset)-warmRows, g.history.len())
}

func (g *Group) openIncident(v stepEvidence) {
	if g.incident.phase == settling {
		g.learnLevel(v.onset)
	}
	points := g.recentPoints(&g.model, v.onset)
	s, ok := measure(&g.model.noise, points, v.onset)
	if !ok {
		return
	}
	if s.size*v.size <= 0 || math.Abs(s.size) < g.shift()/2 {
		s.base, s.size = s.base+s.size-v.size, v.size
	}
	if g.excludeSteppedControl(v.onset, s) {
		return
	}
	g.calibration.record(g.warning, true)
	g.alerts++
	age := g.history.len() - g.history.find(v.onset)
	g.incident = incident{
		phase: alerting, onset: v.onset, until: g.next + g.longestAlert(), size: s.size, base: s.base,
		window: min(max(g.persistence()+2, age/2), int(g.longestAlert()/2), horizon/4),
	}
	event := Event{
		Kind: Opened, Time: g.now, Onset: min(g.grid.middle(v.onset), g.now),
		Critical: v.statistic >= g.critical, Statistic: v.statistic, Threshold: g.warning,
	}
	g.describe(&event, v.onset, s)
	g.incident.event = event
	g.events = append(g.events, event)
}

// followIncident takes a point during an incident, and reports whether that is all there is to do with it.
func (g *Group) followIncident(p point, v stepEvidence) bool {
	in := &g.incident
	in.recent = appendBounded(in.recent, p.residual, in.window)
	if len(in.recent) == in.window && in.departure()/in.size < 1.0/3 {
		switch {
		case in.phase != alerting:
		case math.Abs(in.departure()) > max(math.Abs(in.size), g.decisiveSize()):
			g.emitClosed(Reversed)
		default:
			g.emit(Returned)
		}
		g.closeIncident()
		return true
	}
	if in.phase == settling {
		return v.size*in.size < 0
	}
	if !in.event.Critical && v.statistic >= g.critical && v.size*in.size > 0 {
		in.event.Critical, in.event.Statistic, in.event.Threshold = true, v.statistic, g.critical
		g.emit(Escalated)
	}
	return true
}

func (g *Group) emit(kind EventKind) {
	e := &g.incident.event
	e.Kind, e.Time = kind, max(e.Time, g.now)
	g.events = append(g.events, *e)
}

func (g *Group) emitClosed(why Closure) {
	g.emit(Learned)
	g.events[len(g.events)-1].Closed = why
}

// departure is how far the recent residuals lie from where they were before the step.
func (in *incident) departure() float64 { return median(slices.Clone(in.recent)) - in.base }

// closeIncident ends an incident whose step is gone. A decisive one is not learned
// from. The others are: without them the river would seem calmer than it is.
func (g *Group) closeIncident() {
	if g.decisive() {
		g.history.exclude(g.history.find(g.incident.onset), g.history.len())
	}
	g.resume()
}

func (g *Group) resume() {
	g.incident, g.testFrom = incident{}, g.next
	g.rescan(g.history.len())
}

// decisive reports whether the step is beyond what the residuals do by themselves,
// and about as large as the change to detect or larger.
func (g *Group) decisive() bool { return math.Abs(g.incident.size) > g.decisiveSize() }

func (g *Group) decisiveSize() float64 { return max(3*g.model.noise.level, 0.8*g.shift()) }

// expireIncident learns the new level once it has lasted.
func (g *Group) expireIncident() {
	in := &g.incident
	if in.phase == quiet || g.next < in.until {
		return
	}
	if in.phase == settling {
		g.learnLevel(g.next)
		g.rescan(g.history.len())
		return
	}
	level, ok := g.levelOf(&g.model, in.onset, g.next)
	if !ok { // the targets are stuck or missing, so there is no level to learn
		g.emitClosed(Unjudged)
		g.closeIncident()
		return
	}
	g.emit(Learned)
	if in.size = level - in.base; g.decisive() || in.size == 0 {
		g.learnLevel(g.next)
		g.resume()
		return
	}
	in.phase, in.until, g.testFrom = settling, g.next+g.longestAlert(), g.next
	g.rescan(g.history.len())
}

// levelOf returns a model's median residual over the later half of a range of blocks.
func (g *Group) levelOf(m *model, from, to int64) (float64, bool) {
	var residuals []float64
	for _, p := range m.points(nil, &g.aligner, (g.history.find(from)+g.history.find(to))/2, g.history.find(to)) {
		residuals = append(residuals, p.residual)
	}
	if len(residuals) == 0 {
		return 0, false
	}
	return median(residuals), true
}

// learnLevel moves each target's history before the onset to the level that it
// held until the block end, so that the baseline is kept and the step is gone from it.
func (g *Group) learnLevel(end int64) {
	onset, size := g.incident.onset, g.incident.size
	if level, ok := g.levelOf(&g.model, onset, end); ok {
		size = level - g.incident.base
	}
	g.shiftTargets(onset, size)
	g.incident = incident{}
}

// shiftTargets takes a step out of the history and the model. Each target gets
// its own step, adjusted so that together they make the group's.
func (g *Group) shiftTargets(onset int64, size float64) {
	sizes, rest := make([]float64, len(g.model.targets)), size
	for i, s := range g.targetSteps(onset) {
		sizes[i] = s.size
		rest -= g.model.weights[i] * s.size
	}
	for i, t := range g.model.targets {
		g.moveHistory(t, onset, sizes[i]+rest)
	}
	g.model.intercept += size
}

func (g *Group) moveHistory(t term, before int64, size float64) {
	values := g.history.values[t.member][:g.history.find(before)]
	for row, value := range values {
		values[row] = float32(min(max(t.scale.invert(t.scale.apply(float64(value))+size), -1e30), 1e30))
	}
}

// rebaseIncident measures an incident afresh for a new model.
func (g *Group) rebaseIncident() {
	in := &g.incident
	if in.phase == quiet {
		return
	}
	if s, ok := measure(&g.model.noise, g.recentPoints(&g.model, in.onset), in.onset); ok {
		in.base, in.recent = s.base, nil
	}
}

// abandonIncident ends an incident whose history was rewritten. Its level is
// taken as learned, unless its blocks came from a wrong clock and are gone.
func (g *Group) abandonIncident(before grid) {
	in := &g.incident
	if in.phase == quiet {
		return
	}
	if onset := g.grid.block(before.middle(in.onset)); onset < g.next {
		for _, t := range g.model.targets {
			g.moveHistory(t, onset, in.size)
		}
	}
	if in.phase == alerting {
		g.emitClosed(Restarted)
	}
	g.incident = incident{}
}
