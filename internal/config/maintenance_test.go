package config

import (
	"slices"
	"strings"
	"testing"
	"time"
)

func TestMaintenanceWindows(t *testing.T) {
	c, err := Parse("c.yaml", []byte(`
maintenance:
  - {station: 0340, variable: ph, start: 2025-06-01 08:00-06:00, duration: 90m, comment: new cell}
  - station: 0340
    start: 2025-06-01T14:00:00Z
    end: 2025-06-02T00:00:00Z
`))
	if err != nil {
		t.Fatal(err)
	}
	start := time.Date(2025, 6, 1, 14, 0, 0, 0, time.UTC)
	if w := c.Maintenance[0]; w.Subject() != "0340/ph" || !w.Start.Equal(start) || w.End.Sub(start) != 90*time.Minute || w.ID == c.Maintenance[1].ID {
		t.Errorf("got %+v", c.Maintenance)
	}
	if stored, err := FromBundle(c.Bundle()); err != nil || !slices.Equal(stored.Maintenance, c.Maintenance) {
		t.Errorf("stored as %+v: %v", stored, err)
	}

	for entry, want := range map[string]string{
		`{station: a, start: 2025-06-01T08:00:00, duration: 1h}`:              "line 1: maintenance[1].start: \"2025-06-01T08:00:00\" is not a time with an offset",
		`{station: a, duration: 1h}`:                                          "start is missing",
		`{start: 2025-06-01T08:00:00Z, duration: 1h}`:                         "station is missing",
		`{station: a, start: 2025-06-01T08:00:00Z}`:                           "either end or duration",
		`{station: a, start: 2025-06-01T08:00Z, end: 2025-06-01T08:00Z}`:      "must be after the start",
		`{station: a, variable: "*", start: 2025-06-01T08:00Z, duration: 1h}`: "not patterns",
	} {
		if _, err := Parse("c.yaml", []byte("maintenance: ["+entry+"]")); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", entry, err, want)
		}
	}
}
