package fit

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/gaugewatch/gaugewatch/internal/offline/plot"
)

// table lists the scores of each period.
func (c comparison) table() plot.Table {
	table := plot.Table{Header: []string{"Years", "Forecast", "Nash", "Correlation", strings.TrimSpace("RMSE " + c.Unit)}}
	add := func(name string, p *Period) {
		if p == nil {
			return
		}
		years := []string{name, p.From + " to " + p.To, fmt.Sprintf("%d days", p.Days)}
		forecasts := []string{"model", "climatology", "persistence"}
		for i, s := range []Score{p.Model, p.Climatology, p.Persistence} {
			table.Rows = append(table.Rows, []string{years[i], forecasts[i], figure("%.3f", s.Nash), figure("%.3f", s.Correlation), figure("%.4g", s.RMSE)})
		}
	}
	fitted, unseen := c.periods()
	add("Fitted", fitted)
	add("Unseen", unseen)
	return table
}

func figure(format string, x *float64) string {
	if x == nil {
		return "-"
	}
	return fmt.Sprintf(format, *x)
}

// writeText writes the table for a terminal.
func (c comparison) writeText(w io.Writer) error {
	table, out := c.table(), tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, row := range append([][]string{table.Header}, table.Rows...) {
		fmt.Fprintln(out, strings.Join(row, "\t"))
	}
	return out.Flush()
}

// section plots observed against simulated values, above the scores.
func (c comparison) section() plot.Section {
	section := plot.Section{Title: "Observed and simulated " + c.Variable, Tables: []plot.Table{c.table()}, Notes: []string{
		"Nash is 1 for a perfect forecast, and 0 for one no better than the mean. Climatology is the mean of the fitted years " +
			"around the same date. Persistence repeats the reading before, so it follows a faulty sensor and cannot be a control.",
	}}
	if c.WarmUp < c.Split {
		section.Charts = append(section.Charts, c.chart("Fitted years", c.WarmUp, c.Split))
	}
	if c.Split < len(c.Days) {
		section.Charts = append(section.Charts, c.chart("Unseen years", c.Split, len(c.Days)))
	}
	return section
}

func (c comparison) chart(title string, from, to int) plot.Chart {
	return plot.Chart{Title: title, Unit: c.Unit, Zone: c.Days[0].Location(), Lines: []plot.Line{
		c.line("Observed", plot.Blue, c.Observed, from, to),
		c.line("Simulated", plot.Orange, c.Simulated, from, to),
	}}
}

// line joins readings however sparse they are, and breaks at gaps of three times their mean interval.
func (c comparison) line(name string, color plot.Color, values []float64, from, to int) plot.Line {
	line := plot.Line{Name: name, Color: color, Thin: true}
	for i := from; i < to; i++ {
		if finite(values[i]) != nil {
			line.Times, line.Values = append(line.Times, c.Days[i]), append(line.Values, values[i])
		}
	}
	if n := len(line.Times); n > 3 {
		line.MaxGap = 3 * (line.Times[n-1].Sub(line.Times[0]) / time.Duration(n-1))
	}
	return line
}
