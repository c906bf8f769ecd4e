package fit

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/gaugewatch/gaugewatch/internal/config/modelfile"
	"github.com/gaugewatch/gaugewatch/internal/offline/plot"
	"github.com/gaugewatch/gaugewatch/models/inflow"
)

// Inflow fits a watershed's discharge to precipitation and temperature, and writes the model file.
// It sets the Seed and Progress of the options.
func Inflow(ctx context.Context, job Job, options inflow.Options) (*Result, error) {
	return job.run(ctx, modelfile.Inflow, func(t training) (*fittedModel, error) {
		options.Seed, options.Progress = t.seed, t.progress
		return fitInflow(ctx, t, options)
	})
}

func fitInflow(ctx context.Context, t training, options inflow.Options) (*fittedModel, error) {
	days, warnings, err := readWeather(t.record)
	if err != nil {
		return nil, err
	}
	observed, err := metricDays(t.record, "discharge")
	if err != nil {
		return nil, err
	}
	for i := range days {
		days[i].Discharge = observed[i]
	}
	model, err := inflow.Fit(ctx, days[:t.split], options)
	if err != nil {
		return nil, fmt.Errorf("fitting the days up to %s (see --validate-from): %w", t.record.days[t.split-1].Format(time.DateOnly), err)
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
		comparison: comparison{Variable: "discharge", Unit: "m³/s", Observed: observed, Simulated: simulated, WarmUp: endOfWarmUp(simulated)},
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
