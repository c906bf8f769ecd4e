package accuracy

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/gaugewatch/gaugewatch/internal/lab/experiments"
)

// A table holds its figures as numbers, so that seeds can be averaged. NaN stands for a figure with no cases.
type table struct {
	title, note string
	subject     string // what a row is
	rows        []row
}

type row struct {
	name    string
	figures []figure
}

type figure struct {
	heading  string
	value    float64
	decimals int
}

func count(heading string, n int) figure { return figure{heading, float64(n), 0} }

func share(heading string, part, whole int) figure {
	return figure{heading, float64(part) / float64(whole), 3}
}

// rowsOf makes a row for each site's outcome, and a last one for all of them together.
func rowsOf[Outcome any](names []string, outcomes []Outcome, figures func([]Outcome) []figure) (rows []row) {
	for i, name := range names {
		rows = append(rows, row{name, figures(outcomes[i : i+1])})
	}
	return append(rows, row{"**All**", figures(outcomes)})
}

// average writes each figure's mean over the seeds, and its SD if the seeds differ.
func average(bySeed [][]table) (averaged []experiments.Table) {
	for s, first := range bySeed[0] {
		means := experiments.Table{Title: first.title, Note: first.note, Columns: []string{first.subject}}
		if len(bySeed) > 1 {
			means.Note += fmt.Sprintf(" Figures are means over %d seeds, ± the SD between seeds.", len(bySeed))
		}
		for _, f := range first.rows[0].figures {
			means.Columns = append(means.Columns, f.heading)
		}
		for r, row := range first.rows {
			cells := experiments.Row{Case: row.name}
			for c, f := range row.figures {
				var values []float64
				for _, tables := range bySeed {
					values = append(values, tables[s].rows[r].figures[c].value)
				}
				cells.Figures = append(cells.Figures, experiments.Figure{Ours: cell(values, f.decimals)})
			}
			means.Rows = append(means.Rows, cells)
		}
		averaged = append(averaged, means)
	}
	return averaged
}

func cell(values []float64, decimals int) string {
	if values = slices.DeleteFunc(values, math.IsNaN); len(values) == 0 {
		return "-"
	}
	if slices.Min(values) == slices.Max(values) {
		return fmt.Sprintf("%.*f", decimals, values[0])
	}
	mean, sd := stat.MeanStdDev(values, nil)
	return fmt.Sprintf("%.*f ± %.*f", decimals, mean, decimals, sd)
}

// quantile interpolates between Weibull's plotting positions, i/(n+1). It is NaN for no values.
func quantile(values []float64, p float64) float64 {
	if len(values) == 0 {
		return math.NaN()
	}
	sorted := slices.Sorted(slices.Values(values))
	last := len(sorted) - 1
	whole, fraction := math.Modf(max(0, min(p*float64(len(sorted)+1)-1, float64(last))))
	below, above := sorted[int(whole)], sorted[min(int(whole)+1, last)]
	return below + fraction*(above-below)
}
