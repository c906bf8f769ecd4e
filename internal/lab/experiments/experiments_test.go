package experiments

import (
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/gaugewatch/gaugewatch/models/spectral"
)

func report(t *testing.T, s Settings, names ...string) string {
	t.Helper()
	var text strings.Builder
	chosen := slices.DeleteFunc(All(), func(e Experiment) bool { return !slices.Contains(names, e.Name) })
	if err := Report(&text, chosen, s); err != nil {
		t.Fatal(err)
	}
	return text.String()
}

func TestReportHoldsEveryTable(t *testing.T) {
	text := report(t, Settings{Seed: 1, Scale: 0.001}, "sequential", "spectral", "classification", "maps", "outliers")
	for _, want := range []string{
		"decay of γ", "Tables 3 to 6", "Tables 7 to 9", "Table 4.2", "Table 4.3", "Table 4.5", "Table 4.6",
		"Table 5.4", "Table 5.5", "Table 5.10", "Table 5.11", "Table 5.14: outliers\n\nSkipped: set GAUGEWATCH_DATA", " (30.8) |",
	} {
		if !strings.Contains(text, want) {
			t.Errorf("the report lacks %q", want)
		}
	}
	if strings.Contains(text, "NaN") {
		t.Errorf("the report holds a NaN:\n%s", text)
	}
}

func TestTablesDependOnTheSeedAndNotOnTheCores(t *testing.T) {
	s := Settings{Seed: 1, Scale: 0.02}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	one := report(t, s, "sequential")
	runtime.GOMAXPROCS(7)
	if seven := report(t, s, "sequential"); seven != one {
		t.Errorf("on one core:\n%s\non seven:\n%s", one, seven)
	}
	if s.Seed++; report(t, s, "sequential") == one {
		t.Error("another seed gives the same table")
	}
}

func TestMissingRecordsAreNamed(t *testing.T) {
	if _, err := outliers(Settings{Scale: 1, Data: t.TempDir()}); err == nil || !strings.Contains(err.Error(), "camels.csv.gz") {
		t.Errorf("got %v", err)
	}
}

// The expected rates come from an independent NumPy simulation.
func TestSequentialAndSpectralRates(t *testing.T) {
	const runs = 2000
	s := Settings{Seed: 1}
	decay, err := gammaDecay(s, runs, 100)
	if err != nil {
		t.Fatal(err)
	}
	expectRate(t, "γ < 0.05 at j = 100", decay, runs, 25, runs)
	found, _, err := detectionRates(s, runs, step(20, 30), spectral.Options{})
	if err != nil {
		t.Fatal(err)
	}
	expectRate(t, "a step from 20 to 30", found, runs, 89, runs)
}
