package test

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/budget"
	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/shape"
)

// This file runs the detectors that weigh the evidence for a shape. Their odds are on one scale, so they
// have one threshold, and each series spends its budget on whichever shapes are rare in it.

// oddsRoot makes a statistic of the odds, that grows about as the size of the fault does.
const oddsRoot, highestLogOdds = 4, 40

// How far, in log odds, the other thresholds lie from the one for a warning.
const ordinaryBelow, criticalAbove = 4, 4

// faultyStatistic is that of odds of 90 to 1, from which a candidate is taken for a fault in any series.
const faultyStatistic = 3.08

// peaksPerBudget is how many peaks the threshold learns from in a default budget. Those closer together are mostly one event.
const peaksPerBudget = 15

func statisticOf(logOdds float64) float64 { return math.Exp(min(logOdds, highestLogOdds) / oddsRoot) }

// weighing is what a series' shapes have in common.
type weighing struct {
	thresholds budget.Thresholds
	budget     float64 // that they were set for, in microseconds
	share      float64 // of the budget
	peak       float64 // of the statistics since the thresholds were last set
	weight     float64 // that it has
	points     int     // since then
	past       shape.Past
	maps       shape.Maps
	tail       budget.OddsTail
}

// fit sets the thresholds.
func (w *weighing) fit(in *Input) {
	w.budget = in.Budget
	budgets := in.Budget / w.share / budget.Default(in.Signal.Cadence())
	warning, ordinary := w.tail.Threshold(budgets, in.Interval/in.Budget), w.tail.Threshold(min(budgets, 1), 1)-ordinaryBelow
	w.thresholds = budget.Thresholds{Warning: statisticOf(warning), Critical: statisticOf(warning + criticalAbove), Ordinary: statisticOf(ordinary)}
}

// learn follows the detectors' run on a reading.
func (w *weighing) learn(in *Input) {
	w.past.Observe(in.Signal)
	fast := &in.Signal.Tracks[expect.Fast]
	if fast.Idle() && w.peak == 0 {
		return
	}
	w.points++
	budgets := float64(w.points) * float64(fast.Step) / budget.Default(fast.Step)
	if budgets*peaksPerBudget >= 1 || w.points >= leastWindow && float64(w.points)*float64(fast.Step)*peaksPerBudget >= in.Budget {
		w.tail.Add(oddsRoot*math.Log(w.peak), w.weight, budgets)
		w.peak, w.points = 0, 0
		w.fit(in)
	}
}

// note takes a detector's statistic, and how much the series' present state counts.
func (w *weighing) note(statistic, weight float64) {
	if size := math.Abs(statistic); size > w.peak {
		if w.peak < w.thresholds.Warning { // an incident counts as it did when it began
			w.weight = weight
		}
		w.peak = size
	}
}

func (w *weighing) code(c *codec.Coder) {
	c.Section(weighingName, 1)
	w.thresholds.Code(c)
	c.Float(&w.budget, &w.peak, &w.weight)
	c.Int(&w.points)
	w.past.Code(c)
	w.tail.Code(c)
}

// weighed is the statistic of one shape.
type weighed struct {
	finder shape.Finder
	common *weighing
	latest float64
	rarity float64 // of the latest reading's error, for the first shape; it is not stored
	held   int     // points for which it stands, since a gradual shape is not weighed at every one
}

func (w *weighed) measure(_ *expect.Track, signal *expect.Signal) float64 {
	const gradualHold = 4
	s := w.finder.Shape
	series := shape.Series{Signal: signal, Past: &w.common.past, Maps: &w.common.maps}
	c := w.finder.Find(&series)
	switch {
	case c.Weighed:
		w.latest, w.held = math.Copysign(statisticOf(w.finder.LogOdds(c, &series)), c.Size), gradualHold
	case s == shape.Flat && signal.Still.Repeats > 0:
	case s.Sudden() || s == shape.Flat || w.held <= 1:
		w.latest = 0
	default:
		w.held--
	}
	if s == shape.Jump {
		w.rarity = w.finder.Rarity(c)
	}
	doubt := shape.Trusted
	if size := math.Abs(w.latest); size >= faultyStatistic {
		doubt = shape.Faulty
	} else if signal.Held || size >= min(w.common.thresholds.Warning, 1) {
		doubt = shape.Suspect
	}
	w.finder.Learn(c, signal, doubt)
	return w.latest
}

func (w *weighed) code(c *codec.Coder) {
	w.finder.Code(c)
	c.Float(&w.latest)
	c.Int(&w.held)
}
