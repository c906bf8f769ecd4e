// Package accuracy measures the engine's alerts on real gauge records: as they stand, against
// their labels, and with simulated faults. The figures depend only on the records and the seeds.
package accuracy

import (
	"fmt"
	"math/rand/v2"
	"runtime"

	"golang.org/x/sync/errgroup"

	"github.com/gaugewatch/gaugewatch/internal/lab/experiments"
)

// Lengths of time. All times here are Unix seconds.
const (
	minute = 60
	hour   = 60 * minute
	day    = 24 * hour
	month  = 30 * day
	year   = 365 * day
)

// Settings say what to measure on, and how thoroughly.
type Settings struct {
	Data   string // the folder of records
	Part   Part   // of the records; empty means all
	Seed   uint64 // the first one
	Seeds  int    // at least 1
	Rounds int    // copies of each record that get faults, for each seed; at least 1

	detectors []string // nil means the default ones
}

// A Suite is one protocol.
type Suite struct {
	Name    string
	seeded  bool
	prepare func(Settings) (trial, error) // does the work that all seeds share
}

// A trial gives one seed's figures. Every seed's tables have the same rows and columns.
type trial func(seed uint64) ([]table, error)

// Suites returns every suite.
func Suites() []Suite {
	return []Suite{
		{"faults", true, faultsSuite},
		{"field", false, fieldSuite},
		{"events", false, eventsSuite},
		{"outliers", true, outliersSuite},
		{"paired", true, pairedSuite},
		{"causal", true, causalSuite},
		{"signals", true, signalsSuite},
		{"cycles", true, cyclesSuite},
		{"sondes", false, sondesSuite},
		{"budgets", false, budgetsSuite},
		{"ablation", true, ablationSuite},
	}
}

// Run measures with each seed, and returns the means of the figures.
func (s Suite) Run(settings Settings) ([]experiments.Table, error) {
	run, err := s.prepare(settings)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", s.Name, err)
	}
	if !s.seeded {
		settings.Seeds = 1
	}
	var bySeed [][]table
	for i := range uint64(settings.Seeds) {
		tables, err := run(settings.Seed + i)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", s.Name, err)
		}
		bySeed = append(bySeed, tables)
	}
	return average(bySeed), nil
}

// randomFor gives each site a stream of its own, so that sites can run in any order.
func randomFor(seed uint64, site int) *rand.Rand { return rand.New(rand.NewPCG(seed, uint64(site))) }

// inParallel returns the result of the work on each item, in order.
func inParallel[Item, Result any](items []Item, work func(int, Item) (Result, error)) ([]Result, error) {
	results := make([]Result, len(items))
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, item := range items {
		group.Go(func() (err error) {
			results[i], err = work(i, item)
			return err
		})
	}
	return results, group.Wait()
}
