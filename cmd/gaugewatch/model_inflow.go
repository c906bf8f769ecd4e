package main

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/gaugewatch/gaugewatch/internal/config/modelfile"
	"github.com/gaugewatch/gaugewatch/internal/offline/plot"
	"github.com/gaugewatch/gaugewatch/internal/skill"
	"github.com/gaugewatch/gaugewatch/models/inflow"
)

func inflowKind() modelKind {
	return modelKind{name: modelfile.Inflow, define: defineInflowFit, simulate: runInflow}
}

func defineInflowFit(cmd *cobra.Command) modelFitter {
	cmd.Short = "Fit a watershed's discharge to precipitation and temperature"
	cmd.Long = cmd.Short + `.

The files hold the variables precipitation (mm), temperature (°C) and discharge
(m³/s), daily or more often; --rename gives them those names. The first year
warms the model up, and at least one more is needed. Ten are better.`
	cmd.Example = "  gaugewatch model fit inflow basin.csv --area 2260 --validate-from 2005-10-01 --report basin.html"
	var options inflow.Options
	flags := cmd.Flags()
	flags.Float64Var(&options.Area, "area", 0, "the watershed's area in `km²` (default: fitted)")
	flags.StringVar((*string)(&options.Variant), "variant", string(inflow.S1), "the `name` of what is fuzzy: SV (nothing), H1 or H3 (the hydrographs) or S1 (the tanks' outlets)")
	flags.StringVar((*string)(&options.Hydrograph), "hydrograph", string(inflow.Gamma), "the unit hydrographs' `shape`: gamma or triangle")
	flags.StringVar((*string)(&options.Snowmelt), "snowmelt", string(inflow.DegreeDay), "the snowmelt `model`: degree-day or ripening")
	flags.IntVar(&options.Generations, "generations", inflow.DefaultGenerations, "the `length` of the search")
	cmd.PreRunE = func(cmd *cobra.Command, _ []string) error {
		options.Variant = inflow.Variant(strings.ToUpper(string(options.Variant)))
		if err := options.Validate(); err != nil {
			return usageError{err}
		}
		if options.Generations == 0 || options.Area == 0 && cmd.Flags().Changed("area") {
			return usagef("--area and --generations must be above 0")
		}
		return nil
	}
	return func(ctx context.Context, job fitJob) (*fittedModel, error) {
		options.Seed, options.Progress = job.seed, job.progress
		return fitInflow(ctx, job, options)
	}
}

func fitInflow(ctx context.Context, job fitJob, options inflow.Options) (*fittedModel, error) {
	days, warnings, err := readWeather(job.record)
	if err != nil {
		return nil, err
	}
	observed, err := metricDays(job.record, "discharge")
	if err != nil {
		return nil, err
	}
	for i := range days {
		days[i].Discharge = observed[i]
	}
	model, err := inflow.Fit(ctx, days[:job.split], options)
	if err != nil {
		return nil, fmt.Errorf("fitting the days up to %s (see --validate-from): %w", job.record.days[job.split-1].Format(time.DateOnly), err)
	}
	simulated, err := model.Simulate(days)
	if err != nil {
		return nil, err
	}
	structure, area := model.Structure(), "an area"
	if options.Area == 0 {
		area = "a fitted area"
	}
	return &fittedModel{
		model: model,
		description: fmt.Sprintf("Inflow model %s, with %s hydrographs, %s snowmelt and %s of %.5g km².",
			structure.Variant, structure.Hydrograph, structure.Snowmelt, area, model.Area()),
		comparison: skill.Comparison{Variable: "discharge", Unit: "m³/s", Observed: observed, Simulated: simulated, WarmUp: endOfWarmUp(simulated)},
		warnings:   warnings,
		sections:   responseSections(model),
	}, nil
}

// endOfWarmUp returns the index of the day after the warm-up, which counts only simulated days.
func endOfWarmUp(simulated []float64) int {
	end := 0
	for stepped := 0; stepped < inflow.WarmUp && end < len(simulated); end++ {
		if !math.IsNaN(simulated[end]) {
			stepped++
		}
	}
	return end
}

func responseSections(model *inflow.Model) []plot.Section {
	var sections []plot.Section
	for _, r := range model.Responses() {
		title := fmt.Sprintf("Fuzzy parameters against the last week's %s (%s)", r.Indicator, r.IndicatorUnit)
		if len(sections) == 0 || sections[len(sections)-1].Title != title {
			sections = append(sections, plot.Section{Title: title})
		}
		section := &sections[len(sections)-1]
		section.Charts = append(section.Charts,
			plot.Curves(r.Parameter, r.Unit, plot.Curve{X: r.At, Y: r.Values}))
	}
	return sections
}

func runInflow(file *modelfile.File, record *dailyRecord) (simulation, error) {
	var model inflow.Model
	if err := file.Decode(modelfile.Inflow, &model); err != nil {
		return simulation{}, err
	}
	days, warnings, err := readWeather(record)
	if err != nil {
		return simulation{}, err
	}
	values, err := model.Simulate(days)
	if err != nil {
		return simulation{}, err
	}
	warnings = append(warnings, fmt.Sprintf("The values up to %s are rough: the model needs a year to learn how much snow and water there is.",
		record.days[endOfWarmUp(values)-1].Format(time.DateOnly)))
	return simulation{variable: "simulated_discharge", values: values, warnings: warnings}, nil
}

// readWeather returns the record's days without their discharge, and a warning if any lack weather.
func readWeather(record *dailyRecord) (days []inflow.Day, warnings []string, err error) {
	precipitation, err := metricDays(record, "precipitation")
	if err != nil {
		return nil, nil, err
	}
	temperature, err := metricDays(record, "temperature")
	if err != nil {
		return nil, nil, err
	}
	var missing []string
	for i, midnight := range record.days {
		day, date := inflow.Day{Precipitation: precipitation[i], Temperature: temperature[i], Discharge: math.NaN()}, midnight.Format(time.DateOnly)
		if err := day.Validate(); err != nil {
			return nil, nil, fmt.Errorf("%s on %s: %w; see --unit and --sentinels", record.source, date, err)
		}
		if days = append(days, day); math.IsNaN(day.Precipitation + day.Temperature) {
			missing = append(missing, date)
		}
	}
	if len(missing) > 0 {
		warnings = append(warnings, fmt.Sprintf("Precipitation or temperature is missing on %d of %d days, first on %s. The model stands still on those.",
			len(missing), len(days), missing[0]))
	}
	return days, warnings, nil
}

// inflowUnit turns a variable in any of some units into the model's: (x + offset)·factor.
type inflowUnit struct {
	variable, spellings string
	offset, factor      float64
}

func inflowUnits() []inflowUnit {
	return []inflowUnit{
		{"precipitation", "mm mm/d mm/day millimeters millimetres", 0, 1},
		{"precipitation", "cm", 0, 10},
		{"precipitation", "in inch inches in/d in/day", 0, 25.4},
		{"temperature", "c degc celsius", 0, 1},
		{"temperature", "f degf fahrenheit", -32, 5.0 / 9},
		{"temperature", "k kelvin", -273.15, 1},
		{"discharge", "m3/s m3/sec cms cumecs", 0, 1},
		{"discharge", "l/s", 0, 0.001},
		{"discharge", "ft3/s ft3/sec cfs", 0, 0.3048 * 0.3048 * 0.3048},
	}
}

// metricDays returns a variable's daily values in the model's unit, which one without a unit is taken to have.
func metricDays(record *dailyRecord, variable string) ([]float64, error) {
	values, unit, err := record.wholeDays(variable, variable == "precipitation")
	if err != nil || unit == "" {
		return values, err
	}
	spelling := strings.NewReplacer("°", "", "º", "", " ", "", "^", "", "³", "3").Replace(strings.ToLower(unit))
	var known []string
	for _, u := range inflowUnits() {
		if u.variable != variable {
			continue
		}
		spellings := strings.Fields(u.spellings)
		if known = append(known, spellings[0]); slices.Contains(spellings, spelling) {
			for i := range values {
				values[i] = (values[i] + u.offset) * u.factor
			}
			return values, nil
		}
	}
	return nil, fmt.Errorf("%s is in %q, which is none of %s; convert it, or correct the name with --unit", variable, unit, strings.Join(known, ", "))
}
