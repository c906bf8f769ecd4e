package plot

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"
)

func hours(n int) []time.Time {
	times := make([]time.Time, n)
	for i := range times {
		times[i] = time.Date(2020, 1, 1, i, 0, 0, 0, time.UTC)
	}
	return times
}

func html(t *testing.T, section Section) string {
	t.Helper()
	var out strings.Builder
	if err := (Report{Title: section.Title, Sections: []Section{section}}).Write(&out); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestTextStaysText(t *testing.T) {
	const text = `"><script>x</script>`
	times, values := hours(2), []float64{1, 2}
	got := html(t, Section{Title: text, Text: []string{text}, Warnings: []string{text},
		Tables: []Table{{Caption: text, Header: []string{text}, Rows: [][]string{{text}}, Linked: true}, {Caption: text, Folded: true}}, Notes: []string{text},
		Charts: []Chart{{Title: text, Unit: text,
			Lines:   []Line{{Name: text, Times: times, Values: values}},
			Bands:   []Band{{Name: text, Times: times, Low: values, High: values}},
			Spans:   []Span{{Name: text, Tip: text, From: times[0], To: times[1]}},
			Markers: []Marker{{Name: text, Tip: text, Time: times[0]}}}}})
	if escaped := strings.Count(got, "&lt;script&gt;"); strings.Contains(got, "<script") || escaped != 19 {
		t.Errorf("the text was escaped in %d of 19 places:\n%s", escaped, got)
	}
}

func TestGapsBreakLinesAndBands(t *testing.T) {
	times, values := hours(5), []float64{0, 1, math.NaN(), 1, 0}
	got := html(t, Section{Charts: []Chart{{
		Lines: []Line{{Times: times, Values: values}, {Times: []time.Time{times[0], times[4]}, Values: values[:2], MaxGap: time.Hour}},
		Bands: []Band{{Times: times, Low: make([]float64, 5), High: values}}}}})
	for _, want := range []string{`"M0.0 1000 250.0 0 M750.0 0 1000.0 1000 "`, `"M0.0 1000 h1M1000.0 0 h1"`, `"M0.0 1000 250.0 0 250.0 1000 0.0 1000 ZM750.0 0 `} {
		if !strings.Contains(got, want) {
			t.Errorf("no path %s in\n%s", want, got)
		}
	}
}

func TestThinningKeepsPeaks(t *testing.T) {
	values := make([]float64, 200_001)
	for i := range values {
		if values[i] = math.Sin(float64(i)); i%3 == 0 {
			values[i] = math.NaN()
		}
	}
	values[50_000], values[100_000] = 10, -10
	got := html(t, Section{Charts: []Chart{{Lines: []Line{{Times: hours(len(values)), Values: values}}}}})
	if len(got) > 30_000 || !strings.Contains(got, " 250.0 0 ") || !strings.Contains(got, " 500.0 1000 ") {
		t.Errorf("a page of %d bytes is too long, or has lost a peak", len(got))
	}
}

func TestDegenerateCharts(t *testing.T) {
	for _, values := range [][]float64{nil, {0}, {5, 5}, {math.NaN(), math.Inf(1)}, {1e30, -1e30}, {1, 1 + 1e-15}, {0, 5e-324}} {
		got := html(t, Section{Charts: []Chart{{Lines: []Line{{Times: hours(len(values)), Values: values}}}}})
		if strings.Contains(got, "NaN") || strings.Contains(got, "Inf") {
			t.Errorf("%v gave\n%s", values, got)
		}
	}
	if _, err := draw(Chart{Lines: []Line{{Times: hours(2)}}}); err == nil {
		t.Error("times without values were accepted")
	}
}

func TestTicks(t *testing.T) {
	start := seconds(time.Date(2020, 1, 1, 20, 0, 0, 0, time.UTC))
	after := func(hours float64) []tick { return axis{start, start + hours*3600}.timeTicks(time.UTC) }
	for want, ticks := range map[string][]tick{
		"400|600|800|1000|1200|1400":                   (&axis{456, 1370}).valueTicks(),
		"-0.1|0|0.1|0.2|0.3|0.4":                       (&axis{-0.03, 0.33}).valueTicks(),
		"5M|10M|15M|20M|25M":                           (&axis{6e6, 24e6}).valueTicks(),
		"1 Jan 20:00|22:00|2 Jan|02:00|04:00":          after(9),
		"3 Jan 2020|5 Jan|7 Jan|9 Jan":                 after(9 * 24),
		"Apr 2020|Jul 2020|Oct 2020|Jan 2021|Apr 2021": after(500 * 24),
		"2040|2060|2080|2100":                          after(99 * 365 * 24),
	} {
		var labels []string
		for _, tick := range ticks {
			labels = append(labels, tick.Label)
		}
		if !slices.Equal(labels, strings.Split(want, "|")) {
			t.Errorf("got %q, want %s", labels, want)
		}
	}
}
