package design

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/gaugewatch/gaugewatch/models/targetcontrol"
)

// A Request is the question put to a pool.
type Request struct {
	Test targetcontrol.Options // with Change, Alpha and Power set, and without Expected
	// Expected is the change at each target in its own units, by any name that Roles takes.
	Expected                map[string]float64
	MaxTargets, MaxControls int // zero means no limit
	Effort                  float64
	Runs                    int // simulated records; zero skips reliability
	Seed                    uint64
	Group                   string // the name in the config block
}

// A Report is the answer. Its JSON is the command's. Times are in periods, not rounded.
type Report struct {
	Periods                float64            `json:"periods"`
	PeriodsEqualWeights    float64            `json:"periods_equal_weights"`
	PeriodsWithoutControls float64            `json:"periods_without_controls"`
	PeriodsSingleStation   map[string]float64 `json:"periods_single_station"`
	Period                 string             `json:"period,omitempty"`
	Weights                map[string]float64 `json:"weights"`
	Targets                []string           `json:"targets"`
	Controls               []string           `json:"controls"`
	Means                  map[string]float64 `json:"means"`
	SDs                    map[string]float64 `json:"sds"`
	Slope                  float64            `json:"slope"`
	Explained              float64            `json:"variance_explained"`
	Condition              float64            `json:"condition_number"`
	SerialCorrelation      *float64           `json:"serial_correlation,omitempty"`
	Test                   Test               `json:"test"`
	Record                 Record             `json:"record,omitzero"`
	Selection              *Selection         `json:"selection,omitempty"`
	Reliability            *Reliability       `json:"reliability,omitempty"`
	Warnings               []string           `json:"warnings"`
	Config                 string             `json:"config,omitempty"`
}

// Test repeats what was asked.
type Test struct {
	Change              float64            `json:"change"` // of the combined targets; 0 if their mean is
	Expected            map[string]float64 `json:"expected,omitempty"`
	Alpha               float64            `json:"alpha"`
	Power               float64            `json:"power"`
	TwoSided            bool               `json:"two_sided"`
	NonNegativeControls bool               `json:"nonnegative_controls"`
}

// Record describes the periods that were used.
type Record struct {
	Length int       `json:"length"`
	First  time.Time `json:"first,omitzero"`
	Last   time.Time `json:"last,omitzero"`
}

// Selection describes the search for the best stations.
type Selection struct {
	Exact             bool `json:"exact"`
	CandidateTargets  int  `json:"candidate_targets"`
	CandidateControls int  `json:"candidate_controls"`
}

// Reliability is [targetcontrol.Reliability] by name.
type Reliability struct {
	Runs           int               `json:"runs"`
	Seed           uint64            `json:"seed"`
	Periods        Spread            `json:"periods"`
	RealPeriods    float64           `json:"real_periods"`
	Weights        map[string]Spread `json:"weights"`
	Size           float64           `json:"size"`
	Power          float64           `json:"power"`
	NominalAlpha   float64           `json:"nominal_alpha,omitempty"`
	NominalPeriods float64           `json:"nominal_periods,omitempty"`
}

// Spread is [targetcontrol.Spread] as JSON.
type Spread struct {
	Mean float64 `json:"mean"`
	SD   float64 `json:"sd"`
	Low  float64 `json:"low"`
	High float64 `json:"high"`
}

// A plan is a report that is being built, with the design behind it.
type plan struct {
	Report
	pool    *Pool
	chosen  []int // indices in the pool, targets first
	moments targetcontrol.Moments
	options targetcontrol.Options
	design  targetcontrol.Design
}

// Design answers a request.
func (pool *Pool) Design(ctx context.Context, request Request) (*Report, error) {
	p := &plan{pool: pool, options: request.Test}
	p.Period, p.Record.Length, p.Warnings = pool.period, pool.Length, append([]string{}, pool.warnings...)
	if pool.times != nil {
		p.Record.First, p.Record.Last = pool.times[0], pool.times[len(pool.times)-1]
	}
	expected, err := pool.expectedChanges(request.Expected)
	if err != nil {
		return nil, err
	}
	if err := p.choose(ctx, request, expected); err != nil {
		return nil, err
	}
	if err := p.compare(); err != nil {
		return nil, err
	}
	p.warnOfSerialCorrelation()
	p.warnOfCovariances()
	if request.Runs > 0 && pool.Length > 0 {
		p.assess(ctx, targetcontrol.Study{Length: pool.Length, Runs: request.Runs, Seed: request.Seed})
	} else if request.Runs > 0 {
		p.warnf("Reliability is not assessed, since the record's length is unknown. Give it with --length, or as \"length\" in the file.")
	}
	p.writeConfig(request.Group)
	return &p.Report, ctx.Err()
}

// expectedChanges returns Δ by index in the pool, or nil if none is given.
func (pool *Pool) expectedChanges(byName map[string]float64) ([]float64, error) {
	if len(byName) == 0 {
		return nil, nil
	}
	names := pick(pool.moments.Names, pool.targets)
	changes, given := make([]float64, len(pool.moments.Names)), make([]bool, len(names))
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		found, err := find(name, names)
		if err != nil {
			return nil, fmt.Errorf("--expected names targets: %w", err)
		}
		for _, i := range found {
			if given[i] {
				return nil, fmt.Errorf("--expected gives two changes for %s; give one", names[i])
			}
			changes[pool.targets[i]], given[i] = byName[name], true
		}
	}
	if i := slices.Index(given, false); i >= 0 {
		return nil, fmt.Errorf("--expected gives no change for %s; give one for every target", names[i])
	}
	return changes, nil
}

// choose settles the stations and their weights.
func (p *plan) choose(ctx context.Context, request Request, expected []float64) (err error) {
	targets, controls := p.pool.targets, p.pool.controls
	if request.MaxTargets == 0 && len(controls) > 0 { // every target stays one
		if controls = without(controls, targets); len(controls) == 0 {
			return errors.New("every control is also a target; name other controls, or give --max-targets to have the roles chosen")
		}
	}
	most := func(limit int, side []int) int { return min(cmp.Or(limit, len(side)), len(side)) }
	stations := min(most(request.MaxTargets, targets)+most(request.MaxControls, controls), len(targets)+len(without(controls, targets)))
	if length := p.pool.Length; length > 0 && length < stations+2 {
		return fmt.Errorf("the record is too short: weights for %d stations need at least %d common periods, and there are %d; "+
			"use a longer record, or fewer stations (--max-targets, --max-controls)", stations, stations+2, length)
	}
	optionsFor := func(targets []int) targetcontrol.Options {
		o := request.Test
		if expected != nil {
			o.Expected = pick(expected, targets)
		}
		return o
	}
	if request.MaxTargets > 0 || request.MaxControls > 0 {
		candidates := targetcontrol.Candidates{Targets: targets, Controls: controls, MaxTargets: request.MaxTargets, MaxControls: request.MaxControls, Effort: request.Effort}
		best, err := targetcontrol.Select(ctx, p.pool.moments, candidates, optionsFor(targets))
		if err != nil {
			return err
		}
		p.Selection = &Selection{Exact: best.Exact, CandidateTargets: len(targets), CandidateControls: len(controls)}
		if targets, controls = best.Targets, best.Controls; !best.Exact {
			p.warnf("The choice of stations is not exact: the search was cut short, and this is the best it found. Raise --effort, lower the limits, or name fewer candidates.")
		}
	}
	p.chosen, p.options = slices.Concat(targets, controls), optionsFor(targets)
	if p.moments, err = p.pool.moments.Subset(targets, controls); err != nil {
		return err
	}
	p.design, err = targetcontrol.Optimize(p.moments, p.options)
	return err
}

// compare describes the design, and sets the simpler tests on the same stations beside it.
func (p *plan) compare() error {
	m, o, d := p.moments, p.options, p.design
	equal, err := targetcontrol.Evaluate(m, targetcontrol.EqualWeights(m), o)
	if err != nil {
		return err
	}
	targets, err := p.pool.moments.Subset(p.chosen[:m.Targets], nil)
	if err != nil {
		return err
	}
	uncontrolled, uncontrolledErr := targetcontrol.Optimize(targets, o)
	combined, combinedErr := targetcontrol.Evaluate(targets, targetcontrol.Weights{Targets: d.Weights.Targets}, o)
	if err := cmp.Or(uncontrolledErr, combinedErr); err != nil {
		return err
	}
	p.Periods, p.PeriodsEqualWeights, p.PeriodsWithoutControls = d.Periods, equal.Periods, uncontrolled.Periods
	p.Targets, p.Controls, p.Slope, p.Condition = m.Names[:m.Targets], m.Names[m.Targets:], d.Slope, d.Condition
	if combined.Variance > 0 {
		p.Explained = 1 - d.Variance/combined.Variance
	}
	p.Weights, p.Means = byName(m.Names, slices.Concat(d.Weights.Targets, d.Weights.Controls)), byName(m.Names, m.Mean)
	p.SDs, p.PeriodsSingleStation = map[string]float64{}, map[string]float64{}
	for i, name := range m.Names {
		p.SDs[name] = math.Sqrt(m.Covariance[i][i])
	}
	for i, name := range p.Targets {
		only := targetcontrol.Weights{Targets: make([]float64, m.Targets)}
		only.Targets[i] = 1
		if alone, err := targetcontrol.Evaluate(targets, only, o); err == nil { // else it shows no change
			p.PeriodsSingleStation[name] = alone.Periods
		}
	}
	p.Test = Test{Change: o.Change, Alpha: o.Alpha, Power: o.Power, TwoSided: o.TwoSided, NonNegativeControls: o.NonNegativeControls}
	if o.Expected != nil {
		p.Test.Change, p.Test.Expected = 0, byName(p.Targets, o.Expected)
		if change := d.Shift / floats.Dot(d.Weights.Targets, targets.Mean); !math.IsInf(change, 0) {
			p.Test.Change = change
		}
	}
	return nil
}

func (p *plan) assess(ctx context.Context, study targetcontrol.Study) {
	r, err := targetcontrol.Assess(ctx, p.moments, p.options, study)
	if err != nil {
		p.warnf("Not assessed: %v.", err)
		return
	}
	p.Reliability = &Reliability{
		Runs: r.Runs, Seed: study.Seed, Periods: Spread(r.Periods), RealPeriods: r.RealPeriods, Weights: map[string]Spread{},
		Size: r.Size, Power: r.Power, NominalAlpha: r.NominalAlpha, NominalPeriods: r.NominalPeriods,
	}
	for i, name := range p.moments.Names {
		p.Reliability.Weights[name] = Spread(r.Weights[i])
	}
}

func byName(names []string, values []float64) map[string]float64 {
	named := make(map[string]float64, len(names))
	for i, name := range names {
		named[name] = values[i] + 0 // not −0
	}
	return named
}
