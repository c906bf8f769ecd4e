package main

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/gaugewatch/gaugewatch/internal/offline/fit"
)

// writeBasin writes four years of a simulated linear reservoir from 2001 to basin.csv, each day
// as row has it, and returns the discharge.
func writeBasin(t *testing.T, row func(date string, rain, warmth, flow float64) string) (discharge []float64) {
	t.Helper()
	random, flow := rand.New(rand.NewPCG(1, 1)), 1.0
	text := []byte("time,precipitation,temperature,discharge\n")
	for i := range 4 * 365 {
		rain := float64(max(0, random.IntN(50)-30))
		flow += (0.4*rain - flow) / 8
		date := time.Date(2001, 1, 1+i, 0, 0, 0, 0, time.UTC).Format(time.DateOnly)
		text, discharge = append(text, row(date, rain, float64(5+5*random.IntN(3)), flow)...), append(discharge, flow)
	}
	if err := os.WriteFile("basin.csv", text, 0o600); err != nil {
		t.Fatal(err)
	}
	return discharge
}

func basinRow(date string, rain, warmth, flow float64) string {
	return fmt.Sprintf("%s,%g,%g,%g\n", date, rain, warmth, flow)
}

func fitBasin(t *testing.T, args ...string) (summary fit.Summary) {
	t.Helper()
	got := gaugewatch(t, append([]string{"model", "fit", "inflow", "--json"}, args...)...)
	if err := json.Unmarshal([]byte(got.stdout), &summary); got.code != 0 || err != nil || !strings.Contains(got.stdout, `"nash_validation"`) {
		t.Fatalf("got %+v", got)
	}
	return summary
}

func runBasin(t *testing.T, args ...string) (values []float64) {
	t.Helper()
	got := gaugewatch(t, append([]string{"model", "run", "basin.model.json", "basin.csv"}, args...)...)
	for _, line := range strings.Fields(got.stdout) {
		if value, err := strconv.ParseFloat(line[strings.LastIndex(line, ",")+1:], 64); err == nil {
			values = append(values, value)
		}
	}
	if got.code != 0 || len(values) != 4*365 {
		t.Fatalf("got %d values and %s", len(values), got.stderr)
	}
	return values
}

func TestInflowModelIsFittedReportedAndRun(t *testing.T) {
	t.Chdir(t.TempDir())
	observed := writeBasin(t, basinRow)
	args := []string{"basin.csv", "--area", "50", "--generations", "20", "--validate-from", "2004-01-01", "--report", "basin.html"}
	summary := fitBasin(t, args...)
	simulated := runBasin(t)
	nash := stat.RSquaredFrom(simulated[3*365:], observed[3*365:], nil)
	if nash < 0.8 || math.Abs(nash-*summary.NashValidation) > 1e-9 || summary.Calibration.From != "2002-01-01" {
		t.Errorf("the run has Nash %g, and the fit says %g after scoring from %s", nash, *summary.NashValidation, summary.Calibration.From)
	}
	page, _ := os.ReadFile("basin.html")
	for _, want := range []string{"Unseen years", "persistence", "percolation_rate"} {
		if !strings.Contains(string(page), want) {
			t.Errorf("the report lacks %q", want)
		}
	}

	// Neither the fit nor the run may read the unseen discharge. Units and cadence must not matter either.
	writeBasin(t, func(date string, rain, warmth, flow float64) string {
		if date >= "2004" {
			flow *= 3
		}
		return basinRow(date+"T06:00:00Z", rain/2, warmth-1, flow) + basinRow(date+"T18:00:00Z", rain/2, warmth+1, flow)
	})
	fitBasin(t, args...)
	writeBasin(t, func(date string, rain, warmth, _ float64) string { return basinRow(date, rain/25.4, warmth*1.8+32, 0) })
	for i, value := range runBasin(t, "--unit", "precipitation=in", "--unit", "temperature=°F") {
		if math.Abs(value-simulated[i]) > 1e-9 {
			t.Fatalf("day %d changed from %g to %g", i, simulated[i], value)
		}
	}
}

func TestModelCommandExplainsBadInput(t *testing.T) {
	t.Chdir(t.TempDir())
	writeBasin(t, basinRow)
	for args, want := range map[string]string{
		"fit river basin.csv":                             "must be followed by",
		"fit inflow basin.csv --variant S2":               "SV, H1, H3 and S1",
		"fit inflow basin.csv --area 0":                   "above 0",
		"fit inflow basin.csv --validate-from soon":       "neither a date",
		"fit inflow basin.csv --validate-from 2030-01-01": "2004-12-30",
		"fit inflow basin.csv --validate-from 2002-03-01": "a fit needs 365",
		"fit inflow basin.csv -o basin.csv":               "overwrite an input",
		"fit inflow basin.csv -o nowhere/basin.json":      "cannot write --output",
		"fit inflow basin.csv --rename discharge=stage":   "--rename OLD=discharge",
		"fit inflow basin.csv --unit discharge=ft":        "none of m3/s",
		"fit inflow basin.csv --unit temperature=K":       "on 2001-01-01",
		"run basin.csv basin.csv":                         "not a model file",
	} {
		if got := gaugewatch(t, strings.Fields("model "+args)...); got.code == 0 || !strings.Contains(got.stderr, want) {
			t.Errorf("%s gave %+v, want %q", args, got, want)
		}
	}
}
