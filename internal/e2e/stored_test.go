package e2e

import (
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/ingest"
)

// Each archive of this kind is the data folder of a killed daemon and a backup of it.
const storedFolders = "testdata/stored"

const storedSteps = 60 * 24 // hourly

func storedConfig(t *testing.T, p *pager) string {
	return writeFile(t, "config.yaml", `defaults: {stale_after: never}
series: [{match: "sim-works/chlorine", limits: {high: 4}}]
groups: [{name: sim-reach, targets: [sim-lower/conductivity], controls: [sim-upper/conductivity], change: 0.1}]
alerting: {past_after: 200y, webhooks: [{name: pager, url: '`+p.url+`'}]}
`)
}

func storedTime(step int) time.Time { return time.Unix(1_600_000_000+3600*int64(step), 0).UTC() }

// storedReadings is a message with the steps in [from, to). The lower station's conductivity is multiplied by raised.
func storedReadings(from, to int, chlorine, raised float64) string {
	var readings []ingest.Observation
	for step := from; step < to; step++ {
		random, hour := rand.NewPCG(uint64(step), 7), float64(step)
		add := func(station, variable string, value float64) {
			noise := float64(random.Uint64()>>11)/(1<<53) - 0.5
			readings = append(readings, ingest.Observation{Station: station, Variable: variable, Time: storedTime(step), Value: math.Round(100*value*(1+noise/50)) / 100})
		}
		river := 300 + 6*math.Sin(2*math.Pi*hour/24) + 10*math.Sin(hour/130)
		add("sim-upper", "conductivity", river)
		add("sim-lower", "conductivity", 1.2*river*raised)
		add("sim-works", "chlorine", chlorine)
	}
	return string(encodeReadings(readings))
}

func (d *daemon) sendStored(from, to int, chlorine, raised float64) {
	d.send("gauge.obs.simulated", storedReadings(from, to, chlorine, raised))
	d.settle()
}

func TestWriteStoredFolder(t *testing.T) {
	archive := newArchive(t, storedFolders)
	p, root := newPager(t), t.TempDir()
	d := &daemon{t: t, dataDir: filepath.Join(root, "data"), args: []string{"--config", storedConfig(t, p)}, natsURL: freePort}
	d.start()
	d.sendStored(0, storedSteps-3, 2, 1)
	eventually(t, "deliveries", func() bool { return d.scrape()[`outbox_pending_alerts{destination="webhook:pager"}`] == 0 })
	stream, err := d.js.Stream(t.Context(), ingest.StreamName)
	check(t, err)
	check(t, stream.Purge(t.Context())) // to keep the archive small
	d.operate(0, "maintenance", "add", "sim-spare", "--start", "2020-01-01T00:00:00Z", "--end", "2200-01-01T00:00:00Z", "--by", "fixture")
	p.stalls.Store(true)
	for step := storedSteps - 3; step < storedSteps; step++ {
		d.sendStored(step, step+1, 9, 1)
	}
	open := d.incidents("")
	breach := slices.IndexFunc(open, func(e alerts.Event) bool { return e.Topic == detector.TopicLimits })
	if breach < 0 {
		t.Fatalf("no limit is broken among %+v", open)
	}
	saveJSON(t, filepath.Join(root, "incident.json"), open[breach])
	d.operate(0, "backup", filepath.Join(root, "backup.db"))
	d.kill()
	pack(t, root, archive)
}

func TestStoredFoldersGoOn(t *testing.T) {
	t.Parallel()
	for _, path := range archivesIn(t, storedFolders) {
		t.Run(filepath.Base(path)+" folder", func(t *testing.T) { expectToGoOn(t, unpack(t, path)) })
		t.Run(filepath.Base(path)+" backup", func(t *testing.T) {
			root := unpack(t, path)
			check(t, os.Remove(filepath.Join(root, "data", "state.db")))
			command(t, 0, "restore", "--data-dir", filepath.Join(root, "data"), filepath.Join(root, "backup.db"))
			expectToGoOn(t, root)
		})
	}
}

func expectToGoOn(t *testing.T, root string) {
	incident := loadJSON[alerts.Event](t, filepath.Join(root, "incident.json")) // open, and not yet delivered to the webhook
	p := newPager(t)
	d := &daemon{t: t, dataDir: filepath.Join(root, "data"), args: []string{"--config", storedConfig(t, p)}, natsURL: freePort}
	d.start()
	d.await(`"series":3,"journal_records":[1-9]`)
	awaitAlert := func(what string, match func(alerts.Event) bool) {
		t.Helper()
		eventually(t, what, func() bool { paged, _ := p.distinct(); return slices.ContainsFunc(paged, match) })
	}
	breach := func(state alerts.State) func(alerts.Event) bool {
		return func(e alerts.Event) bool {
			return e.ID == incident.ID && e.State == state && e.Onset.Equal(incident.Onset)
		}
	}
	awaitAlert("the undelivered alert", breach(alerts.Firing))
	if !slices.ContainsFunc(d.incidents(""), breach(alerts.Firing)) {
		t.Fatal("the incident is no longer open")
	}
	expectContains(t, d.operate(0, "maintenance", "list"), "sim-spare", "fixture")

	// The last reading is known from the journal alone.
	d.sendStored(storedSteps-1, storedSteps, 9, 1)
	if values := d.settle(); values[`observations_total{result="duplicate"}`] != 3 || values[accepted] != 0 {
		t.Errorf("the last readings were not known: %g of them were accepted again", values[accepted])
	}
	// A rise that starts with the first new reading is normal to all but those who remember the time before.
	d.sendStored(storedSteps, storedSteps+5*24, 2, 1.5)
	awaitAlert("the incident to resolve", breach(alerts.Resolved))
	awaitAlert("the series to notice the rise", func(e alerts.Event) bool { return e.Station == "sim-lower" && e.Time.After(incident.Time) })
	awaitAlert("the group to notice the rise", func(e alerts.Event) bool { return e.Kind == detector.KindTargetControl && e.Time.After(incident.Time) })
	if slices.ContainsFunc(d.incidents("?state=all"), aboutStream) {
		t.Error("the cursor did not fit the stream")
	}
	d.stop()
}
