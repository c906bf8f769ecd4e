package e2e

import (
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/ingest"
)

func TestMendonsFrozenSondeStaysOpenUntilItMoves(t *testing.T) {
	t.Parallel()
	const untilApril, rawColumns = 90 * 96, 7
	froze, moved := time.Date(2019, 2, 7, 13, 30, 0, 0, time.UTC), time.Date(2019, 3, 13, 12, 0, 0, 0, time.UTC)
	file := writeRows(t, "Mendon.csv", readRecord(t, "logan/Mendon2019.csv.gz")[:untilApril], rawColumns)
	events := replay(t, writeFile(t, "config.yaml", "defaults: {stale_after: never}"), file)
	for variable, kind := range map[string]detector.Kind{
		"cond": detector.KindFlatline, "ph": detector.KindFlatline, "do": detector.KindFlatline, "temp": detector.KindStale,
	} {
		own := slices.DeleteFunc(slices.Clone(events), func(e alerts.Event) bool { return e.Variable != variable || e.Time.Before(froze) })
		end := slices.IndexFunc(own, func(e alerts.Event) bool { return e.State == alerts.Resolved })
		if end < 0 || own[0].Time.Sub(froze) > 6*time.Hour || !own[end].Time.Equal(moved) || own[end].Kind != kind || own[end].Ending != alerts.Recovered {
			t.Errorf("%s: want one %s incident from %v to %v, got %+v", variable, kind, froze, moved, own)
		}
	}
}

// hourly sends the steps in [from, to) of a simulated river at each station, with each value passed through edit.
func (d *daemon) hourly(from, to int, stations []string, edit func(station, variable string, step int, value float64) float64) {
	var readings []ingest.Observation
	for step := from; step < to; step++ {
		random, hour := rand.NewPCG(uint64(step), 11), float64(step)
		for _, station := range stations {
			for _, variable := range []string{"cond", "temp"} {
				noise := float64(random.Uint64()>>11)/(1<<53) - 0.5
				value := math.Round(100*(300+6*math.Sin(2*math.Pi*hour/24)+3*math.Sin(hour/130)+2*noise)) / 100
				readings = append(readings, ingest.Observation{Station: station, Variable: variable, Time: storedTime(step), Value: edit(station, variable, step, value)})
			}
		}
	}
	d.send("gauge.obs.simulated", string(encodeReadings(readings)))
	d.settle()
}

func (d *daemon) incidentsOf(series, state string) []alerts.Event {
	station, variable, _ := strings.Cut(series, "/")
	return d.incidents(fmt.Sprintf("?state=%s&station=%s&variable=%s", state, station, variable))
}

func TestEndingsOnTheDaemon(t *testing.T) {
	t.Parallel()
	const fault = 30 * 24
	d := startDaemon(t, "--config", writeFile(t, "config.yaml", "defaults: {stale_after: never}\nalerting: {past_after: 200y}"))
	stations := []string{"dead", "moved", "corrupt"}
	edit := func(station, variable string, step int, value float64) float64 {
		switch {
		case step < fault || variable != "cond":
		case station == "dead":
			return 0
		case station == "moved":
			return value + 60
		case step < fault+3*24:
			return value * 1e17
		}
		return value
	}
	d.hourly(0, fault+2*24, stations, edit)
	d.crashAndRestart()
	d.hourly(fault+2*24, fault+34*24, stations, edit)

	if open := d.incidentsOf("dead/cond", "firing"); len(open) != 1 || open[0].Kind != detector.KindFlatline || !open[0].Onset.Equal(storedTime(fault)) {
		t.Errorf("the dead sensor has %+v", open)
	}
	for series, want := range map[string]alerts.Ending{"moved/cond": alerts.Learned, "corrupt/cond": alerts.Recovered} {
		if !slices.ContainsFunc(d.incidentsOf(series, "resolved"), func(e alerts.Event) bool { return e.Onset.Equal(storedTime(fault)) && e.Ending == want }) {
			t.Errorf("%s: want an incident that ended as %s, got %+v", series, want, d.incidentsOf(series, "all"))
		}
	}
	d.await(`"state":"resolved","ending":"learned"`)
	if d.scrape()[`incidents_ended_total{ending="learned"}`] == 0 {
		t.Error("the learned level is not counted")
	}

	d.operate(0, "accept", "dead/cond", "--by", "duty")
	d.crashAndRestart()
	d.hourly(fault+34*24, fault+60*24, stations, edit)
	if latest := d.incidentsOf("dead/cond", "all")[0]; latest.Ending != alerts.Closed || !latest.Onset.Equal(storedTime(fault)) {
		t.Errorf("after the accept, the dead sensor has %+v", latest)
	}
}

// Each archive of this kind is the data folder of a daemon that has been sent absurd readings, and whose sensors stand still.
const storedSpoiled = "testdata/stored/spoiled"

const spoiledSteps = 40 * 24

func spoiledDaemon(t *testing.T, root string) *daemon {
	config := writeFile(t, "config.yaml", `defaults: {stale_after: never}
groups: [{name: reach, targets: [e19/cond], controls: [still/temp]}]
alerting: {past_after: 200y}
`)
	d := &daemon{t: t, dataDir: filepath.Join(root, "data"), args: []string{"--config", config}, natsURL: freePort}
	d.start()
	return d
}

func (d *daemon) sendSpoiled(from, to int, raised float64) {
	d.hourly(from, to, []string{"e19", "e30", "still", "dry"}, func(station, variable string, step int, value float64) float64 {
		switch day := step / 24; {
		case station == "e19" && day >= 22 && day < 34:
			return value * 3e16
		case station == "e30" && day >= 22 && day < 34:
			return value * 3e27
		case station == "still" && variable == "cond" && day >= 20:
			return 290
		case station == "dry" && (day%5 != 0 || day >= 37):
			return 0
		case station == "e19" || station == "e30":
			return value * raised
		}
		return value
	})
}

func TestWriteStoredSpoiled(t *testing.T) {
	archive, root := newArchive(t, storedSpoiled), t.TempDir()
	d := spoiledDaemon(t, root)
	d.sendSpoiled(0, spoiledSteps, 1)
	stream, err := d.js.Stream(t.Context(), ingest.StreamName)
	check(t, err)
	check(t, stream.Purge(t.Context())) // to keep the archive small
	d.stop()
	pack(t, root, archive)
}

func TestStoredSpoiledStateIsRelearned(t *testing.T) {
	t.Parallel()
	forEachArchive(t, storedSpoiled, func(t *testing.T, root string) {
		const rise = spoiledSteps + 15*24
		d := spoiledDaemon(t, root)
		expectFinite := func() {
			t.Helper()
			for name, value := range d.scrape() {
				if math.IsNaN(value) || math.IsInf(value, 0) {
					t.Errorf("%s is %g", name, value)
				}
			}
			for _, path := range []string{"groups", "series?station=e19&windows=true", "series?station=e30&windows=true"} {
				if status, body := get(t, d.pageURL+"/api/v1/"+path); status != 200 {
					t.Errorf("%s answers %d: %s", path, status, body)
				}
			}
		}
		expectFinite()
		d.sendSpoiled(spoiledSteps, rise, 1)
		expectFinite()
		d.sendSpoiled(rise, rise+12, 1.3)

		open := d.incidents("")
		for _, series := range []string{"e19/cond", "e19/temp", "e30/cond", "e30/temp"} {
			if !slices.ContainsFunc(d.incidentsOf(series, "firing"), func(e alerts.Event) bool { return e.Onset.Equal(storedTime(rise)) }) {
				t.Errorf("%s missed the rise: %+v", series, open)
			}
		}
		if !slices.ContainsFunc(open, func(e alerts.Event) bool {
			return e.Kind == detector.KindTargetControl && e.Time.After(storedTime(rise))
		}) {
			t.Errorf("the group missed the rise: %+v", open)
		}
		if stuck := d.incidentsOf("still/cond", "firing"); len(stuck) != 1 || stuck[0].Kind != detector.KindFlatline {
			t.Errorf("the frozen sensor has %+v", stuck)
		}
		// Later releases keep absurd readings out, and have learned that the dry series flows every fifth day.
		spoiled := strings.HasSuffix(t.Name(), "v0.1.zip")
		dry := d.incidentsOf("dry/cond", "firing")
		if overdue := len(dry) == 1 && dry[0].Topic == detector.TopicState; spoiled && len(dry) != 0 || !spoiled && !overdue {
			t.Errorf("the series that rests by nature has %+v", dry)
		}
		if told := slices.ContainsFunc(d.incidentsOf("e30/cond", "resolved"), func(e alerts.Event) bool { return e.Topic == detector.TopicRelearning }); told != spoiled {
			t.Errorf("an alert about relearning: %t, and one was due: %t", told, spoiled)
		}
	})
}
