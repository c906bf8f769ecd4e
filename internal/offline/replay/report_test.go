package replay

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/engine"
	"github.com/gaugewatch/gaugewatch/internal/offline/plot"
)

func hour(i int) time.Time { return time.Date(2020, 1, 1, i, 0, 0, 0, time.UTC) }

func graded(station string, at time.Time, value float64) detector.Grade {
	return detector.Grade{Reading: detector.Reading{Station: station, Variable: "x", Time: at, Value: value}, Flag: detector.Pass}
}

func reportOf(t *testing.T, settings string, readings []ingest.Observation) string {
	t.Helper()
	parsed, err := config.Parse("test.yaml", []byte(settings))
	if err != nil {
		t.Fatal(err)
	}
	var page strings.Builder
	_, err = Run(t.Context(), func(visit func(ingest.Observation) error) error {
		for _, o := range readings {
			if err := visit(o); err != nil {
				return err
			}
		}
		return nil
	}, Options{Config: parsed, Now: hour(1e6), Report: &page})
	if err != nil {
		t.Fatal(err)
	}
	return page.String()
}

func wantIn(t *testing.T, page string, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if !strings.Contains(page, text) {
			t.Errorf("the page lacks %q", text)
		}
	}
}

func TestReportShowsIncidentsAndGroupsAndKeepsNamesAsText(t *testing.T) {
	var readings []ingest.Observation
	for i, value := range []float64{1, 9, math.NaN(), 1} {
		readings = append(readings, ingest.Observation{Station: "<script>", Variable: "x", Unit: "<b>", Time: hour(i), Value: value})
	}
	page := reportOf(t, `{defaults: {limits: {high: 4}}, groups: [{name: g, targets: ["<script>/x"], controls: [absent/x]}]}`, readings)
	wantIn(t, page, "&lt;script&gt;/x</a></td><td>4</td><td>1</td>", "<td>"+formatTime(hour(1))+"\n", "<td>range\n", `class="span`,
		"<h2>Group g</h2>", "had no readings: absent/x", "still learning")
	if strings.Contains(page, "<script") || strings.Contains(page, "<b>") || strings.Contains(page, "NaN") {
		t.Errorf("the page has markup from a name, or a NaN:\n%s", page)
	}
}

func TestReportOfManySeriesSaysWhatItLeavesOut(t *testing.T) {
	var readings []ingest.Observation
	for i := range 2100 {
		readings = append(readings, ingest.Observation{Station: fmt.Sprintf("s%04d", i), Variable: "x", Time: hour(0), Value: float64(i)})
	}
	page := reportOf(t, "defaults: {limits: {high: 2098}}", readings)
	wantIn(t, page, "Of 2100 series, 2000 are listed and 200 plotted", "<h2>s2099/x</h2>")
	if got := strings.Count(page, "<figure>"); got != 200 {
		t.Errorf("got %d plots", got)
	}
}

func TestHistoryIsBounded(t *testing.T) {
	h := newHistory()
	var result engine.Result
	for i := range 5000 {
		result.Grades = append(result.Grades, graded("long", hour(i), float64(i)), graded(fmt.Sprint(i), hour(i), 0))
		event := alerts.Event{ID: fmt.Sprint(i), State: alerts.Firing, Series: []string{"long/x"}}
		resolved := event
		resolved.State = alerts.Resolved
		result.Events = append(result.Events, event, event, resolved)
	}
	h.add(&result)
	long := h.series[seriesKey{"long", "x"}]
	if room := cap(long.trace.buckets); room*len(h.series) > mostBuckets || long.incidents != 5000 || len(long.kept) != mostIncidentsPerEntry || len(h.open) != 0 {
		t.Errorf("room for %d buckets; %d of %d incidents kept, %d open", room, len(long.kept), long.incidents, len(h.open))
	}
}

func TestChartsKeepPeaksAndFlagsAndAreNotFlattened(t *testing.T) {
	for name, c := range map[string]struct {
		readings, wildEvery int
	}{"one wild value": {100_000, 99_999}, "many": {100_000, 1000}, "a short record": {8, 7}} {
		var tr trace
		for i := range c.readings {
			g := graded("a", hour(i), math.Sin(float64(i)))
			if i == 3 {
				g.Reading.Value, g.Flag = -3, detector.Suspect
			} else if i%c.wildEvery == 5 && i < c.readings-1 {
				g.Reading.Value = 1e30
			}
			tr.add(&g, mostBucketsPerSeries)
		}
		chart, _ := tr.chart("a/x", "", time.Hour, nil)
		if values := chart.Lines[0].Values; slices.Min(values) != -3 || slices.Max(values) > 1.5 || len(values) > 2*mostBucketsPerSeries {
			t.Errorf("%s: %d values from %g to %g", name, len(values), slices.Min(values), slices.Max(values))
		}
		if first := chart.Markers[0]; first.Name != "Suspect" || !first.Time.Equal(hour(3)) ||
			!slices.ContainsFunc(chart.Markers, func(m plot.Marker) bool { return m.Ring && strings.HasPrefix(m.Tip, "1e+30") }) {
			t.Errorf("%s: the markers are %+v", name, chart.Markers)
		}
	}
}

func TestAMisdatedReadingDoesNotSqueezeAChart(t *testing.T) {
	var tr trace
	for i := range 500 {
		g := graded("a", hour(i), 1)
		if i == 100 {
			g.Reading.Time = time.Unix(0, 0)
		}
		tr.add(&g, mostBucketsPerSeries)
	}
	if chart, notes := tr.chart("a/x", "", time.Hour, nil); len(chart.Lines[0].Times) != 499 || len(notes) != 1 || !strings.Contains(notes[0], "1970") {
		t.Errorf("%d readings are plotted, with the notes %q", len(chart.Lines[0].Times), notes)
	}
}
