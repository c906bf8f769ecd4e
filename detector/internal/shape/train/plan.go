package main

import (
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/gaugewatch/gaugewatch/detector/internal/network"
	"github.com/gaugewatch/gaugewatch/detector/internal/network/fit"
	"github.com/gaugewatch/gaugewatch/detector/internal/shape"
)

const (
	simulatedFamily = "simulated"
	simulatedShare  = 0.22 // of the weight of all records
	fullReadings    = 3000 // a trial with fewer gets fewer faults
	leastReadings   = 300
)

// split leaves out every third series of a family, or the last third of each if it has fewer than three.
func split(records []*Record) (kept, leftOut []*Record) {
	families := byFamily(records)
	for _, r := range records {
		switch family, cut := families[r.Family], 2*len(r.Times)/3; {
		case len(family) < 3:
			kept = append(kept, &Record{r.Family, r.Name, r.Times[:cut], r.Values[:cut], r.Marked[:cut], r.OnlyMarks})
			leftOut = append(leftOut, &Record{r.Family, r.Name, r.Times[cut:], r.Values[cut:], r.Marked[cut:], r.OnlyMarks})
		case (slices.Index(family, r)+slices.Index(family, r)/6)%3 == 1: // so that it is not the same variable at each station
			leftOut = append(leftOut, r)
		default:
			kept = append(kept, r)
		}
	}
	return kept, leftOut
}

func byFamily(records []*Record) map[string][]*Record {
	families := map[string][]*Record{}
	for _, r := range records {
		families[r.Family] = append(families[r.Family], r)
	}
	return families
}

// A plan is a number of trials on some records.
type plan struct {
	seed    uint64
	trials  int
	faults  float64
	records []*Record
}

// shares gives each family's share of the trials. A long family counts for more than a short one, but far from in proportion.
func (p plan) shares() map[string]float64 {
	const power = 0.35
	shares, total := map[string]float64{}, 0.0
	for _, r := range p.records {
		shares[r.Family] += r.budgets()
	}
	for _, family := range p.families() {
		shares[family] = math.Pow(shares[family], power)
		total += shares[family]
	}
	for family := range shares {
		shares[family] *= (1 - simulatedShare) / total
	}
	shares[simulatedFamily] = simulatedShare
	return shares
}

func (p plan) families() (names []string) {
	for _, r := range p.records {
		names = append(names, r.Family)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// each returns the result of some work on each trial, in order.
func each[Result any](p plan, work func(*trial) Result) []Result {
	type job struct {
		family string
		share  float64
	}
	var jobs []job
	shares, families := p.shares(), byFamily(p.records)
	for _, family := range append(p.families(), simulatedFamily) {
		n := int(math.Ceil(shares[family] * float64(p.trials)))
		jobs = append(jobs, slices.Repeat([]job{{family, shares[family] / float64(n)}}, n)...)
	}
	results := make([]Result, len(jobs))
	_ = inParallel(len(jobs), func(i int) error { // A trial gives no errors.
		t := trial{dice: dice{rand.New(rand.NewPCG(p.seed, uint64(i)))}, share: jobs[i].share, faults: p.faults}
		for range 20 { // rain and the like leave nothing to watch
			if family := families[jobs[i].family]; family == nil {
				t.record = simulate(t.dice).watched()
			} else {
				t.record = family[t.IntN(len(family))].variant(t.dice).watched()
			}
			if len(t.record.Times) >= leastReadings {
				t.faults *= min(float64(len(t.record.Times))/fullReadings, 1)
				results[i] = work(&t)
				break
			}
		}
		return nil
	})
	return results
}

func inParallel(n int, work func(int) error) error {
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := range n {
		group.Go(func() error { return work(i) })
	}
	return group.Wait()
}

func (p plan) train(options fit.Options) (*[shape.Shapes]network.Network, error) {
	found, networks := each(p, (*trial).collect), new([shape.Shapes]network.Network)
	return networks, inParallel(len(networks), func(i int) (err error) {
		var all []fit.Example
		for j := range found {
			all, found[j][i] = append(all, found[j][i]...), nil
		}
		log.Printf("shape %d has %d examples", i, len(all))
		if networks[i], err = fit.Train(all, options, rand.New(rand.NewPCG(p.seed, uint64(i)))); err != nil {
			return fmt.Errorf("shape %d: %w; give more -trials", i, err)
		}
		return nil
	})
}
