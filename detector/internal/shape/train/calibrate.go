package main

import (
	"fmt"
	"io"
	"math"
	"slices"
	"text/tabwriter"

	"github.com/gaugewatch/gaugewatch/detector/internal/network"
	"github.com/gaugewatch/gaugewatch/detector/internal/shape"
)

// This file shares the budget among the shapes. A shape that is weighed at every point, or whose faults
// another finds anyway, needs other odds than its network gives. So each gets the offset with which all
// together find most, at one false alert in a budget.

type offsets [shape.Shapes]float64

// An outcome is the highest log odds of each shape, in a healthy stretch or during a fault.
type outcome struct {
	odds   offsets
	weight float64
	sort   int // or healthy
	family string
}

// The outcomes that are not those of a planted fault.
const healthy, markedSort = -1, len(sorts)

func newOutcome(sort int, family string) outcome {
	o := outcome{sort: sort, family: family}
	for i := range o.odds {
		o.odds[i] = math.Inf(-1)
	}
	return o
}

func (o *outcome) alerts(by *offsets) bool {
	for i := range o.odds {
		if o.odds[i]+by[i] > 0 {
			return true
		}
	}
	return false
}

// A scorer gathers one trial's outcomes.
type scorer struct {
	networks  *[shape.Shapes]network.Network
	family    string
	stretches []outcome // the healthy ones
	stretch   int       // the number of the latest
	faults    []outcome
}

func (s *scorer) note(o *outcome, seen *sighting) {
	o.odds[seen.shape] = max(o.odds[seen.shape], s.networks[seen.shape].LogOdds(&seen.in))
}

func (s *scorer) healthy(seen *sighting, stretch int) {
	if len(s.stretches) == 0 || stretch != s.stretch {
		s.stretches, s.stretch = append(s.stretches, newOutcome(healthy, s.family)), stretch
	}
	s.note(&s.stretches[len(s.stretches)-1], seen)
}

func (s *scorer) planted(sort int, news, _ []sighting) {
	o := newOutcome(sort, s.family)
	for i := range news {
		s.note(&o, &news[i])
	}
	s.faults = append(s.faults, o)
}

func (s *scorer) marked(seen []sighting, shapes *weights) {
	if *shapes != noShapes {
		s.planted(markedSort, seen, nil)
	}
}

func (t *trial) score(networks *[shape.Shapes]network.Network) (outcomes []outcome) {
	s := scorer{networks: networks, family: t.record.Family}
	healthyShare := t.run(&s)
	for _, o := range s.stretches {
		o.weight = t.share / (healthyShare * t.record.budgets())
		outcomes = append(outcomes, o)
	}
	var planted [len(sorts) + 1]float64
	for _, o := range s.faults {
		planted[o.sort]++
	}
	for _, o := range s.faults {
		if o.weight = t.share * markedWorth / t.record.budgets(); o.sort != markedSort {
			o.weight = t.share * t.worth(o.sort, planted[o.sort])
		}
		outcomes = append(outcomes, o)
	}
	return outcomes
}

// tally returns the false alerts in a budget, and the worth of the faults found.
func tally(outcomes []outcome, by *offsets) (falseAlerts, found float64) {
	for i := range outcomes {
		switch o := &outcomes[i]; {
		case !o.alerts(by):
		case o.sort == healthy:
			falseAlerts += o.weight
		default:
			found += o.weight
		}
	}
	return falseAlerts, found
}

// withinBudget moves all offsets alike, until there is one false alert in a budget. It returns what is then found.
func withinBudget(outcomes []outcome, by *offsets) (found float64) {
	for step := 2.0; step > 0.002; step /= 2 {
		var falseAlerts float64
		falseAlerts, found = tally(outcomes, by)
		for i := range by {
			by[i] += math.Copysign(step, 1-falseAlerts)
		}
	}
	return found
}

// calibrate finds the offsets, one at a time. The first shape only says sooner what the others will, and so keeps its place among them.
func calibrate(outcomes []outcome) (by offsets) {
	const sweeps, step, leastGain = 4, 0.5, 1.0005
	best := withinBudget(outcomes, &by)
	for range sweeps {
		for each := shape.Jump + 1; each < shape.Shapes; each++ {
			for _, move := range [...]float64{step, -step} {
				tried := by
				tried[each] += move
				if found := withinBudget(outcomes, &tried); found > leastGain*best {
					by, best = tried, found
				}
			}
		}
	}
	return by
}

// report prints each family's false alerts in a budget, and the share found of each sort of fault.
func report(w io.Writer, outcomes []outcome, by *offsets, shares map[string]float64) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	text := "family\tfalse"
	for i := range sorts {
		text += "\t" + sorts[i].name
	}
	text += "\tmarked"
	families := []string{}
	for family := range shares {
		families = append(families, family)
	}
	slices.Sort(families)
	for _, family := range append(families, "") {
		var all, alerted [len(sorts) + 2]float64
		for i := range outcomes {
			if o := &outcomes[i]; family == "" || o.family == family {
				if all[o.sort+1] += o.weight; o.alerts(by) {
					alerted[o.sort+1] += o.weight
				}
			}
		}
		if all[0] = shares[family]; family == "" {
			family, all[0] = "all", 1
		}
		text += "\n" + family
		for i := range all {
			text += fmt.Sprintf("\t%.2f", alerted[i]/all[i])
		}
	}
	text += "\nfalse alerts above log odds of"
	for odds := -6.0; odds <= 8; odds += 2 {
		raised := *by
		for i := range raised {
			raised[i] -= odds
		}
		falseAlerts, _ := tally(outcomes, &raised)
		text += fmt.Sprintf(" %.0f: %.3f;", odds, falseAlerts)
	}
	if _, err := fmt.Fprintf(table, "%s\noffsets %.1f\n", text, *by); err != nil {
		return err
	}
	return table.Flush()
}
