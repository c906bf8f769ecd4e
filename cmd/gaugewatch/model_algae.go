package main

import (
	"context"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/spf13/cobra"

	"github.com/gaugewatch/gaugewatch/internal/config/modelfile"
	"github.com/gaugewatch/gaugewatch/internal/offline/plot"
	"github.com/gaugewatch/gaugewatch/internal/skill"
	"github.com/gaugewatch/gaugewatch/models/algae"
)

func algaeKind() modelKind {
	return modelKind{name: modelfile.Algae, define: defineAlgaeFit, simulate: runAlgae}
}

func defineAlgaeFit(cmd *cobra.Command) modelFitter {
	cmd.Short = "Fit the growth of algae to whichever drivers a record has"
	cmd.Long = cmd.Short + `.

The drivers are temperature, light, turbidity, phosphorus, nitrogen, silica, flow
and level; --rename gives columns those names. The model carries each count
forward to the next. Expect little skill, and read the scores before using it.`
	cmd.Example = "  gaugewatch model fit algae lake.csv --algae diatoms --report lake.html"
	column := cmd.Flags().String("algae", "", "the `column` of counts (default: found by its name)")
	form := cmd.Flags().String("form", "", "fit only the form of this `name`: mechanistic, energy, nutrients, settling or stratification")
	cmd.PreRunE = func(*cobra.Command, []string) error {
		if *form != "" && !slices.Contains(algae.Forms(), algae.Form(*form)) {
			return usagef("--form %q is none of %v", *form, algae.Forms())
		}
		return nil
	}
	return func(ctx context.Context, job fitJob) (*fittedModel, error) {
		stored, err := chooseAlgaeColumns(cmd.ErrOrStderr(), job.record, strings.ToLower(*column))
		if err != nil {
			return nil, err
		}
		return fitAlgae(ctx, job, stored, algae.Form(*form))
	}
}

// chooseAlgaeColumns finds the algae, unless they are named, and the drivers. It tells w what it took.
func chooseAlgaeColumns(w io.Writer, record *dailyRecord, counts string) (*modelfile.AlgaeModel, error) {
	unused := record.names()
	// take claims the column that matches the earliest of some words, ignoring all but letters and digits.
	take := func(words string, matches func(name, word string) bool) string {
		for word := range strings.FieldsSeq(words) {
			for i, name := range unused {
				letters := strings.FieldsFunc(name, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
				if matches(strings.Join(letters, ""), word) {
					unused = slices.Delete(unused, i, i+1)
					return name
				}
			}
		}
		return ""
	}
	if counts == "" {
		counts = take("algae algal phytoplankton cyano bluegreen anabaena microcystis chlorophyll chla diatom cells", strings.Contains)
	}
	if record.variables[counts] == nil {
		return nil, fmt.Errorf("%s has the columns %s; say which of them holds the algae with --algae", record.source, strings.Join(record.names(), ", "))
	}
	unused = slices.DeleteFunc(unused, func(name string) bool { return name == counts })
	column := func(name string) modelfile.Column {
		return modelfile.Column{Name: name, Unit: record.variables[name].unit}
	}
	stored := &modelfile.AlgaeModel{Algae: column(counts), Columns: map[algae.Driver]modelfile.Column{}}
	var drivers []string
	for _, known := range []struct {
		driver   algae.Driver
		synonyms string
	}{
		{algae.Temperature, "watertemperature watertemp temp"},
		{algae.Light, "par radiation solarradiation sunshine"},
		{algae.Turbidity, "turb"},
		{algae.Phosphorus, "totalphosphorus tp phosphate srp"},
		{algae.Nitrogen, "totalnitrogen tn tkn nitrate"},
		{algae.Silica, "silicate sio2"},
		{algae.Flow, "inflow discharge"},
		{algae.Level, "waterlevel stage"},
	} {
		name := take(string(known.driver)+" "+known.synonyms, func(name, word string) bool { return name == word })
		if name == "" {
			continue
		}
		if stored.Columns[known.driver] = column(name); name != string(known.driver) {
			name += " as " + string(known.driver)
		}
		drivers = append(drivers, name)
	}
	if len(drivers) == 0 {
		return nil, fmt.Errorf("no column of %s (%s) is named temperature, light, turbidity, phosphorus, nitrogen, silica, flow or level; name a driver with --rename OLD=NEW",
			record.source, strings.Join(record.names(), ", "))
	}
	fmt.Fprintf(w, "algae: %s (see --algae)\ndrivers: %s\n", counts, strings.Join(drivers, ", "))
	if len(unused) > 0 {
		fmt.Fprintf(w, "not used: %s (see --rename)\n", strings.Join(unused, ", "))
	}
	return stored, nil
}

// readAlgaeDays returns the first days of the columns that a model names.
func readAlgaeDays(record *dailyRecord, stored *modelfile.AlgaeModel, days int) (algae.Record, error) {
	read := func(column modelfile.Column) ([]float64, error) {
		values, unit, err := record.means(column.Name)
		if err != nil {
			return nil, err
		}
		if unit != "" && column.Unit != "" && !strings.EqualFold(unit, column.Unit) {
			return nil, fmt.Errorf("%s is in %s, and the model was fitted in %s; convert it, or correct the name with --unit", column.Name, unit, column.Unit)
		}
		return values[:days], nil
	}
	counts, err := read(stored.Algae)
	if err != nil {
		return algae.Record{}, err
	}
	result := algae.Record{Algae: counts, Drivers: map[algae.Driver][]float64{}}
	for _, driver := range slices.Sorted(maps.Keys(stored.Columns)) {
		if result.Drivers[driver], err = read(stored.Columns[driver]); err != nil {
			return algae.Record{}, err
		}
	}
	return result, nil
}

func fitAlgae(ctx context.Context, job fitJob, stored *modelfile.AlgaeModel, form algae.Form) (*fittedModel, error) {
	seen, err := readAlgaeDays(job.record, stored, job.split)
	if err != nil {
		return nil, err
	}
	result, err := algae.Fit(ctx, seen, algae.Options{Form: form, Seed: job.seed, Progress: job.progress})
	if err != nil {
		return nil, fmt.Errorf("fitting %s up to %s (see --validate-from): %w", stored.Algae.Name, job.record.days[job.split-1].Format(time.DateOnly), err)
	}
	stored.Model = *result.Trials[0].Model
	maps.DeleteFunc(stored.Columns, func(driver algae.Driver, _ modelfile.Column) bool { return !slices.Contains(stored.Drivers, driver) })
	whole, estimates, warnings, err := simulateAlgae(job.record, stored)
	if err != nil {
		return nil, err
	}
	var drivers []string
	for _, driver := range stored.Drivers {
		drivers = append(drivers, stored.Columns[driver].Name)
	}
	fitted := &fittedModel{
		model: stored,
		description: fmt.Sprintf("Algae model of %s, driven by %s, in the %s form with %s mortality. Each estimate starts from the count before.",
			stored.Algae.Name, strings.Join(drivers, ", "), stored.Form, mortalityName(&stored.Model)),
		comparison: skill.Comparison{Variable: stored.Algae.Name, Unit: stored.Algae.Unit,
			Days: job.record.days, Split: job.split, Observed: whole.Algae, Simulated: estimates},
	}
	for _, note := range result.Notes {
		fitted.warnings = append(fitted.warnings, strings.ToUpper(note[:1])+note[1:]+".")
	}
	fitted.warnings = append(fitted.warnings, warnings...)
	if _, unseen := fitted.comparison.Periods(); unseen != nil {
		if model, rival := unseen.Model.RMSE, unseen.Persistence.RMSE; model != nil && rival != nil && *model >= *rival {
			fitted.warnings = append(fitted.warnings, "On the unseen years the model does no better than repeating the count before.")
		}
	}
	logs := logComparison(fitted.comparison, stored.Offset)
	if _, unseen := logs.Periods(); unseen != nil && unseen.Model.Nash != nil && unseen.Climatology.Nash != nil && unseen.Persistence.Nash != nil {
		fitted.description += fmt.Sprintf("\nOn the logarithms of the unseen counts, Nash is %.2f (climatology %.2f, persistence %.2f).",
			*unseen.Model.Nash, *unseen.Climatology.Nash, *unseen.Persistence.Nash)
	}
	fitted.sections = []plot.Section{logs.Section(), algaeTrials(result.Trials), algaeResponses(stored, seen)}
	return fitted, nil
}

// simulateAlgae runs a model over a whole record, and warns of the counts that it could not use.
func simulateAlgae(record *dailyRecord, stored *modelfile.AlgaeModel) (whole algae.Record, estimates []float64, warnings []string, err error) {
	if whole, err = readAlgaeDays(record, stored, len(record.days)); err != nil {
		return whole, nil, nil, err
	}
	if estimates, err = stored.Simulate(whole); err != nil {
		return whole, nil, nil, err
	}
	counts, missed, negative := 0, 0, 0
	for day, count := range whole.Algae {
		if count < 0 {
			negative++
		}
		if !math.IsNaN(count) {
			if counts++; counts > 1 && math.IsNaN(estimates[day]) {
				missed++
			}
		}
	}
	if missed > 0 {
		warnings = append(warnings, fmt.Sprintf("There is no estimate for %d of %d counts: the one before is over %d days old, or a driver has a gap.", missed, counts, stored.Horizon))
	}
	if negative > 0 {
		warnings = append(warnings, fmt.Sprintf("The model read %d of %d counts as zero because they are negative; see --sentinels.", negative, counts))
	}
	return whole, estimates, warnings, nil
}

func runAlgae(file *modelfile.File, record *dailyRecord) (simulation, error) {
	stored, err := file.AlgaeModel()
	if err != nil {
		return simulation{}, err
	}
	_, estimates, warnings, err := simulateAlgae(record, stored)
	return simulation{variable: "simulated_" + stored.Algae.Name, values: estimates, warnings: warnings}, err
}

func mortalityName(model *algae.Model) string {
	if model.MortalityCurve != nil {
		return "temperature-weighted"
	}
	return "constant"
}

// logComparison puts a comparison on the scale that the model is fitted on.
func logComparison(c skill.Comparison, offset float64) skill.Comparison {
	logs := func(counts []float64) []float64 {
		result := make([]float64, len(counts))
		for i, count := range counts {
			result[i] = math.Log(max(count, 0) + offset)
		}
		return result
	}
	c.Variable, c.Unit = fmt.Sprintf("ln(%s + %.3g)", c.Variable, offset), ""
	c.Observed, c.Simulated = logs(c.Observed), logs(c.Simulated)
	return c
}

func algaeTrials(trials []algae.Trial) plot.Section {
	table := plot.Table{Header: []string{"Form", "Mortality", "Parameters", "RMSE of logarithms, fitted years"}}
	for _, t := range trials {
		table.Rows = append(table.Rows, []string{string(t.Model.Form), mortalityName(t.Model), fmt.Sprint(t.Parameters), fmt.Sprintf("%.3f", t.LogRMSE)})
	}
	return plot.Section{Title: "Forms tried", Tables: []plot.Table{table},
		Notes: []string{"The first was kept. They are ranked by the Bayesian information criterion, which charges for each parameter."}}
}

// algaeResponses plots the net rate over each driver's fitted range.
func algaeResponses(stored *modelfile.AlgaeModel, seen algae.Record) plot.Section {
	section := plot.Section{Title: "Net growth rate against each driver", Notes: []string{
		"The other drivers are at their medians. Counts show only growth less losses, so the two are not plotted apart.",
	}}
	var sorted [][]float64
	var medians []float64
	for _, driver := range stored.Drivers {
		values := slices.DeleteFunc(slices.Sorted(slices.Values(seen.Drivers[driver])), math.IsNaN)
		sorted, medians = append(sorted, values), append(medians, values[len(values)/2])
	}
	for i, driver := range stored.Drivers {
		const points = 60
		var curve plot.Curve
		at, low, high := slices.Clone(medians), sorted[i][0], sorted[i][len(sorted[i])-1]
		for k := range points + 1 {
			at[i] = low + (high-low)*float64(k)/points
			curve.X, curve.Y = append(curve.X, at[i]), append(curve.Y, stored.NetRate(at))
		}
		column := stored.Columns[driver]
		if column.Unit != "" {
			column.Name += " (" + column.Unit + ")"
		}
		section.Charts = append(section.Charts, plot.Curves("Net growth against "+column.Name, "per day", curve))
	}
	return section
}
