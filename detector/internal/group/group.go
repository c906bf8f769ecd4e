// Package group is the live target-control test.
//
// Readings are aligned into blocks ([aligner]) and kept in a bounded [history].
// A [model] fitted to the older part of it predicts the weighted targets from
// the controls. What it leaves is whitened ([filter]) and searched for a step
// after every block ([scan]), against a threshold from the budget ([calibration]).
package group

import (
	"math"
	"slices"
	"time"
)

// Config says how a group is watched. Members are numbered from 0, targets first.
type Config struct {
	Targets, Controls int
	Change            float64       // relative, and positive
	Budget            time.Duration // zero means 30 days or 365 blocks, whichever is longer
	ReoptimizeEvery   time.Duration // zero chooses it from the block
}

// An EventKind says what an event is about.
type EventKind uint8

// The kinds of event.
const (
	Opened    EventKind = iota // the targets have changed
	Escalated                  // the evidence has become critical
	Returned                   // the targets are back
	Learned                    // their new level is now the usual one
	Dropped                    // the group goes on without some controls
	Rejoined                   // it has them all again
)

// A Closure says why an alert ended, when the targets neither returned nor held their new level for long enough.
type Closure string

// The closures.
const (
	Reversed  Closure = "reversed"
	Restarted Closure = "restarted"
	Unjudged  Closure = "unjudged"
)

// An Agreement says whether the targets changed together.
type Agreement int

// The agreements.
const (
	Unknown  Agreement = iota
	Together           // several targets moved alike
	Alone              // one moved, and the others did not
)

// An Event is a change in a group's state. Times are in Unix microseconds.
type Event struct {
	Kind                 EventKind
	Closed               Closure // of a Learned event
	Time, Onset          int64
	Critical             bool
	Agreement            Agreement
	Target               int     // the member that From and To are about
	From, To             float64 // the level predicted and the level seen
	Unit                 string
	Statistic, Threshold float64
	Controls             []int // the members dropped
}

// A Group watches targets against controls.
type Group struct {
	config Config
	aligner
	model       model
	scan        scan
	calibration calibration
	incident    incident
	membership  membership

	testFrom          int64 // no onset is looked for before this block
	fitted            int64 // the block of the latest attempt to fit
	warning, critical float64
	reoptimizations   int
	reoptimized       int64
	watched           int64
	alerts            int

	now    int64 // time of the reading in hand
	events []Event
}

// New returns a group that has seen nothing.
func New(config Config) *Group {
	members := config.Targets + config.Controls
	return &Group{config: config, aligner: newAligner(config.Targets, members), membership: newMembership(members), testFrom: never, fitted: never}
}

// Observe takes a member's reading, and returns what follows from it. The
// result is valid until the next call. Whatever is not a plausible number is missing.
func (g *Group) Observe(member int, at time.Time, value float64, unit string) []Event {
	if !plausible(at) {
		return nil
	}
	if !(math.Abs(value) < 1e30) || (unit == "" || unit == g.members[member].unit) && g.absurd(member, value) {
		value = math.NaN()
	}
	g.now, g.events = at.UnixMicro(), g.events[:0]
	before, forgot := g.grid, g.noteUnit(member, g.now, unit)
	if g.add(member, g.now, value, g.leastBudget()) || forgot {
		g.restart(before)
	}
	for g.closeBlock() {
		g.takeBlock()
	}
	for i := range g.events {
		e := &g.events[i]
		e.Onset, e.Unit = min(e.Onset, e.Time), g.members[e.Target].unit
	}
	return g.events
}

// plausible rejects times millennia away, where the arithmetic on them would overflow.
func plausible(at time.Time) bool { return at.Unix() >= -1e11 && at.Unix() <= 1e12 }

// restart refits after the history was rewritten.
func (g *Group) restart(before grid) {
	g.incident.event.Time, g.membership.at = min(g.incident.event.Time, g.now), min(g.membership.at, g.now)
	g.abandonIncident(before)
	if g.grid != before {
		g.calibration = calibration{}
	}
	g.calibration.rising = 0
	g.model, g.scan, g.fitted, g.testFrom = model{}, scan{}, never, g.next
	for i := range g.membership.states {
		g.membership.states[i].excludedUntil = never
	}
}

// takeBlock acts on the history's latest row.
func (g *Group) takeBlock() {
	row := g.history.len() - 1
	g.audit()
	g.refitIfDue(row)
	if slices.ContainsFunc(g.model.targets, func(t term) bool { return g.underMaintenance(t.member) }) ||
		slices.ContainsFunc(g.model.controls, func(t term) bool { return g.underMaintenance(t.member) }) {
		return
	}
	var room [1]point
	points := room[:0]
	if g.model.fitted() {
		points = g.model.points(points, &g.aligner, row, row+1)
	}
	for _, p := range points {
		g.watched += g.grid.width
		g.testPoint(p)
	}
	g.expireIncident()
}

func (g *Group) testPoint(p point) {
	g.feed(p)
	v := g.likeliestStep()
	if g.incident.phase != quiet && g.followIncident(p, v) {
		return
	}
	if g.calibration.note(v, p.block) {
		g.calibrate()
	}
	if v.statistic >= g.warning {
		g.openIncident(v)
	}
}

// calibrate sets the thresholds. A group that sees the change within a few
// blocks anyway leaves part of its budget unspent.
func (g *Group) calibrate() {
	const fewBlocks = 10
	prior := priorThreshold(g.budgetBlocks(), &g.model.noise)
	reachable := 0.7 * g.model.noise.expected(g.scan.signature, g.shift(), fewBlocks)
	g.warning, g.critical = g.calibration.thresholds(g.budgetBlocks(), prior, reachable)
	// The peaks on record say little about a model that lacks some of the members.
	if short := prior - g.warning; short > 0 && len(g.model.targets)+len(g.model.controls) < len(g.members) {
		g.warning, g.critical = g.warning+short, g.critical+short
	}
	if spare := min(reachable, max((g.warning+g.critical)/2, prior)) - g.warning; spare > 0 {
		g.warning, g.critical = g.warning+spare, g.critical+spare
	}
}

// feed gives the scan a point. A short baseline fixes the level too loosely to test long stretches against.
func (g *Group) feed(p point) {
	if g.incident.phase == settling && p.block >= g.incident.onset {
		p.residual -= g.incident.size
	}
	if p.block < g.testFrom {
		g.scan.warm(&g.model.noise, p)
		return
	}
	g.scan.test(&g.model.noise, p, g.shift(), min(horizon, max(g.model.rows/3, 4)))
}

// warmRows is how many rows a filter needs to forget how it started.
const warmRows = 3 * horizon

// rescan rebuilds the scan from the rows before end, after the model or the history changed.
func (g *Group) rescan(end int) {
	g.scan = newScan(&g.model.noise)
	if n := g.history.len(); n > horizon {
		g.testFrom = max(g.testFrom, g.history.blocks[n-horizon])
	}
	for _, p := range g.model.points(nil, &g.aligner, end-warmRows, end) {
		g.feed(p)
	}
	g.calibrate()
}

func (g *Group) likeliestStep() stepEvidence {
	return g.scan.best(&g.model.noise, g.shift(), g.persistence())
}

// shift is the change to detect, on the members' scales.
func (g *Group) shift() float64 { return math.Log1p(g.config.Change) }

// persistence is how many blocks a change must last. A spike in a control
// disturbs two, but a month's or a year's value takes too long to wait for more.
func (g *Group) persistence() int {
	switch {
	case g.grid.width < month:
		return 3
	case g.grid.width < year:
		return 2
	}
	return 1
}

func (g *Group) leastBudget() int64 {
	if g.config.Budget > 0 {
		return g.config.Budget.Microseconds()
	}
	return 30 * day
}

func (g *Group) budget() int64 {
	if g.config.Budget > 0 {
		return g.leastBudget()
	}
	return max(g.leastBudget(), 365*g.grid.width)
}

func (g *Group) budgetBlocks() float64 { return float64(g.budget()) / float64(g.grid.width) }
