//go:build unix

package e2e

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/gaugewatch/gaugewatch/ingest"
)

const publishedHeader = "station,variable,time,value\n"

// publishedRows returns a row for each station at each step, of a minute in 2020. With jitter, no two intervals in a row are equal.
func publishedRows(from, to int, jitter time.Duration, stations ...string) string {
	var rows strings.Builder
	for step := from; step < to; step++ {
		at := time.Date(2020, 1, 1, 0, step, 0, 0, time.UTC).Add(time.Duration(step*step%7) * jitter)
		for _, station := range stations {
			fmt.Fprintf(&rows, "%s,x,%s,%d\n", station, at.Format(time.RFC3339), step%17)
		}
	}
	return rows.String()
}

func launchPublish(t *testing.T, url, rows string, args ...string) *process {
	return launch(t, append([]string{"publish", "--nats-url", url, writeFile(t, "readings.csv", publishedHeader+rows)}, args...)...)
}

func (p *process) expectEnd(code int, texts ...string) {
	p.t.Helper()
	p.expectExit(code)
	expectContains(p.t, p.text(), texts...)
}

func appendRows(t *testing.T, path, rows string) {
	file, err := os.OpenFile(path, os.O_APPEND|os.O_WRONLY, 0)
	check(t, err)
	_, err = file.WriteString(rows)
	check(t, err)
	check(t, file.Close())
}

func TestPublishSaysWhatBecameOfItsReadings(t *testing.T) {
	t.Parallel()
	d := startDaemon(t, "--config", writeFile(t, "c.yaml", "defaults: {stale_after: never, detectors: []}\ncapacity: {series: 3}\n"))
	publish := func(rows string) *process { return launchPublish(t, d.natsURL, rows, "--wait", waitLimit.String()) }

	even, uneven := publishedRows(0, 2000, 0, "a", "b"), publishedRows(0, 12000, time.Second, "c")
	first, second := publish(even), publish(uneven)
	first.expectEnd(0, "Published 4000 readings to ", "4000 accepted, 0 duplicate, 0 late, 0 rejected")
	second.expectEnd(0, "12000 accepted, 0 duplicate, 0 late, 0 rejected")
	publish(even).expectEnd(0, "0 accepted, 4000 duplicate, 0 late, 0 rejected")
	publish(uneven).expectEnd(0, "0 accepted", "probably sent before")

	between := strings.ReplaceAll(publishedRows(100, 300, 0, "a"), ":00Z", ":30Z")
	publish(between).expectEnd(1, "Published 200 readings to ", "0 accepted, 0 duplicate, 200 late", "dropped 200 of 200")
	publish(publishedRows(2000, 2200, 0, "a", "b", "d")).expectEnd(1, "400 accepted, 0 duplicate, 0 late, 200 rejected", "200 readings: its series is new")
	publish(publishedRows(2200, 2210, 0, "a", "b", "d")).expectEnd(0, "20 accepted, 0 duplicate, 0 late, 10 rejected")
	publish(publishedRows(2570, 2571, 0, "b")).expectEnd(0, "1 accepted")
	publish(publishedRows(2210, 2570, 0, "b")).expectEnd(0, "0 accepted, 0 duplicate, 360 late", "fills an outage")

	followed := writeFile(t, "followed.csv", publishedHeader+publishedRows(2210, 2215, 0, "a", "d"))
	follower := launch(t, "publish", "--follow", "--nats-url", d.natsURL, followed)
	follower.await(`the daemon dropped readings.* late=0 rejected=\d main_reason="its series is new`)
	follower.stop()
}

func TestPublishSaysWhenItCannotKnow(t *testing.T) {
	t.Parallel()
	login := func(name, publish string) *server.User {
		return &server.User{Username: name, Password: "secret", Permissions: &server.Permissions{Publish: &server.SubjectPermission{Allow: []string{publish}}}}
	}
	outside, err := server.NewServer(&server.Options{
		Host: "127.0.0.1", Port: server.RANDOM_PORT, JetStream: true, StoreDir: t.TempDir(), NoSigs: true, NoLog: true,
		Users: []*server.User{login("admin", ">"), login("logger", "gauge.obs.>")}, NoAuthUser: "admin",
	})
	check(t, err)
	outside.Start()
	t.Cleanup(func() { outside.Shutdown(); outside.WaitForShutdown() })
	eventually(t, "the server", func() bool { return outside.ReadyForConnections(time.Second) })
	url := outside.ClientURL()
	startDaemon(t, "--nats-url", url).stop()

	// The wait is longer than the test's, so each passes only by not waiting.
	for _, url := range []string{url, strings.Replace(url, "//", "//logger:secret@", 1)} {
		launchPublish(t, url, publishedRows(0, 5, 0, "a"), "--wait", "1h").expectEnd(0, "Published 5 readings", "Stored, and not yet judged: 5 readings")
	}
}

func TestPublishKeepsItsOrderWhenTheLeaderStepsDown(t *testing.T) {
	t.Parallel()
	const rounds, steps = 2, 4000
	_, urls := startNATSCluster(t)
	d := startDaemon(t, "--cluster", "--cluster-partitions", "2", "--nats-url", urls,
		"--config", writeFile(t, "c.yaml", "defaults: {stale_after: never, detectors: []}\n"))
	awaitSharing(t, 2, d)
	stored := func() (sequence uint64) {
		eventually(t, "the stream's leader", func() bool {
			stream, err := d.js.Stream(t.Context(), ingest.StreamName)
			if err != nil || stream.CachedInfo().Cluster.Leader == "" {
				return false
			}
			sequence = stream.CachedInfo().State.LastSeq
			return true
		})
		return sequence
	}
	followed := writeFile(t, "followed.csv", publishedHeader)
	follower := launch(t, "publish", "--follow", "--nats-url", urls, followed)
	for round := range rounds {
		from, to, before := round*steps, (round+1)*steps, stored()
		publisher := launchPublish(t, urls, publishedRows(from, to, 0, "a", "b", "c"), "--wait", waitLimit.String())
		appendRows(t, followed, publishedRows(from, to, 0, "d", "e"))
		eventually(t, "readings to flow", func() bool { return stored() > before })
		answer, err := d.conn.Request("$JS.API.STREAM.LEADER.STEPDOWN."+ingest.StreamName, nil, waitLimit)
		check(t, err)
		expectContains(t, string(answer.Data), `"success":true`)
		publisher.expectEnd(0, fmt.Sprint("Published ", 3*steps), " 0 late, 0 rejected")
	}
	const late = `observations_total{result="late"}`
	eventually(t, "every reading to be judged", func() bool {
		time.Sleep(100 * time.Millisecond) // scrapes are not free
		counts := d.scrape()
		return counts[accepted] == 5*rounds*steps || counts[late] > 0
	})
	if count := d.scrape()[late]; count > 0 {
		t.Errorf("%v readings were late", count)
	}
	follower.stop()
}
