package main

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/internal/offline/fit"
)

// simulatedLake writes monthly counts whose net growth rate follows a sine of temperature.
func simulatedLake(t *testing.T, header string, months int) string {
	t.Helper()
	rows := "time," + header + "\n"
	for month := range months {
		season := 2 * math.Pi * float64(month) / 12
		date := time.Date(2001, time.Month(1+month), 15, 0, 0, 0, 0, time.UTC).Format(time.DateOnly)
		rows += fmt.Sprintf("%s,%.3f,%.0f,7\n", date, 12+8*math.Sin(season), 5000*math.Exp(-2*math.Cos(season)))
	}
	path := filepath.Join(t.TempDir(), "lake.csv")
	if err := os.WriteFile(path, []byte(rows), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestAlgaeFitAndRun(t *testing.T) {
	lake := simulatedLake(t, "Water_Temp,Cyanobacteria,ph", 72)
	model, report := lake+".json", lake+".html"
	got := gaugewatch(t, "model", "fit", "algae", lake, "-o", model, "--report", report, "--json")
	var summary fit.Summary
	if err := json.Unmarshal([]byte(got.stdout), &summary); err != nil || summary.NashValidation == nil || *summary.NashValidation < 0.98 {
		t.Fatalf("got %+v, want a Nash near 1", got)
	}
	for _, want := range []string{"algae: cyanobacteria", "drivers: water_temp as temperature", "not used: ph"} {
		if !strings.Contains(got.stderr, want) {
			t.Errorf("%q lacks %q", got.stderr, want)
		}
	}
	if page, err := os.ReadFile(report); err != nil || !strings.Contains(string(page), "Net growth against water_temp") {
		t.Errorf("the report lacks the response to temperature: %v", err)
	}
	got = gaugewatch(t, "model", "run", model, lake)
	_, april, _ := strings.Cut(got.stdout, "simulated_cyanobacteria,2006-04-15T00:00:00Z,")
	var estimate float64
	if _, err := fmt.Sscan(april, &estimate); err != nil || math.Abs(estimate/5000-1) > 0.1 {
		t.Errorf("April's estimate is %g, want about 5000: %v, %s", estimate, err, got.stderr)
	}
	got = gaugewatch(t, "model", "run", model, simulatedLake(t, "other,cyanobacteria,ph", 3))
	if got.code != 1 || !strings.Contains(got.stderr, "there is no water_temp") {
		t.Errorf("a record without the driver gave %+v", got)
	}
}

func TestAlgaeFitExplainsRefusals(t *testing.T) {
	for _, c := range []struct {
		header     string
		months     int
		flag, want string
	}{
		{"temperature,algae,ph", 12, "", "use a longer record"},
		{"temperature,other,algae", 72, "", "never changes"},
		{"temperature,other,ph", 72, "", "with --algae"},
		{"temperature,algae,ph", 72, "--algae=diatoms", "with --algae"},
		{"other,algae,ph", 72, "", "name a driver"},
		{"temperature,algae,ph", 72, "--form=settling", "needs flow or level"},
		{"temperature,algae,ph", 72, "--form=other", "is none of"},
	} {
		lake := simulatedLake(t, c.header, c.months)
		got := gaugewatch(t, append([]string{"model", "fit", "algae", lake, "-o", lake + ".json"}, strings.Fields(c.flag)...)...)
		if got.code == 0 || !strings.Contains(got.stderr, c.want) {
			t.Errorf("%+v gave %+v", c, got)
		}
	}
}
