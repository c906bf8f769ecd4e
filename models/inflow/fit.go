package inflow

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/gaugewatch/gaugewatch/models/fuzzy"
	"github.com/gaugewatch/gaugewatch/models/genetic"
)

// Day is one day of a record. What is missing is NaN.
type Day struct {
	Precipitation float64 // Total, in mm.
	Temperature   float64 // Mean, in °C.
	Discharge     float64 // Mean, in m³/s.
}

func (d Day) hasWeather() bool { return !math.IsNaN(d.Precipitation) && !math.IsNaN(d.Temperature) }

// Validate says why the day's weather is impossible, or returns nil. Missing weather is valid.
func (d Day) Validate() error {
	if !d.hasWeather() {
		return nil
	}
	return checkWeather(d.Precipitation, d.Temperature)
}

// DefaultGenerations is what [Options.Generations] is when it is 0.
const DefaultGenerations = 300

// Options tune [Fit]. The zero value is usable.
type Options struct {
	// Structure is S1, Gamma and DegreeDay where it is empty.
	Structure
	// Area is the watershed's, in km². If it is 0, it is fitted.
	Area float64
	// Seed fixes the result, whatever the number of cores.
	Seed uint64
	// Generations is the length of the search for the constant parameters.
	// The search for the fuzzy ones adds a third as many.
	Generations int
	// Progress, if given, is called after each generation.
	Progress func(done, total int)
}

func (o Options) withDefaults() Options {
	o.Structure = Structure{cmp.Or(o.Variant, S1), cmp.Or(o.Hydrograph, Gamma), cmp.Or(o.Snowmelt, DegreeDay)}
	o.Generations = cmp.Or(o.Generations, DefaultGenerations)
	return o
}

// Validate says what is wrong with the options, or returns nil.
func (o Options) Validate() error {
	if !(o.Area >= 0 && o.Area <= maxArea) {
		return fmt.Errorf("the area of %g km² is not between 0 and %g", o.Area, maxArea)
	}
	if o.Generations < 0 {
		return fmt.Errorf("the number of generations, %d, is negative", o.Generations)
	}
	return o.withDefaults().validate()
}

// Fit finds the model of least squared error in discharge over consecutive days. It fits
// all parameters as constants first, and then the fuzzy ones with the others held.
// The first [WarmUp] days are not scored, and a year of discharge must follow them.
// The model stands still on a day without weather.
func Fit(ctx context.Context, days []Day, options Options) (*Model, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	f := fitter{options: options.withDefaults()}
	if err := f.keep(days); err != nil {
		return nil, err
	}
	first, second := f.options.Generations, 0
	if f.options.Variant != SV {
		second = (first + 2) / 3
	}
	f.total = first + second

	constant := Model{structure: f.options.Structure}
	constant.structure.Variant = SV
	used, all := constant.structure.Snowmelt.used(), parameters()
	model, genes, err := f.search(ctx, slices.Repeat([]float64{0.5}, len(used)), first, func(genes []float64) *Model {
		m := constant
		for k, i := range used {
			m.constant[i] = all[i].value(genes[k])
		}
		return &m
	})
	if err == nil && second > 0 {
		model, err = f.fitFuzzy(ctx, model, genes, second)
	}
	if err != nil {
		return nil, err
	}
	if _, model.area = f.misfit(model); !(model.area > 0 && model.area <= maxArea) {
		return nil, errors.New("the precipitation explains none of the discharge; check the columns and their units")
	}
	return model, nil
}

// fitter holds the days that have weather, and counts generations.
type fitter struct {
	options     Options
	days        []Day
	done, total int
}

func (f *fitter) keep(days []Day) error {
	var scored []float64
	for i, day := range days {
		if err := day.Validate(); err != nil {
			return fmt.Errorf("day %d: %w", i+1, err)
		}
		if !day.hasWeather() {
			continue
		}
		if len(f.days) < WarmUp {
			day.Discharge = math.NaN()
		}
		if f.days = append(f.days, day); !math.IsNaN(day.Discharge) {
			scored = append(scored, day.Discharge)
		}
	}
	if len(scored) < 365 {
		return fmt.Errorf("only %d days have precipitation, temperature and discharge after the %d days of warm-up; a fit needs 365", len(scored), WarmUp)
	}
	if slices.Min(scored) == slices.Max(scored) {
		return fmt.Errorf("the discharge is %g on every day, so there is nothing to fit", scored[0])
	}
	return nil
}

// search returns the best of the models that build makes of genes in [0, 1], and its genes.
func (f *fitter) search(ctx context.Context, start []float64, generations int, build func([]float64) *Model) (*Model, []float64, error) {
	bounds := slices.Repeat([]genetic.Bound{{Low: 0, High: 1}}, len(start))
	best, err := genetic.Minimize(ctx, bounds, func(genes []float64) float64 {
		model := build(genes)
		model.prepare()
		cost, _ := f.misfit(model)
		return cost
	}, genetic.Options{Seed: f.options.Seed, Generations: generations, Start: start, Progress: func(int, int) {
		if f.done++; f.options.Progress != nil {
			f.options.Progress(f.done, f.total)
		}
	}})
	if err != nil {
		return nil, nil, err
	}
	model := build(best.Genes)
	model.prepare()
	return model, best.Genes, nil
}

// fitFuzzy makes the variant's parameters fuzzy, starting from a constant model and its genes.
func (f *fitter) fitFuzzy(ctx context.Context, constant *Model, genes []float64, generations int) (*Model, error) {
	variant, rules := f.options.Variant, f.partition(constant)
	used, all, n := constant.structure.Snowmelt.used(), parameters(), rules.Len()
	var start []float64
	for _, i := range variant.flexible() {
		start = append(start, slices.Repeat([]float64{genes[slices.Index(used, i)]}, n)...)
	}
	model, _, err := f.search(ctx, start, generations, func(genes []float64) *Model {
		m := *constant
		m.structure.Variant, m.rules = variant, rules
		for k, i := range variant.flexible() {
			values := make([]float64, n)
			for rule := range values {
				values[rule] = all[i].value(genes[k*n+rule])
			}
			m.flexible = append(m.flexible, flexibleParameter{i, values})
		}
		return &m
	})
	return model, err
}

// partition spreads each indicator's sets over the middle 90% of its values under a model.
func (f *fitter) partition(model *Model) fuzzy.Rules {
	var rules fuzzy.Rules
	for i, sets := range f.options.Variant.sets() {
		var seen []float64
		stepper, state := model.stepper(), model.Start()
		for _, day := range f.days {
			if stepper.step(&state, day.Precipitation, day.Temperature); state.day > WarmUp {
				seen = append(seen, state.indicator(i))
			}
		}
		slices.Sort(seen)
		tail := len(seen) / 20
		rules = append(rules, fuzzy.Partition(seen[tail], seen[len(seen)-1-tail], sets))
	}
	return rules
}

// misfit returns the sum of squared errors and the area behind it: the one given, or else the best.
func (f *fitter) misfit(model *Model) (cost, area float64) {
	var observed, cross, simulated float64
	stepper, state := model.stepper(), model.Start()
	for _, day := range f.days {
		perArea := stepper.step(&state, day.Precipitation, day.Temperature) * dischargePerDepth
		if !math.IsNaN(day.Discharge) {
			observed += day.Discharge * day.Discharge
			cross += day.Discharge * perArea
			simulated += perArea * perArea
		}
	}
	area = cmp.Or(f.options.Area, cross/simulated)
	return observed - 2*area*cross + area*area*simulated, area
}
