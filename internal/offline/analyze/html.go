package analyze

import (
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/gaugewatch/gaugewatch/internal/offline/plot"
)

// WriteHTML writes the report as one page with plots. source names what was analyzed.
func (r *Report) WriteHTML(w io.Writer, source string) error {
	page := plot.Report{Title: "Shifts and trends in " + source}
	results := r.results()
	if len(results) > 1 {
		page.Sections = append(page.Sections, plot.Section{Tables: []plot.Table{r.overview()}})
	}
	for _, result := range results {
		section := plot.Section{Title: result.Name, Text: []string{result.Summary}, Warnings: result.Warnings}
		if result.Verdict != Untested {
			section.Text = append(section.Text, strings.Join(result.details(), " "))
			section.Charts = []plot.Chart{result.valueChart(), result.spectralChart()}
			section.Tables = []plot.Table{result.testTable()}
		}
		page.Sections = append(page.Sections, section)
	}
	page.Sections = append(page.Sections, plot.Section{Text: r.footnotes()})
	return page.Write(w)
}

// longestStep is the time between neighbours beyond which a plotted line breaks.
func (s *series) longestStep(values int) time.Duration {
	return time.Duration(min(1.6*s.step*float64(values), 200*year) * float64(time.Second))
}

func (r Result) valueChart() plot.Chart {
	c, s := r.curves, r.curves.series
	title := strings.ToUpper(r.Values.Kind[:1]) + r.Values.Kind[1:]
	if len(r.Values.CyclesRemoved) > 0 {
		title += ", less their " + strings.Join(r.Values.CyclesRemoved, " and ") + " cycle"
	}
	fit := map[Verdict]string{NoChange: "Mean", Shifted: "Levels", Trending: "Sen's slope", ShiftAndTrend: "Trend and shift"}[r.Verdict]
	chart := plot.Chart{Title: title, Unit: r.Unit, Zone: s.zone, Lines: []plot.Line{
		{Name: "Values", Times: s.times, Values: s.values, MaxGap: s.longestStep(1)},
		{Name: "Adaptive forecast", Color: plot.Green, Dashed: true, Times: c.blockTimes, Values: c.forecast, MaxGap: s.longestStep(r.Values.Block)},
		{Name: fit, Color: plot.Orange, Times: s.times, Values: c.fitted},
	}}
	for _, shift := range r.Shifts {
		chart.Spans = append(chart.Spans, plot.Span{Name: "Shift", Color: plot.Red, From: shift.Time, To: shift.Time, Tip: "The level " + r.describeShift(shift)})
	}
	return chart
}

func (r Result) spectralChart() plot.Chart {
	c := r.curves
	chart := plot.Chart{Title: "Spectral test: the change in the spectrum, Δ/σ", Zone: c.series.zone, Lines: []plot.Line{
		{Name: "Δ/σ", Color: plot.Purple, Times: c.blockTimes, Values: c.ratio, MaxGap: c.series.longestStep(r.Values.Block)},
		{Name: "Calibrated threshold", Color: plot.Red, Dashed: true,
			Times: []time.Time{c.blockTimes[0], r.Values.To}, Values: []float64{c.ratioThreshold, c.ratioThreshold}},
	}}
	first := slices.IndexFunc(c.ratio, func(x float64) bool { return !math.IsNaN(x) })
	chart.Spans = []plot.Span{{Name: "First window, not tested", Color: plot.Grey, From: c.blockTimes[0], To: c.blockTimes[first]}}
	return chart
}
