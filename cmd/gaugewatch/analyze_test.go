package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gaugewatch/gaugewatch/internal/lab/records"
)

func TestAnalyzeDatesTheNilesDrop(t *testing.T) {
	path := records.Path(t, "annual/nile.csv")
	if got := gaugewatch(t, "analyze", path); got.code != 0 || !strings.Contains(got.stdout, "fell from 1098 to 850 (-23%) in 1899") {
		t.Errorf("got %+v", got)
	}
	var report struct {
		Series []struct {
			Verdict string
			Shifts  []struct{ Date, Time string }
		}
	}
	err := json.Unmarshal([]byte(gaugewatch(t, "analyze", path, "--json").stdout), &report)
	if got := fmt.Sprint(report.Series); err != nil || got != "[{shift [{1899 1899-01-01T00:00:00Z}]}]" {
		t.Errorf("got %s, %v", got, err)
	}
}

// steppedFile has 20 years of simulated monthly values: one series steps up in October 2010, and one is stuck.
func steppedFile(t *testing.T) string {
	text := "time,<b>flow,stuck\n"
	for i := range 240 {
		level := 100 + i*37%11
		if i >= 129 {
			level += 50
		}
		text += fmt.Sprintf("%d-%02d-01,%d,7\n", 2000+i/12, 1+i%12, level)
	}
	path := filepath.Join(t.TempDir(), "site.csv")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestAnalyzeAggregatesAndWritesAReport(t *testing.T) {
	path := steppedFile(t)
	got := gaugewatch(t, "analyze", path, "--statistic", "max", "--first-month", "10", "--details", "--report", path+".html")
	for _, want := range []string{"from 110 to 160 (+45%) in water year 2011", "site/stuck: Not tested: all 19 annual maxima are 7"} {
		if got.code != 0 || !strings.Contains(got.stdout, want) {
			t.Errorf("no %q in %+v", want, got)
		}
	}
	page, err := os.ReadFile(path + ".html")
	if text := string(page); err != nil || !strings.Contains(text, "<svg") || !strings.Contains(text, "site/&lt;b&gt;flow") || strings.Contains(text, "<b>") {
		t.Errorf("the report is %s, %v", page, err)
	}
}

func TestAnalyzeRefusals(t *testing.T) {
	path := steppedFile(t)
	for _, c := range []struct {
		flags []string
		code  int
		want  string
	}{
		{[]string{"--series", "st*k"}, 1, "no series could be tested"},
		{[]string{"--series", "stuck,stage"}, 2, `"stage" matches none of site/<b>flow, site/stuck`},
		{[]string{"--by", "week"}, 2, "use auto, year"},
		{[]string{"--level", "5"}, 2, "0.001 to 0.5"},
		{[]string{"--level", "0"}, 2, "above 0"},
		{[]string{"--first-month", "13"}, 2, "1 to 12"},
		{[]string{"--report", path}, 2, "would overwrite"},
		{[]string{"--report", "-", "--json"}, 2, "cannot share"},
		{[]string{"--report", filepath.Join(path, "x.html")}, 1, "cannot write --report"},
	} {
		if got := gaugewatch(t, append([]string{"analyze", path}, c.flags...)...); got.code != c.code || !strings.Contains(got.stderr, c.want) {
			t.Errorf("%v gave exit %d and %q, want %d and %q", c.flags, got.code, got.stderr, c.code, c.want)
		}
	}
}
