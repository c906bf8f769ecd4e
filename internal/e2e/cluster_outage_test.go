//go:build unix

package e2e

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/cluster/coord"
	"github.com/gaugewatch/gaugewatch/internal/web"
)

// reportFrom sends one message with a reading of each station.
func (d *daemon) reportFrom(stations ...string) {
	var readings []ingest.Observation
	for _, station := range stations {
		readings = append(readings, ingest.Observation{Station: station, Variable: "x", Time: time.Now(), Value: 1})
	}
	d.send("gauge.obs.all", string(encodeReadings(readings)))
}

// silentStations returns the stations of the open incidents about silence. The network's has none.
func (d *daemon) silentStations() (stations []string) {
	for _, e := range d.incidents("") {
		if e.Topic == alerts.TopicSilence {
			stations = append(stations, e.Station)
		}
	}
	return slices.Sorted(slices.Values(stations))
}

func TestAnOutageFromWhichHalfReturn(t *testing.T) {
	t.Parallel()
	const partitions = 4
	config := writeFile(t, "c.yaml", "defaults: {stale_after: 6s, detectors: []}\n")
	// Those that stay silent are all of two partitions.
	returning, dead := strings.Fields("b d f h j"), strings.Fields("a c e g i")
	fallSilent := func(d *daemon) alerts.Event {
		d.reportFrom(slices.Concat(returning, dead)...)
		eventually(d.t, "the outage", func() bool { return len(d.published()) > 0 })
		down := d.expectAlerts("firing stale")[0]
		expectContains(d.t, down.Summary, "10 of 10 stations have sent nothing")
		return down
	}
	halfReturn := func(d *daemon, down alerts.Event) {
		eventually(d.t, "alerts for the stations that are still silent", func() bool {
			time.Sleep(time.Second) // a reading's time is in whole seconds
			d.reportFrom(returning...)
			return slices.Equal(d.silentStations(), dead)
		})
		d.settle()
		network := slices.DeleteFunc(decode(d.t, d.published()), func(e alerts.Event) bool { return e.Station != "" })
		if len(network) < 2 || network[1].ID != down.ID || network[1].Ending != alerts.Closed {
			d.t.Fatalf("the network's alerts are %+v", network)
		}
		expectContains(d.t, network[1].Summary, "5 of 10 stations are reporting again")
	}

	t.Run("on a single node", func(t *testing.T) {
		t.Parallel()
		d := startDaemon(t, "--config", config)
		halfReturn(d, fallSilent(d))
	})
	t.Run("in a cluster", func(t *testing.T) {
		t.Parallel()
		tr := &trial{daemon: &daemon{t: t}}
		tr.useOutsideServer()
		args := append(tr.args, "--cluster", "--cluster-partitions", "4", "--config", config)
		first, second := startDaemon(t, args...), startDaemon(t, args...)
		awaitSharing(t, partitions, first, second)
		down := fallSilent(first)
		if status, answer := first.change(http.MethodPost, "alerts/"+down.ID+"/acknowledge", `{"by":"ana"}`); status != http.StatusOK {
			t.Fatalf("acknowledging gave %d: %s", status, answer)
		}

		if _, announces := first.scrape()[`cluster_unit_owned{unit="partition/0"}`]; !announces {
			first, second = second, first
		}
		first.stop()
		awaitSharing(t, partitions, second)
		second.expectAlerts("firing stale")
		var status web.Status
		second.read("status", &status)
		if open := second.incidents(""); len(open) != 1 || open[0].Acknowledged == nil || status.Open.Critical != 1 {
			t.Errorf("after a takeover the open incidents are %+v, and the status counts %+v", open, status.Open)
		}
		halfReturn(second, down)
	})
}

func TestAClusterAnnouncesABreakInTheStreamOnce(t *testing.T) {
	t.Parallel()
	tr := &trial{daemon: &daemon{t: t}}
	tr.useOutsideServer()
	config := writeFile(t, "c.yaml", "defaults: {stale_after: never}\ngroups: [{name: pair, targets: [a/x], controls: [b/x]}]\n")
	d := startDaemon(t, append(tr.args, "--cluster", "--cluster-partitions", "2", "--config", config)...)
	d.reportFrom("a", "b")
	settleAll(t, 3, d)
	d.stop()
	d.reportFrom("a", "b")
	stream, err := d.js.Stream(t.Context(), ingest.StreamName)
	check(t, err)
	check(t, stream.Purge(t.Context()))

	d.start()
	eventually(t, "the incident to end", func() bool {
		time.Sleep(100 * time.Millisecond)
		return len(d.published()) > 1
	})
	if events := d.expectAlerts("firing stale, resolved stale"); !aboutStream(events[0]) || events[1].ID != events[0].ID {
		t.Errorf("got %+v", events)
	}
}

func TestAClusterKeepsItsAlertsFiringWhileNATSIsAway(t *testing.T) {
	t.Parallel()
	posts := newInbox(t, func(_ http.Header, body []byte) []string { return []string{string(body)} })
	config := fmt.Sprintf("defaults: {limits: {low: 2}, stale_after: never}\nalerting: {alertmanagers: [%q], resend_every: 1s}\n", posts.url)
	tr := &trial{daemon: &daemon{t: t}}
	tr.useOutsideServer()
	d := startDaemon(t, append(tr.args, "--cluster", "--cluster-partitions", "1", "--config", writeFile(t, "c.yaml", config))...)
	d.reportFrom("a")
	eventually(t, "the alert to be sent again", func() bool { return len(posts.all()) > 1 })
	id := d.incidents("")[0].ID

	tr.server.Close()
	// They come a second apart, so the last is from after the lease has lapsed.
	enough := len(posts.all()) + int(coord.LeaseFor/time.Second) + 1
	eventually(t, "it to be sent without a lease", func() bool { return len(posts.all()) >= enough })
	expectContains(t, posts.all()[enough-1], id)
}
