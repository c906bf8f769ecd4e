//go:build unix

package e2e

import (
	"fmt"
	"path/filepath"
	"slices"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/broker"
)

// Each archive of this kind is the JetStream store of a cluster whose last node was
// killed. Every shard has a snapshot, a log after it, and a lease that was never released.
// Three limit breaches are open:
//
//	sim-tank   is in a snapshot, and its acknowledgement in the log
//	sim-tower  is in the log, as is its delivery to the webhook
//	sim-works  is in the log, and has yet to be delivered
const storedClusters = "testdata/stored/cluster"

const (
	storedShards = 3 // two partitions and a group
	pagerOutbox  = `outbox_pending_alerts{destination="webhook:pager"}`
)

// A storedCluster is a NATS server on such a store, and the webhook of its nodes.
type storedCluster struct {
	t      *testing.T
	server *broker.Server
	pager  *pager
}

func openStoredCluster(t *testing.T, root string) storedCluster {
	server, err := broker.Start(broker.Options{Listen: freePort, StoreDir: filepath.Join(root, "nats")})
	check(t, err)
	t.Cleanup(server.Close)
	return storedCluster{t, server, newPager(t)}
}

// join starts a node with an empty data folder, and waits until it has caught up.
func (c storedCluster) join(args ...string) *daemon {
	config := writeFile(c.t, "config.yaml", `defaults: {stale_after: never}
series: [{match: "*/chlorine", limits: {high: 4}}]
groups: [{name: sim-reach, targets: [sim-lower/conductivity], controls: [sim-upper/conductivity], change: 0.1}]
alerting: {past_after: 200y, webhooks: [{name: pager, url: '`+c.pager.url+`'}]}
`)
	d := startDaemon(c.t, append(args, "--cluster", "--nats-url", c.server.URL(), "--config", config)...)
	settleAll(c.t, storedShards, d)
	return d
}

func (d *daemon) awaitPager() {
	eventually(d.t, "the webhook's queue to clear", func() bool {
		waiting, known := d.settle()[pagerOutbox]
		return known && waiting == 0
	})
}

// breachAt returns a station's open limit breach.
func (d *daemon) breachAt(station string) alerts.Event {
	d.t.Helper()
	open := d.incidents("?station=" + station)
	at := slices.IndexFunc(open, func(e alerts.Event) bool { return e.Topic == detector.TopicLimits })
	if at < 0 {
		d.t.Fatalf("no limit is broken among %+v", open)
	}
	return open[at]
}

func TestWriteStoredCluster(t *testing.T) {
	archive, root := newArchive(t, storedClusters), t.TempDir()
	c := openStoredCluster(t, root)
	d := c.join("--cluster-partitions", "2")
	overdose := func(station string) {
		for step := storedSteps - 9; step < storedSteps-6; step++ {
			d.send("gauge.obs."+station+".chlorine", fmt.Sprintf(`{"time": %d, "value": 9}`, storedTime(step).Unix()))
		}
		d.awaitPager()
	}
	d.sendStored(0, storedSteps-4, 2, 1)
	overdose("sim-tank")
	d.stop() // which stores the snapshots
	readings, err := d.js.Stream(t.Context(), ingest.StreamName)
	check(t, err)
	check(t, readings.Purge(t.Context())) // so that only the snapshots know them
	forever := readings.CachedInfo().Config
	forever.MaxAge = 0
	_, err = d.js.UpdateStream(t.Context(), forever)
	check(t, err)

	d = c.join()
	d.operate(0, "acknowledge", d.breachAt("sim-tank").ID, "--by", "fixture")
	d.operate(0, "maintenance", "add", "sim-spare", "--start", "2020-01-01T00:00:00Z", "--end", "2200-01-01T00:00:00Z", "--by", "fixture")
	overdose("sim-tower")
	c.pager.stalls.Store(true)
	for step := storedSteps - 4; step < storedSteps-1; step++ {
		d.sendStored(step, step+1, 9, 1)
	}
	saveJSON(t, filepath.Join(root, "incidents.json"), []alerts.Event{d.breachAt("sim-tank"), d.breachAt("sim-tower"), d.breachAt("sim-works")})
	saveJSON(t, filepath.Join(root, "published.json"), d.published())
	d.kill()
	d.send("gauge.obs.simulated", storedReadings(storedSteps-1, storedSteps, 9, 1)) // which no node has read
	expectNoStreamToExpire(t, d.js)
	c.server.Close()
	pack(t, root, archive)
}

func expectNoStreamToExpire(t *testing.T, js jetstream.JetStream) {
	streams := js.ListStreams(t.Context())
	for stream := range streams.Info() {
		if stream.Config.MaxAge != 0 || stream.Config.AllowMsgTTL {
			t.Errorf("the messages of %s expire, so the archive would change with the date", stream.Config.Name)
		}
	}
	check(t, streams.Err())
}

func TestStoredClustersGoOn(t *testing.T) {
	t.Parallel()
	forEachArchive(t, storedClusters, func(t *testing.T, root string) {
		open := loadJSON[[]alerts.Event](t, filepath.Join(root, "incidents.json"))
		works := open[2]
		c := openStoredCluster(t, root)
		d := c.join()
		d.expectCounts(3, 0) // the unread message, and nothing before it
		d.awaitPager()
		if paged, repeats := c.pager.distinct(); len(paged) != 1 || repeats != 0 || paged[0].ID != works.ID {
			t.Errorf("the webhook got %+v and %d repeats, want only the undelivered alert", paged, repeats)
		}
		if got, want := d.published(), loadJSON[[]string](t, filepath.Join(root, "published.json")); !slices.Equal(got, want) {
			t.Errorf("the alert stream holds %q, want what it held: %q", got, want)
		}
		for _, want := range open {
			if got := d.breachAt(want.Station); got.ID != want.ID || !got.Onset.Equal(want.Onset) {
				t.Errorf("the open incident is %+v, want %+v", got, want)
			}
		}
		if note := d.breachAt("sim-tank").Acknowledged; note == nil || note.By != "fixture" {
			t.Errorf("the acknowledgement is %+v", note)
		}
		expectContains(t, d.operate(0, "maintenance", "list"), "sim-spare", "fixture")

		// A rise that starts with the first new reading is normal to all but those who remember the time before.
		d.sendStored(storedSteps, storedSteps+5*24, 2, 1.5)
		for what, match := range map[string]func(alerts.Event) bool{
			"the incident to resolve":       func(e alerts.Event) bool { return e.ID == works.ID && e.State == alerts.Resolved },
			"the series to notice the rise": func(e alerts.Event) bool { return e.Station == "sim-lower" },
			"the group to notice the rise":  func(e alerts.Event) bool { return e.Kind == detector.KindTargetControl },
		} {
			eventually(t, what, func() bool { paged, _ := c.pager.distinct(); return slices.ContainsFunc(paged, match) })
		}
		if slices.ContainsFunc(d.incidents("?state=all"), aboutStream) {
			t.Error("a cursor did not fit the stream")
		}
		d.stop()
	})
}
