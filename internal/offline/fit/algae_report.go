package fit

import (
	"fmt"
	"math"
	"slices"

	"github.com/gaugewatch/gaugewatch/internal/config/modelfile"
	"github.com/gaugewatch/gaugewatch/internal/offline/plot"
	"github.com/gaugewatch/gaugewatch/models/algae"
)

func mortalityName(model *algae.Model) string {
	if model.MortalityCurve != nil {
		return "temperature-weighted"
	}
	return "constant"
}

// logComparison puts a comparison on the scale that the model is fitted on.
func logComparison(c comparison, offset float64) comparison {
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
