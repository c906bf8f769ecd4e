package main

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/internal/lab/records"
)

// designAnswer is read apart from the command's own types, to pin the field names.
type designAnswer struct {
	Periods     float64            `json:"periods"`
	Equal       float64            `json:"periods_equal_weights"`
	Without     float64            `json:"periods_without_controls"`
	Single      map[string]float64 `json:"periods_single_station"`
	Weights     map[string]float64 `json:"weights"`
	Period      string
	Record      struct{ Length int }
	Selection   struct{ Exact bool }
	Reliability struct{ Size, Power float64 }
	Warnings    []string
	Config      string
}

func runDesign(t *testing.T, line string, more ...string) (answer designAnswer) {
	t.Helper()
	got := gaugewatch(t, append(strings.Fields("design --json "+line), more...)...)
	if err := json.Unmarshal([]byte(got.stdout), &answer); got.code != 0 || err != nil {
		t.Fatalf("%s gave %+v, %v", line, got, err)
	}
	return answer
}

func (a designAnswer) warnsOf(text string) bool {
	return strings.Contains(strings.Join(a.Warnings, "\n"), text)
}

// A target with a CV of 0.2, and a control correlated with it at 0.8.
const pairStats = `{"targets": ["creek"], "controls": ["fork"], "mean": [50, 7], "covariance": [[100, 16], [16, 4]]}`

func TestDesignMatchesClosedForms(t *testing.T) {
	const z95, z975, z80 = 1.6448536, 1.9599640, 0.8416212
	inFolderWith(t, map[string]string{"pair.json": pairStats})
	for flags, want := range map[string]float64{
		"":                                     z95 * z95 * 4 * 0.36,
		"--max-controls 0":                     z95 * z95 * 4,
		"--two-sided --power 0.8 --change 0.2": (z975 + z80) * (z975 + z80) * 0.36,
		"--alpha 0.025":                        z975 * z975 * 4 * 0.36,
		"--expected creek=-2":                  z95 * z95 * 25 * 0.36,
		"--targets FORK --controls creek":      z95 * z95 * 4 / 0.49 * 0.36,
	} {
		if got := runDesign(t, "--stats pair.json "+flags); math.Abs(got.Periods-want) > 1e-5 {
			t.Errorf("%q gave %v periods, want %v", flags, got.Periods, want)
		}
	}
	got := runDesign(t, "--stats pair.json")
	if alone := z95 * z95 * 4; math.Abs(got.Without-alone) > 1e-5 || math.Abs(got.Single["creek"]-alone) > 1e-5 || !got.warnsOf("--length") {
		t.Errorf("got %+v", got)
	}
	if got := runDesign(t, "--stats pair.json --length 12"); got.Reliability.Size < 0.08 || len(got.Warnings) > 0 {
		t.Errorf("twelve periods gave %+v, want a real size well above 0.05 and no warning", got)
	}
}

func TestDesignOnKochsApplication(t *testing.T) {
	path := records.Path(t, "design/koch-application-3.json")
	for _, c := range []struct {
		flags   string
		periods float64
		weights map[string]float64
	}{
		{"", 0.5748, map[string]float64{"yellow": 8.737, "piceance": 0.373, "north_fork": 4.078, "south_fork": -2.578}},
		{"--controls-sign nonnegative", 3.1203, map[string]float64{"yellow": 8.792, "piceance": 0.368, "north_fork": 1.860, "south_fork": 0}},
		{"--max-targets 1 --max-controls 1", 7.9353, map[string]float64{"yellow": 1, "north_fork": 1}},
	} {
		got := runDesign(t, c.flags, "--stats", path)
		for name, want := range c.weights {
			if math.Abs(got.Periods-c.periods) > 6e-5 || math.Abs(got.Weights[name]-want) > 6e-4 || len(got.Weights) != len(c.weights) {
				t.Fatalf("%q gave %+v", c.flags, got)
			}
		}
		if c.flags == "" && (math.Abs(got.Equal-19.192) > 6e-4 || !got.warnsOf("nearly singular")) {
			t.Errorf("got %+v", got)
		}
	}
}

// The expected figure is from trying every choice in NumPy.
func TestDesignSelectsAmongTheColoradoSites(t *testing.T) {
	got := runDesign(t, "--targets * --controls * --max-targets 3 --max-controls 3 --runs 0", records.Path(t, "annual/colorado-natural-flow.csv"))
	if !got.Selection.Exact || math.Abs(got.Periods-0.0082113) > 1e-7 || got.Period != "year" || !got.warnsOf("downstream") {
		t.Errorf("got %+v", got)
	}
}

// simulatedRiver is eight years of days. The creek follows the fork, with noise
// that has memory; the last columns are constant, mostly missing, and missing.
func simulatedRiver() string {
	random, memory := rand.New(rand.NewPCG(1, 2)), 0.0
	text := []byte("time,creek,fork: #2,stuck,brief,empty\n")
	for day := time.Date(2001, 1, 1, 0, 0, 0, 0, time.UTC); day.Year() < 2009; day = day.AddDate(0, 0, 1) {
		weather, brief := random.NormFloat64(), ""
		if memory = 0.7*memory + random.NormFloat64(); day.Year() == 2001 && day.YearDay() <= 2 {
			brief = fmt.Sprint(day.Day())
		}
		text = fmt.Appendf(text, "%s,%.3f,%.3f,0.1,%s,\n", day.Format(time.DateOnly), 20+3*weather+memory, 9+weather, brief)
	}
	return string(text)
}

func TestDesignFromRecords(t *testing.T) {
	inFolderWith(t, map[string]string{"river.csv": simulatedRiver(), "pair.json": pairStats})
	daily := runDesign(t, "river.csv --targets creek --controls fork*,river/stuck")
	// What the fork leaves is an AR(1) of variance 1/(1 − 0.7²), and the change is 2.
	if want := 1.645 * 1.645 / 0.51 / 4; math.Abs(daily.Periods/want-1) > 0.1 || daily.Period != "day" ||
		!daily.warnsOf("Serial correlation") || !daily.warnsOf("river/stuck never varies") {
		t.Errorf("got %+v, want about %v days and both warnings", daily, want)
	}
	for flags, length := range map[string]int{"--by month": 96, "--by year": 8, "--by year --first-month 7": 7} {
		if got := runDesign(t, "river.csv --targets creek --controls * --exclude brief,empty,stuck "+flags); got.Record.Length != length {
			t.Errorf("%q gave %+v, want %d periods", flags, got, length)
		}
	}
	for line, want := range map[string]string{"river.csv --targets creek --controls fork*": "river/fork: #2", "--stats pair.json --change -0.25": "creek/value"} {
		text := gaugewatch(t, strings.Fields("design "+line)...).stdout
		_, block, _ := strings.Cut(text, "add this to the config.\n")
		if err := os.WriteFile("pasted.yaml", []byte(block), 0o600); err != nil {
			t.Fatal(err)
		}
		if got := gaugewatch(t, "check-config", "pasted.yaml"); got.code != 0 || !strings.Contains(got.stdout, want) || !strings.Contains(text, "would show after") {
			t.Errorf("check-config gave %+v for\n%s", got, text)
		}
	}
}

func TestDesignExplainsWhatItCannotDo(t *testing.T) {
	inFolderWith(t, map[string]string{
		"river.csv": simulatedRiver(), "pair.json": pairStats,
		"short.csv": "time,a,b,c\n2001-01-01,1,2,3\n2002-01-01,2,1,5\n2003-01-01,4,4,4\n",
	})
	for _, c := range []struct {
		line string
		code int
		want string
	}{
		{"", 2, "--stats"},
		{"river.csv", 2, "--targets"},
		{"river.csv --stats pair.json", 2, "either"},
		{"river.csv --targets creek --by week", 2, "week"},
		{"--stats pair.json --change 0", 2, "--change"},
		{"--stats pair.json --alpha NaN", 2, "--alpha"},
		{"--stats pair.json --power 0.01", 2, "--power"},
		{"--stats pair.json --controls-sign up", 2, "nonnegative"},
		{"--stats pair.json --expected creek", 2, "yellow=0.2"},
		{"--stats pair.json --expected fork=1", 1, "choose from creek"},
		{"--stats pair.json --length 3", 1, "too short"},
		{"--stats river.csv", 1, "river.csv: line 1"},
		{"river.csv --targets crek", 1, "river/creek"},
		{"river.csv --targets river", 1, "could be any of"},
		{"river.csv --targets creek --controls creek", 1, "also a target"},
		{"river.csv --targets stuck", 1, "never varies"},
		{"river.csv --targets creek --controls brief", 1, "river/brief has the fewest, 2"},
		{"river.csv --targets creek --controls empty", 1, "river/empty has no values"},
		{"river.csv --targets brief --by year", 1, "cover no year"},
		{"short.csv --targets a --controls b,c", 1, "at least 5 common periods"},
	} {
		got := gaugewatch(t, slices.Concat([]string{"design"}, strings.Fields(c.line))...)
		if got.code != c.code || !strings.Contains(got.stderr, c.want) || got.stdout != "" {
			t.Errorf("%q gave %+v, want exit %d and %q", c.line, got, c.code, c.want)
		}
	}
}
