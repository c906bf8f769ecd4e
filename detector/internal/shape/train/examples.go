package main

import (
	"cmp"
	"math"
	"slices"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/network/fit"
	"github.com/gaugewatch/gaugewatch/detector/internal/shape"
)

// examples are those of each shape.
type examples [shape.Shapes][]fit.Example

const (
	driftStretches   = 3    // make one incident
	examplesPerFault = 6    // for one shape
	markedWorth      = 1.5  // false alerts, for each stretch that is known to be bad
	echoWorth        = 1    // false alerts for each budget, if the end of every short fault raised one
	hastyShare       = 0.15 // what a jump counts for where the next readings come within the hour
)

// A collector gathers one trial's examples.
type collector struct {
	dice
	found, echoes, known examples
	bySort               [len(sorts)]examples
	stretch              [shape.Shapes]int // of the latest healthy example
	faults               [len(sorts)]float64
}

func (c *collector) healthy(s *sighting, stretch int) {
	if s.shape == shape.Drift {
		stretch /= driftStretches
	}
	joins := len(c.found[s.shape]) > 0 && c.stretch[s.shape] == stretch
	c.found[s.shape], c.stretch[s.shape] = append(c.found[s.shape], fit.Example{In: s.in, Weight: 1, Joins: joins}), stretch
}

func (c *collector) planted(sort int, news, echoes []sighting) {
	c.faults[sort]++
	for _, s := range echoes {
		c.echoes[s.shape] = append(c.echoes[s.shape], fit.Example{In: s.in, Weight: 1})
	}
	c.Shuffle(len(news), func(i, j int) { news[i], news[j] = news[j], news[i] })
	c.bySort[sort].addFault(news, &sorts[sort].shapes, examplesPerFault)
}

// marked takes the largest candidates of each shape, since most of a long stretch shows nothing.
func (c *collector) marked(seen []sighting, shapes *weights) {
	const largest = 8
	slices.SortStableFunc(seen, func(a, b sighting) int { return cmp.Compare(math.Abs(b.size), math.Abs(a.size)) })
	c.known.addFault(seen, shapes, largest)
}

// addFault takes the first few candidates of each shape, as one bag.
func (e *examples) addFault(seen []sighting, shapes *weights, most int) {
	for each, weight := range shapes {
		first := len(e[each])
		for _, s := range seen {
			if s.shape == shape.Shape(each) && weight > 0 && len(e[each]) < first+most {
				e[each] = append(e[each], fit.Example{In: s.in, Weight: float32(weight), Fault: true, Joins: len(e[each]) > first})
			}
		}
	}
}

// collect returns a trial's examples. A healthy one weighs as much as a false alert in a budget, and a sort's faults as much as it is worth.
func (t *trial) collect() (all examples) {
	c := collector{dice: t.dice}
	healthyShare := t.run(&c)
	add := func(from *examples, weight, jumpWeight float64) {
		for each, list := range from {
			for _, e := range list {
				if e.Weight *= float32(t.share * weight); shape.Shape(each) == shape.Jump {
					e.Weight *= float32(jumpWeight)
				}
				all[each] = append(all[each], e)
			}
		}
	}
	add(&c.found, 1/(healthyShare*t.record.budgets()), 1)
	add(&c.echoes, echoWorth/(c.faults[0]+c.faults[1]+1), 1)
	jumpWeight := 1.0
	if t.record.cadence() <= expect.Hour {
		jumpWeight = hastyShare
	}
	add(&c.known, markedWorth/t.record.budgets(), jumpWeight)
	for i := range sorts {
		add(&c.bySort[i], t.worth(i, c.faults[i]), jumpWeight)
	}
	return all
}

// worth is that of one fault among those of a sort that were planted. A sort that seldom fits the record counts for less.
func (t *trial) worth(sort int, planted float64) float64 {
	draws := 0.0
	for i := range sorts {
		draws += sorts[i].draws
	}
	return sorts[sort].worth / max(planted, t.faults*sorts[sort].draws/draws/2)
}
