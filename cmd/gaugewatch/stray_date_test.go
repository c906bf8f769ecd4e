package main

import (
	"fmt"
	"math"
	"runtime"
	"strings"
	"testing"
	"time"
)

// Not parallel, since it counts all that the process allocates.
func TestAStrayDateCostsNoMoreThanAnotherRow(t *testing.T) {
	record := func(stray string) string {
		var rows strings.Builder
		rows.WriteString("date,discharge,control,precipitation,temperature\n")
		for i := range 300 {
			date := time.Date(2000, 1, 1+i, 0, 0, 0, 0, time.UTC).Format(time.DateOnly)
			if i == 150 {
				date = stray
			}
			fmt.Fprintf(&rows, "%s,%.2f,%.2f,%d,10\n", date, 5+math.Sin(float64(i*i)), 5+math.Cos(float64(i*i)), i%4)
		}
		return rows.String()
	}
	inFolderWith(t, map[string]string{
		"late.csv": record("9999-06-01"), "early.csv": record("0001-06-01"),
		"group.yaml": "groups: [{name: g, targets: [s/discharge], controls: [s/control]}]",
	})
	for line, want := range map[string]string{
		"analyze --by day": "of its daily means from",
		"design --by day --targets discharge --controls control --runs 0": "300 days in common",
		"model fit inflow": "over 250 years",
		"model fit algae":  "over 250 years",
		"replay --config group.yaml --report report.html": "Series:    4",
	} {
		for _, file := range []string{"late.csv", "early.csv"} {
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			got := gaugewatch(t, append(strings.Fields(line), file, "--station", "s")...)
			runtime.ReadMemStats(&after)
			// A day for each between the two dates would take 30 MB for one series alone.
			if megabytes := (after.TotalAlloc - before.TotalAlloc) >> 20; megabytes > 25 || !strings.Contains(got.stdout+got.stderr, want) {
				t.Errorf("%s %s allocated %d MB, and gave %+v", line, file, megabytes, got)
			}
			if !strings.Contains(got.stderr, file+": line 152 is dated ") {
				t.Errorf("%s %s does not name the row: %s", line, file, got.stderr)
			}
		}
	}
}
