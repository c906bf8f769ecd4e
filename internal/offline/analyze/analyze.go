// Package analyze looks back over whole records for shifts and trends. It runs every test on a
// record and on rearrangements of it, which give the p-values, and then describes the change.
package analyze

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gaugewatch/gaugewatch/models/aggregate"
)

// Record is one series' readings, in any order.
type Record struct {
	Name, Unit string
	OtherUnit  string // set if some readings are not in Unit
	Points     []aggregate.Point
}

// Two more choices for Options.By, besides the periods of package aggregate.
const (
	Auto aggregate.Period = "auto" // by the record's length
	None aggregate.Period = "none" // the readings as they stand
)

// DefaultLevel is the usual chance of reporting a change in a record that has none.
const DefaultLevel = 0.05

// Options set up [Run]. Zero values mean the defaults.
type Options struct {
	By          aggregate.Period
	Statistic   aggregate.Statistic
	FirstMonth  time.Month
	Zone        *time.Location
	MinCoverage float64
	Level       float64
	Independent bool // take the values as independent, rather than allow for serial correlation
	Prewhiten   bool // pre-whiten the values for Mann-Kendall
	Joint       bool // also test the records together
	Seed        uint64

	draws int // rearrangements for a p-value
}

// Validate reports an option that is out of range.
func (o Options) Validate() error {
	if !slices.Contains([]aggregate.Period{"", Auto, None, aggregate.Year, aggregate.Month, aggregate.Day}, o.By) {
		return fmt.Errorf("--by %q is not a period; use auto, year, month, day or none", o.By)
	}
	if o.By == None && o.Statistic == aggregate.Max {
		return errors.New("--statistic max needs a period; use --by year, month or day")
	}
	if usable := o.Level == 0 || o.Level >= 0.001 && o.Level <= 0.5; !usable {
		return fmt.Errorf("--level %g is out of range; use 0.001 to 0.5", o.Level)
	}
	return o.aggregation("").Validate()
}

func (o Options) aggregation(period aggregate.Period) aggregate.Options {
	return aggregate.Options{Period: period, Statistic: o.Statistic, FirstMonth: o.FirstMonth, Zone: o.Zone, MinCoverage: o.MinCoverage, SkipEmpty: true}
}

func (o Options) withDefaults() Options {
	o.By, o.Statistic = cmp.Or(o.By, Auto), cmp.Or(o.Statistic, aggregate.Mean)
	o.Zone, o.FirstMonth = cmp.Or(o.Zone, time.UTC), cmp.Or(o.FirstMonth, time.January)
	o.Level, o.MinCoverage = cmp.Or(o.Level, DefaultLevel), cmp.Or(o.MinCoverage, aggregate.DefaultCoverage)
	o.draws = cmp.Or(o.draws, max(999, o.enoughDraws()))
	return o
}

// enoughDraws puts 20 rearrangements beyond a threshold.
func (o Options) enoughDraws() int { return int(math.Ceil(20/o.Level)) - 1 }

// random starts afresh for each record, so that a result does not depend on the other records.
func (o Options) random() *rand.Rand { return rand.New(rand.NewPCG(o.Seed, 0x9e3779b97f4a7c15)) }

// Run analyzes each record, and sorts its points in place. A record that cannot be tested gets a
// Problem, and does not stop the others. Run fails only for wrong options or a cancelled context.
func Run(ctx context.Context, records []Record, options Options) (*Report, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	options = options.withDefaults()
	report := &Report{Version: 1, Level: options.Level, Permutations: options.draws, Seed: options.Seed, Series: make([]Result, len(records))}
	prepared := make([]*series, len(records))
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, record := range records {
		group.Go(func() error {
			s, err := prepare(record, options)
			if report.Series[i] = s.result(ctx, err, options); err == nil {
				prepared[i] = s
			}
			return ctx.Err()
		})
	}
	if group.Wait() == nil && options.Joint {
		s, err := join(slices.DeleteFunc(prepared, func(s *series) bool { return s == nil }))
		report.Joint = new(s.result(ctx, err, options))
	}
	if ctx.Err() != nil {
		return nil, fmt.Errorf("the analysis was interrupted: %w", ctx.Err())
	}
	return report, nil
}

// result examines the series, unless its preparation met a problem.
func (s *series) result(ctx context.Context, problem error, options Options) Result {
	result := Result{Name: s.name, Unit: s.unit, Verdict: Untested, Shifts: []Shift{}, Tests: []Test{}}
	if problem == nil {
		examined := result
		if problem = s.examine(ctx, &examined, options); problem == nil {
			return examined
		}
	}
	result.Problem, result.Warnings = problem.Error(), append([]string{}, s.warnings...)
	result.Summary = "Not tested: " + result.Problem + "."
	return result
}
