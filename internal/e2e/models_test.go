package e2e

import (
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/config/modelfile"
	"github.com/gaugewatch/gaugewatch/internal/lab/records"
	"github.com/gaugewatch/gaugewatch/models/inflow"
)

const watershedConfig = `
defaults: {stale_after: never}
series: [{match: river/flow, limits: {high: 6}}]
groups: [{name: rating, targets: [river/flow], controls: [model/flow], change: 0.3}]
watersheds: [{series: model/flow, file: '%s', precipitation: sky/rain, temperature: sky/air, warm_up: 30d}]
alerting: {past_after: 200y, webhooks: [{name: pager, url: '%s'}]}
`

// newWatershedTrial has a message for each simulated day. The thermometer is out
// from day 100 to day 109, and the gauge reads 30% high from day 750.
func newWatershedTrial(t *testing.T) *trial {
	tr := &trial{random: rand.New(rand.NewPCG(*seed, 1)), pager: newPager(t)}
	path := filepath.Join(records.ModuleRoot(t), "internal", "engine", "testdata", "simulated-watershed.json")
	file, err := modelfile.Read(path)
	check(t, err)
	var model inflow.Model
	check(t, file.Decode(modelfile.Inflow, &model))
	state := model.Start()
	for day := range 830 {
		at := time.Date(2015, 4, 1+day, 0, 0, 0, 0, time.UTC)
		rain, air := max(0, 8*tr.random.NormFloat64()), 8+12*math.Sin(2*math.Pi*float64(day)/365)+tr.random.NormFloat64()
		flow, err := model.Step(&state, rain, air)
		check(t, err)
		if flow *= math.Exp(0.03 * tr.random.NormFloat64()); day >= 750 {
			flow *= 1.3
		}
		readings := []ingest.Observation{
			{Station: "river", Variable: "flow", Time: at, Value: flow},
			{Station: "sky", Variable: "rain", Time: at, Value: rain, Unit: "mm"},
			{Station: "sky", Variable: "air", Time: at, Value: air, Unit: "°C"},
		}
		if day >= 100 && day < 110 {
			readings = readings[:2]
		}
		if day < 800 {
			tr.messages = append(tr.messages, readings)
		} else {
			tr.unsent = append(tr.unsent, readings...)
		}
	}
	tr.config = writeFile(t, "config.yaml", fmt.Sprintf(watershedConfig, path, tr.pager.url))
	tr.daemon = &daemon{t: t, dataDir: t.TempDir(), args: []string{"--config", tr.config}, natsURL: freePort}
	return tr
}

func TestAModelControlSurvivesKills(t *testing.T) {
	t.Parallel()
	tr := newWatershedTrial(t)
	if !slices.ContainsFunc(tr.undisturbed(), func(e alerts.Event) bool { return e.Kind == "target_control" && e.Time.After(tr.messages[750][0].Time) }) {
		t.Fatal("replay misses the rating error")
	}
	for _, c := range []struct {
		days              int
		suspended, warmUp float64
	}{{20, 0, 10}, {108, 1, 0}, {114, 0, 26}} {
		tr.start()
		check(t, tr.publishUpTo(t.Context(), c.days))
		values := tr.awaitDelivery()
		suspended, warmUp := values[`model_suspended{series="model/flow"}`], values[`model_warm_up_days{series="model/flow"}`]
		if suspended != c.suspended || warmUp != c.warmUp {
			t.Errorf("suspended is %g and the warm-up %g, want %+v", suspended, warmUp, c)
		}
		tr.killDaemon()
	}
	for _, day := range []int64{300, 500, 755} {
		tr.start()
		tr.killUnderLoad(int(day-tr.sent.Load())+20, func() bool { return tr.sent.Load() >= day })
	}
	tr.start()
	tr.awaitDelivery()
	_, body := get(t, tr.pageURL+"/api/v1/series?station=model&variable=flow&windows=true")
	expectContains(t, body, `"unit":"m³/s"`, `"points":[{`)
	tr.finishAndCompare(0)
}

func TestAClusterRefusesModels(t *testing.T) {
	t.Parallel()
	tr := newWatershedTrial(t)
	tr.useOutsideServer()
	p := launch(t, append([]string{"run", "--cluster", "--data-dir", tr.dataDir, "--http", freePort}, tr.args...)...)
	p.await("models do not run in a cluster")
	p.expectExit(1)
}
