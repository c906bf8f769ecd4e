package simulate

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/offline/replay"
)

func sampleText(t *testing.T, now time.Time) string {
	t.Helper()
	var text strings.Builder
	if err := WriteSample(&text, now); err != nil {
		t.Fatal(err)
	}
	return text.String()
}

func sampleReadings(t *testing.T, now time.Time) (readings []ingest.Observation) {
	t.Helper()
	reader := csv.NewReader(strings.NewReader(sampleText(t, now)))
	reader.Comment = '#'
	rows, err := reader.ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, row := range rows[1:] {
		at, timeErr := time.Parse(time.RFC3339, row[2])
		value, valueErr := strconv.ParseFloat(row[3], 64)
		if timeErr != nil || valueErr != nil {
			t.Fatalf("cannot read %q", row)
		}
		readings = append(readings, ingest.Observation{Station: row[0], Variable: row[1], Time: at, Value: value, Unit: row[4]})
	}
	return readings
}

func TestTheSampleIsLabelledAndEndsAtThePresent(t *testing.T) {
	times := regexp.MustCompile(`,[-\d]+T[:\d]+Z,`)
	first := sampleText(t, time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC))
	if !strings.HasPrefix(first, "# Simulated") {
		t.Errorf("the file begins %.40q", first)
	}
	now := time.Date(2031, 7, 9, 13, 59, 59, 0, time.FixedZone("", 5*3600+45*60))
	if times.ReplaceAllString(sampleText(t, now), ",") != times.ReplaceAllString(first, ",") {
		t.Error("more than the times depends on the date")
	}
	readings := sampleReadings(t, now)
	if age := now.Sub(readings[len(readings)-1].Time); len(readings) != 3*14*96 || age < 0 || age >= Cadence {
		t.Errorf("%d readings, of which the last is %v old", len(readings), age)
	}
}

// The detectors divide the day by the clock, so each quarter of an hour is a case of its own.
func TestReplayFindsTheSamplesFaultsAtAnyTime(t *testing.T) {
	cfg, err := config.Parse("empty.yaml", nil)
	if err != nil {
		t.Fatal(err)
	}
	want := []string{
		"firing shift [sim-intake/turbidity] from day 9", "resolved shift [sim-intake/turbidity] from day 9",
		"firing flatline [sim-intake/conductivity] from day 11", "resolved flatline [sim-intake/conductivity] from day 11",
	}
	for quarter := range 96 {
		now := time.Date(2026, 1, 1+4*quarter, 0, 15*quarter, 0, 0, time.UTC)
		readings := sampleReadings(t, now)
		var lines bytes.Buffer
		_, err := replay.Run(t.Context(), func(visit func(ingest.Observation) error) error {
			for _, reading := range readings {
				if err := visit(reading); err != nil {
					return err
				}
			}
			return nil
		}, replay.Options{Config: cfg, Now: now, Alerts: &lines})
		if err != nil {
			t.Fatal(err)
		}
		var got []string
		for line := range bytes.Lines(lines.Bytes()) {
			var e alerts.Event
			if err := json.Unmarshal(line, &e); err != nil {
				t.Fatal(err)
			}
			got = append(got, fmt.Sprintf("%s %s %s from day %.0f", e.State, e.Kind, e.Series, e.Onset.Sub(readings[0].Time).Hours()/24))
		}
		// An incident that escalates fires twice.
		if got = slices.Compact(got); !slices.Equal(got, want) {
			t.Fatalf("at %v replay gives %q, want %q", now, got, want)
		}
	}
}
