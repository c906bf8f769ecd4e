package main

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gaugewatch/gaugewatch/models/maps"
)

func TestCalibrateWritesAModel(t *testing.T) {
	path := filepath.Join(t.TempDir(), "new", "trend-30x2.gwmap")
	got := gaugewatch(t, "calibrate", "--anomaly=trend", "--variates=2", "--sets=1", "--side=2", "-o", filepath.Dir(path))
	if got.code != 0 || got.stdout != path+"\n" || strings.Count(got.stderr, "\n") != 4 || !strings.HasSuffix(got.stderr, "calibrating trend-30x2: 100%\n") {
		t.Fatalf("got %+v", got)
	}
	file, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	model, err := maps.Read(bytes.NewReader(file))
	if err != nil || model.Spec() != (maps.Spec{Anomaly: maps.Trend, Length: 30, Variates: 2}) {
		t.Errorf("got %v and %v", model, err)
	}
}

func TestCalibrateRejectsWrongFlags(t *testing.T) {
	for flags, want := range map[string]string{
		"--anomaly=spike":  "use outlier, shift or trend",
		"--length=30":      "4 to 10, not 30",
		"--sets=99":        "sets must be 1 to 32",
		"--side=1":         "side must be 2 to 32",
		"--threads=-1":     "threads must be positive",
		"--all --length=7": "[all length]",
	} {
		got := gaugewatch(t, append([]string{"calibrate", "-o", t.TempDir()}, strings.Fields(flags)...)...)
		if got.code != 2 || !strings.Contains(got.stderr, want) {
			t.Errorf("%s gave %+v, want %q", flags, got, want)
		}
	}
}

func TestCalibrateRefusesAFileAsItsFolder(t *testing.T) {
	if got := gaugewatch(t, "calibrate", "-o", gaugeFile(t, "taken", "")); got.code != 1 || !strings.Contains(got.stderr, "choose another --output") {
		t.Errorf("got %+v", got)
	}
}
