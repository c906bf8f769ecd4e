package fit

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/gaugewatch/gaugewatch/internal/config/modelfile"
	"github.com/gaugewatch/gaugewatch/internal/offline/plot"
	"github.com/gaugewatch/gaugewatch/models/algae"
)

// AlgaeOptions are the choices of a fit that only an algae model has.
type AlgaeOptions struct {
	// Column holds the counts. If it is empty, the column is found by its name.
	Column string
	// Form, if set, is the only form that is tried.
	Form algae.Form
}

// Algae fits the growth of algae to whichever drivers the files have, and writes the model file.
func Algae(ctx context.Context, job Job, options AlgaeOptions) (*Result, error) {
	return job.run(ctx, modelfile.Algae, func(t training) (*fittedModel, error) {
		stored, err := chooseAlgaeColumns(job.Input.Stderr, t.record, strings.ToLower(options.Column))
		if err != nil {
			return nil, err
		}
		return fitAlgae(ctx, t, stored, options.Form)
	})
}

func fitAlgae(ctx context.Context, t training, stored *modelfile.AlgaeModel, form algae.Form) (*fittedModel, error) {
	seen, err := readAlgaeDays(t.record, stored, t.split)
	if err != nil {
		return nil, err
	}
	result, err := algae.Fit(ctx, seen, algae.Options{Form: form, Seed: t.seed, Progress: t.progress})
	if err != nil {
		return nil, fmt.Errorf("fitting %s up to %s (see --validate-from): %w", stored.Algae.Name, t.record.days[t.split-1].Format(time.DateOnly), err)
	}
	stored.Model = *result.Trials[0].Model
	maps.DeleteFunc(stored.Columns, func(driver algae.Driver, _ modelfile.Column) bool { return !slices.Contains(stored.Drivers, driver) })
	whole, estimates, warnings, err := simulateAlgae(t.record, stored)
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
		comparison: comparison{Variable: stored.Algae.Name, Unit: stored.Algae.Unit,
			Days: t.record.days, Split: t.split, Observed: whole.Algae, Simulated: estimates},
	}
	for _, note := range result.Notes {
		fitted.warnings = append(fitted.warnings, strings.ToUpper(note[:1])+note[1:]+".")
	}
	fitted.warnings = append(fitted.warnings, warnings...)
	if _, unseen := fitted.comparison.periods(); unseen != nil {
		if model, baseline := unseen.Model.RMSE, unseen.Persistence.RMSE; model != nil && baseline != nil && *model >= *baseline {
			fitted.warnings = append(fitted.warnings, "On the unseen years the model does no better than repeating the count before.")
		}
	}
	logs := logComparison(fitted.comparison, stored.Offset)
	if _, unseen := logs.periods(); unseen != nil && unseen.Model.Nash != nil && unseen.Climatology.Nash != nil && unseen.Persistence.Nash != nil {
		fitted.description += fmt.Sprintf("\nOn the logarithms of the unseen counts, Nash is %.2f (climatology %.2f, persistence %.2f).",
			*unseen.Model.Nash, *unseen.Climatology.Nash, *unseen.Persistence.Nash)
	}
	fitted.sections = []plot.Section{logs.section(), algaeTrials(result.Trials), algaeResponses(stored, seen)}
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
