package engine

import (
	"cmp"
	"encoding/csv"
	"flag"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/internal/config/modelfile"
	"github.com/gaugewatch/gaugewatch/internal/lab/records"
	"github.com/gaugewatch/gaugewatch/models/inflow"
)

var (
	basin        = flag.String("basin", "01013500", "the real record that rating errors are planted in")
	generations  = flag.Int("generations", 60, "the length of the model's fit; 0 for the full one")
	ratingBudget = flag.String("budget", "1y", "the false-alert interval under which they are looked for")
)

const ratingConfig = `
defaults: {false_alert_interval: %[1]s}
groups:
  - {name: model, targets: [river/flow], controls: [model/flow], change: 0.3, false_alert_interval: %[1]s}
  - {name: no controls, targets: [river/flow], change: 0.3, false_alert_interval: %[1]s}
watersheds: [{series: model/flow, file: '%[2]s', precipitation: sky/rain, temperature: sky/air}]
`

// readBasin returns a record's first date and its consecutive days.
func readBasin(t *testing.T, name string) (first time.Time, days []inflow.Day) {
	text := must(os.ReadFile(records.Path(t, "watershed/"+name+".csv")))
	rows := must(csv.NewReader(strings.NewReader(string(text))).ReadAll())[1:]
	first = must(time.Parse(time.DateOnly, rows[0][0]))
	for i, row := range rows {
		if row[0] != first.AddDate(0, 0, i).Format(time.DateOnly) {
			t.Fatalf("a day is left out before %s", row[0])
		}
		number := func(column int) float64 { return must(strconv.ParseFloat(cmp.Or(row[column], "NaN"), 64)) }
		days = append(days, inflow.Day{Precipitation: number(1), Temperature: number(2), Discharge: number(3)})
	}
	return first, days
}

// openedOn counts the new incidents about the gauge, by group or else as "gauge".
func openedOn(h *host, observations []Observation) map[string]int {
	opened, known := map[string]int{}, map[string]bool{}
	for _, event := range h.Open() {
		known[event.ID] = true
	}
	for _, event := range h.feed(observations...).Events {
		if event.State == alerts.Firing && !known[event.ID] && (event.Topic == detector.TopicGroup || event.Topic == detector.TopicBehaviour && event.Station == "river") {
			known[event.ID] = true
			opened[cmp.Or(event.Group, "gauge")]++
		}
	}
	return opened
}

// docs/background/models.md gives the method and the figures.
func TestAModelCatchesRatingErrorsThatTheGaugeAloneMisses(t *testing.T) {
	const window = 90
	first, days := readBasin(t, *basin)
	unseen := int(time.Date(2005, 10, 1, 0, 0, 0, 0, time.UTC).Sub(first) / wholeDay)
	model, path := must(inflow.Fit(t.Context(), days[:unseen], inflow.Options{Generations: *generations})), filepath.Join(t.TempDir(), "model.json")
	if err := os.WriteFile(path, must(modelfile.Encode(modelfile.Inflow, model, nil)), 0o600); err != nil {
		t.Fatal(err)
	}
	stretch := func(from, to int, factor float64) (all []Observation) {
		for i, day := range days[from:to] {
			after := first.AddDate(0, 0, from+i).Sub(start)
			all = append(all, live("sky", "rain", after, day.Precipitation), live("sky", "air", after, day.Temperature), live("river", "flow", after, factor*day.Discharge))
		}
		return all
	}

	clean := newHost(t, fmt.Sprintf(ratingConfig, *ratingBudget, path), Options{})
	clean.budget = math.MaxInt
	clean.feed(stretch(0, unseen, 1)...)
	planted, caught, needless := 0, map[string]int{}, map[string]int{}
	for onset := unseen; onset+window <= len(days); onset += window {
		before := maps.Clone(clean.snapshots)
		anyway := openedOn(clean, stretch(onset, onset+window, 1))
		for method, count := range anyway {
			needless[method] += count
		}
		for _, factor := range []float64{0.7, 1.3} {
			faulty := &host{TB: t, Engine: clean.Engine, bundle: clean.bundle, snapshots: maps.Clone(before)}
			faulty.crash()
			planted++
			opened := openedOn(faulty, stretch(onset, onset+window, factor))
			found := func(method string) bool { return opened[method] > 0 && anyway[method] == 0 }
			for method := range opened {
				if found(method) {
					caught[method]++
				}
			}
			if found("gauge") || found("model") {
				caught["either"]++
			}
		}
	}
	years := float64(planted/2*window) / 365
	t.Logf("%d errors in %.1f years: caught %v; alerts on the untouched record %v", planted, years, caught, needless)
	if caught["model"] <= caught["no controls"] || caught["either"] <= caught["gauge"] {
		t.Error("the model should catch more than a group without controls, and add to what the gauge alone catches")
	}
	if allowed := years * 365 / (clean.Groups()[0].Budget.Hours() / 24); float64(needless["model"]) > 2*allowed {
		t.Errorf("the model raised %d alerts on the untouched record, where the budget allows about %.1f", needless["model"], allowed)
	}
}
