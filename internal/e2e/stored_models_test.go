package e2e

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/models/maps"
)

// Each archive of this kind has model files, with the drivers in weather.csv and what
// "model run" made of them; and calibrated maps, with their scores of one window.
const storedModels = "testdata/stored/models"

// storedTolerance is relative. It allows for a processor that fuses a multiplication and an addition.
const storedTolerance = 1e-6

// simulatedWatershed has a row every so many days. The discharge is a linear reservoir's, and the algae follow the season.
func simulatedWatershed(days, every int) string {
	random, flow := rand.New(rand.NewPCG(1, 1)), 1.0
	rows := []byte("time,precipitation,temperature,light,discharge,algae\n")
	for day := range days {
		rain, season := max(0, 8*random.NormFloat64()), 2*math.Pi*float64(day)/365
		if flow += (0.4*rain - flow) / 8; day%every == 0 {
			rows = fmt.Appendf(rows, "%s,%.1f,%.1f,%.0f,%.3f,%.0f\n", time.Date(2001, 1, 1+day, 0, 0, 0, 0, time.UTC).Format(time.DateOnly),
				rain, 9+11*math.Sin(season)+random.NormFloat64(), 200+150*math.Sin(season+0.4), flow, 5000*math.Exp(-2*math.Cos(season)))
		}
	}
	return string(rows)
}

// runModel returns the rows that a model file gives for the archive's weather.
func runModel(t *testing.T, model string) []string {
	var rows []string
	for line := range strings.Lines(command(t, 0, "model", "run", model, filepath.Join(filepath.Dir(model), "weather.csv"))) {
		if strings.HasPrefix(line, "weather,") {
			rows = append(rows, strings.TrimSpace(line))
		}
	}
	return rows
}

// scoreWindow has a calibrated map judge a rise with a step and a spike in it.
func scoreWindow(t *testing.T, path string) []float64 {
	model, err := maps.Read(strings.NewReader(bytesOf(t, path)))
	check(t, err)
	window := make([]float64, model.Spec().Length*model.Spec().Variates)
	for i := range window {
		window[i] = float64(i*i%7 + i/3 + 9*min(1, i/20))
	}
	window[2] += 8
	s, err := model.Score(window)
	check(t, err)
	return []float64{s.Kohonen.Amplitude, s.Kohonen.Size, s.Kohonen.Location, s.CMeans.Amplitude, s.CMeans.Size, s.CMeans.Location}
}

func filesIn(t *testing.T, root, pattern string) []string {
	paths, err := filepath.Glob(filepath.Join(root, pattern))
	if err != nil || len(paths) == 0 {
		t.Fatalf("the archive has no %s: %v", pattern, err)
	}
	return paths
}

func TestWriteStoredModels(t *testing.T) {
	archive, root := newArchive(t, storedModels), t.TempDir()
	check(t, os.WriteFile(filepath.Join(root, "weather.csv"), []byte(simulatedWatershed(400, 1)), 0o600))
	daily, fortnightly := writeFile(t, "sim-basin.csv", simulatedWatershed(4*365, 1)), writeFile(t, "sim-lake.csv", simulatedWatershed(6*365, 14))
	for name, args := range map[string][]string{
		"inflow-s1":         {"inflow", daily, "--generations", "5"},
		"inflow-h3":         {"inflow", daily, "--generations", "5", "--variant", "H3", "--hydrograph", "triangle", "--snowmelt", "ripening"},
		"algae-mechanistic": {"algae", fortnightly, "--form", "mechanistic"},
		"algae-energy":      {"algae", fortnightly, "--form", "energy"},
	} {
		model := filepath.Join(root, name+".model.json")
		command(t, 0, append([]string{"model", "fit", "--output", model}, args...)...)
		saveJSON(t, model+".want", runModel(t, model))
	}
	for _, spec := range []string{"--anomaly outlier", "--anomaly shift", "--anomaly trend", "--anomaly shift --variates 2"} {
		command(t, 0, append([]string{"calibrate", "--sets", "2", "--side", "4", "--output", root}, strings.Fields(spec)...)...)
	}
	for _, path := range filesIn(t, root, "*.gwmap") {
		saveJSON(t, path+".want", scoreWindow(t, path))
	}
	pack(t, root, archive)
}

func nearStored(got, want float64) bool {
	return math.Abs(got-want) <= storedTolerance*max(math.Abs(want), 0.01)
}

func TestStoredModelsSimulateAsTheyDid(t *testing.T) {
	t.Parallel()
	forEachArchive(t, storedModels, func(t *testing.T, root string) {
		split := func(row string) (string, float64) {
			at := strings.LastIndexByte(row, ',')
			value, err := strconv.ParseFloat(row[at+1:], 64)
			if err != nil {
				return row, 0 // a day that cannot be simulated has no value
			}
			return row[:at], value
		}
		for _, model := range filesIn(t, root, "*.model.json") {
			got, want := runModel(t, model), loadJSON[[]string](t, model+".want")
			if len(got) != len(want) || len(want) == 0 {
				t.Fatalf("%s gives %d rows, want %d", filepath.Base(model), len(got), len(want))
			}
			for i := range want {
				gotDay, gotValue := split(got[i])
				if wantDay, wantValue := split(want[i]); gotDay != wantDay || !nearStored(gotValue, wantValue) {
					t.Errorf("%s gives %s, want %s", filepath.Base(model), got[i], want[i])
					break
				}
			}
		}
	})
}

func TestStoredMapsScoreAsTheyDid(t *testing.T) {
	t.Parallel()
	forEachArchive(t, storedModels, func(t *testing.T, root string) {
		for _, path := range filesIn(t, root, "*.gwmap") {
			if got, want := scoreWindow(t, path), loadJSON[[]float64](t, path+".want"); !slices.EqualFunc(got, want, nearStored) {
				t.Errorf("%s scores %v, want %v", filepath.Base(path), got, want)
			}
		}
	})
}

func TestStoredModelsServeInAConfig(t *testing.T) {
	t.Parallel()
	forEachArchive(t, storedModels, func(t *testing.T, root string) {
		config := filepath.Join(root, "config.yaml")
		check(t, os.WriteFile(config, []byte(`defaults: {stale_after: never, models: [outlier-5x1.gwmap, shift-30x1.gwmap, trend-30x1.gwmap]}
watersheds: [{series: model/flow, file: inflow-s1.model.json, precipitation: weather/precipitation, temperature: weather/temperature, warm_up: 30d}]
`), 0o600))
		d := startDaemon(t, "--config", config)
		command(t, 0, "publish", "--nats-url", d.natsURL, filepath.Join(root, "weather.csv"))
		if _, yields := d.settle()[`series_flag{station="model",variable="flow"}`]; !yields {
			t.Error("the watershed model yields no readings")
		}
		d.stop()
	})
}
