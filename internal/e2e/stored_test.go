package e2e

import (
	"archive/zip"
	"bytes"
	"compress/flate"
	"encoding/json"
	"flag"
	"io"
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

// Each archive in testdata/stored is the data folder of a killed daemon and a
// backup of it, with simulated readings. Every later release must go on from
// all of them, so the readings, the config and the names below never change.
var writeStored = flag.String("write-stored", "", "write testdata/stored/`NAME`.zip in the present formats")

const (
	storedFolder  = "testdata/stored"
	storedSteps   = 60 * 24 // hourly
	largestStored = 300_000
)

func storedConfig(t *testing.T, p *pager) string {
	return writeFile(t, "config.yaml", `defaults: {stale_after: never}
series: [{match: "sim-works/chlorine", limits: {high: 4}}]
groups: [{name: sim-reach, targets: [sim-lower/conductivity], controls: [sim-upper/conductivity], change: 0.1}]
alerting: {past_after: 200y, webhooks: [{name: pager, url: '`+p.url+`'}]}
`)
}

// sendStored publishes the steps in [from, to). The lower station's conductivity is multiplied by raised.
func (d *daemon) sendStored(from, to int, chlorine, raised float64) {
	var readings []ingest.Observation
	for step := from; step < to; step++ {
		random, hour := rand.NewPCG(uint64(step), 7), float64(step)
		add := func(station, variable string, value float64) {
			noise := float64(random.Uint64()>>11)/(1<<53) - 0.5
			at := time.Unix(1_600_000_000+3600*int64(step), 0).UTC()
			readings = append(readings, ingest.Observation{Station: station, Variable: variable, Time: at, Value: math.Round(100*value*(1+noise/50)) / 100})
		}
		river := 300 + 6*math.Sin(2*math.Pi*hour/24) + 10*math.Sin(hour/130)
		add("sim-upper", "conductivity", river)
		add("sim-lower", "conductivity", 1.2*river*raised)
		add("sim-works", "chlorine", chlorine)
	}
	d.send("gauge.obs.simulated", string(encodeReadings(readings)))
	d.settle()
}

func TestWriteStoredFolder(t *testing.T) {
	if *writeStored == "" {
		t.Skip("make stored-folder runs this")
	}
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
	text, err := json.Marshal(open[breach])
	check(t, err)
	check(t, os.WriteFile(filepath.Join(root, "incident.json"), text, 0o600))
	d.operate(0, "backup", filepath.Join(root, "backup.db"))
	d.kill()

	var archive bytes.Buffer
	w := zip.NewWriter(&archive)
	w.RegisterCompressor(zip.Deflate, func(w io.Writer) (io.WriteCloser, error) { return flate.NewWriter(w, flate.BestCompression) })
	check(t, w.AddFS(os.DirFS(root)))
	check(t, w.Close())
	if archive.Len() > largestStored {
		t.Fatalf("the archive has %d bytes, more than %d", archive.Len(), largestStored)
	}
	check(t, os.MkdirAll(storedFolder, 0o750))
	check(t, os.WriteFile(filepath.Join(storedFolder, *writeStored+".zip"), archive.Bytes(), 0o600))
}

func TestStoredFoldersGoOn(t *testing.T) {
	t.Parallel()
	archives, err := filepath.Glob(filepath.Join(storedFolder, "*.zip"))
	if err != nil || len(archives) == 0 {
		t.Fatalf("no archive in %s: %v", storedFolder, err)
	}
	for _, path := range archives {
		t.Run(filepath.Base(path)+" folder", func(t *testing.T) { expectToGoOn(t, unpack(t, path)) })
		t.Run(filepath.Base(path)+" backup", func(t *testing.T) {
			root := unpack(t, path)
			check(t, os.Remove(filepath.Join(root, "data", "state.db")))
			command(t, 0, "restore", "--data-dir", filepath.Join(root, "data"), filepath.Join(root, "backup.db"))
			expectToGoOn(t, root)
		})
	}
}

func unpack(t *testing.T, path string) string {
	archive, err := zip.OpenReader(path)
	check(t, err)
	root := t.TempDir()
	check(t, os.CopyFS(root, archive))
	check(t, archive.Close())
	return root
}

func expectToGoOn(t *testing.T, root string) {
	var incident alerts.Event // open, and not yet delivered to the webhook
	check(t, json.Unmarshal([]byte(bytesOf(t, filepath.Join(root, "incident.json"))), &incident))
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
