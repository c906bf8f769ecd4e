//go:build unix

package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/broker"
	"github.com/gaugewatch/gaugewatch/internal/web"
)

// TestHealth's rows mostly wait for a daemon to notice something.
func TestHealth(t *testing.T) {
	t.Parallel()
	runConcurrently(t, map[string]func(*testing.T){
		"streams refuse writes":          streamsRefuseWrites,
		"readings cannot be read":        readingsCannotBeRead,
		"a webhook refuses alerts":       webhookRefusesAlerts,
		"the stream's server hangs":      streamsServerHangs,
		"a cluster's log refuses writes": clusterLogRefusesWrites,
		"no node can run a shard":        noNodeCanRunAShard,
		"two daemons":                    twoDaemonsReadOneStream,
	})
}

// A heartbeats is a stand-in for Alertmanager that keeps a line for each heartbeat and each other alert.
type heartbeats struct{ *inbox }

// newHeartbeats also returns a config that sends there, and has a limit on chlorine.
func newHeartbeats(t *testing.T) (heartbeats, string) {
	in := newInbox(t, func(_ http.Header, body []byte) (names []string) {
		var posts []struct{ Labels map[string]string }
		if err := json.Unmarshal(body, &posts); err != nil {
			t.Error(err)
		}
		for _, post := range posts {
			names = append(names, post.Labels["alertname"])
		}
		return names
	})
	config := fmt.Sprintf("%s\nalerting: {alertmanagers: [%q], heartbeat: true, resend_every: 1s}", chlorineLimit, in.url)
	return heartbeats{in}, writeFile(t, "config.yaml", config)
}

func (h heartbeats) awaitNext(t *testing.T) {
	t.Helper()
	before := len(h.all())
	eventually(t, "a heartbeat", func() bool { return slices.Contains(h.all()[before:], "GaugewatchHeartbeat") })
}

// awaitStop needs an open incident, and waits until that is sent again and again without a heartbeat.
func (h heartbeats) awaitStop(t *testing.T) {
	t.Helper()
	eventually(t, "the heartbeat to stop", func() bool {
		all := h.all()
		return len(all) > 3 && !slices.Contains(all[len(all)-3:], "GaugewatchHeartbeat")
	})
}

func outsideServer(t *testing.T) (url string) {
	server, err := broker.Start(broker.Options{Listen: freePort, StoreDir: t.TempDir()})
	check(t, err)
	t.Cleanup(server.Close)
	return server.URL()
}

// alterStream changes a stream's configuration, and returns a function that puts it back.
func (d *daemon) alterStream(name string, change func(*jetstream.StreamConfig)) (undo func()) {
	d.t.Helper()
	stream, err := d.js.Stream(d.t.Context(), name)
	check(d.t, err)
	update := func(config jetstream.StreamConfig) {
		_, err := d.js.UpdateStream(d.t.Context(), config)
		check(d.t, err)
	}
	was := stream.CachedInfo().Config
	next := was
	change(&next)
	update(next)
	return func() { update(was) }
}

func fillStream(c *jetstream.StreamConfig) { c.Discard, c.MaxMsgs = jetstream.DiscardNew, 1 }

func (d *daemon) awaitStatus(what string, condition func(web.Status) bool) (status web.Status) {
	d.t.Helper()
	eventually(d.t, what, func() bool {
		time.Sleep(50 * time.Millisecond) // an overview is not free
		status = web.Status{}
		d.read("status", &status)
		return condition(status)
	})
	return status
}

func (d *daemon) statusText() string {
	d.t.Helper()
	p := launch(d.t, "status", "--url", d.pageURL)
	p.expectExit(0)
	return p.text()
}

// awaitLogged waits until the log has a text that many times.
func (d *daemon) awaitLogged(text string, times int) {
	d.t.Helper()
	eventually(d.t, "the log to say "+text, func() bool { return strings.Count(d.text(), text) >= times })
	if got := strings.Count(d.text(), text); got != times {
		d.t.Errorf("the log says %q %d times, want %d", text, got, times)
	}
}

func streamsRefuseWrites(t *testing.T) {
	beats, config := newHeartbeats(t)
	d := startDaemon(t, "--config", config)
	d.chlorine(0, 1, 9)
	beats.await(t, "GaugeRange")
	for _, row := range []struct {
		stream, cause string
		change        func(*jetstream.StreamConfig)
	}{
		{ingest.StreamName, "stream GAUGE_OBS is full", fillStream},
		{ingest.StreamName, "stream GAUGE_OBS has the subjects", func(c *jetstream.StreamConfig) { c.Subjects = []string{"gauge.obs.north.>"} }},
		{"GAUGE_ALERTS", "stream GAUGE_ALERTS is full", fillStream},
	} {
		beats.awaitNext(t)
		recoveries := strings.Count(d.text(), "ready again")
		undo := d.alterStream(row.stream, row.change)
		d.awaitReadiness(http.StatusServiceUnavailable, row.cause)
		beats.awaitStop(t)
		d.awaitLogged(row.cause, 1)
		undo()
		d.awaitReadiness(http.StatusOK, "ready")
		d.awaitLogged("ready again", recoveries+1)
	}
	beats.awaitNext(t)
	d.alterStream(ingest.StreamName, func(c *jetstream.StreamConfig) { c.Sealed = true })
	d.awaitReadiness(http.StatusServiceUnavailable, "stream GAUGE_OBS is sealed")
	expectContains(t, d.statusText(), "NOT READY", "is sealed")
	if ready, shown := d.scrape()["ready"]; ready != 0 || !shown {
		t.Errorf("the metric is %v", ready)
	}
	d.crashAndRestart()
	if status, body := get(t, d.pageURL+"/-/ready"); status != http.StatusServiceUnavailable {
		t.Errorf("the first probe after a restart gets %s", body)
	}
}

// readingsCannotBeRead has a stream that stores, but has no room for the daemon's consumer.
func readingsCannotBeRead(t *testing.T) {
	d := startDaemon(t, "--nats-url", outsideServer(t), "--config", writeFile(t, "config.yaml", chlorineLimit))
	stream, err := d.js.Stream(t.Context(), ingest.StreamName)
	check(t, err)
	daemons := <-stream.ConsumerNames(t.Context()).Name()
	_, err = stream.CreateConsumer(t.Context(), jetstream.ConsumerConfig{Durable: "other"})
	check(t, err)
	undo := d.alterStream(ingest.StreamName, func(c *jetstream.StreamConfig) { c.MaxConsumers = 1 })
	check(t, stream.DeleteConsumer(t.Context(), daemons))
	d.chlorine(0, 3, 9)

	status := d.awaitStatus("the backlog", func(s web.Status) bool { return s.Backlog.Messages == 3 })
	if age := status.Backlog.Age(); age < time.Second || age > time.Since(d.launched)+time.Second {
		t.Errorf("the backlog is %v old", age)
	}
	expectContains(t, d.statusText(), "a backlog of 3 messages is waiting, the oldest for ")
	d.awaitLogged(`"msg":"not ready`, 1)
	d.awaitReadiness(http.StatusServiceUnavailable, "cannot read stream GAUGE_OBS: ")
	d.await(`not ready.*maximum consumers`)

	undo()
	d.expectAlerts("firing range")
	d.awaitStatus("all to be well", func(s web.Status) bool { return s.NotReady == "" && s.Backlog == web.Backlog{} })
}

func webhookRefusesAlerts(t *testing.T) {
	var mended atomic.Bool
	hook := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if !mended.Load() {
			w.WriteHeader(http.StatusUnauthorized)
		}
	}))
	t.Cleanup(hook.Close)
	d := startDaemon(t, "--config", writeFile(t, "config.yaml", fmt.Sprintf("%s\nalerting: {webhooks: [{name: duty, url: %q}]}", chlorineLimit, hook.URL)))
	d.chlorine(0, 1, 9)
	status := d.awaitStatus("the webhook to be named", func(s web.Status) bool { return len(s.FailingDestinations) == 1 })
	if status.NotReady != "" {
		t.Errorf("a short failure has cut off the readings: %s", status.NotReady)
	}
	expectContains(t, d.statusText(), "ALERTS ARE NOT REACHING webhook:duty", "401 Unauthorized")
	mended.Store(true)
	d.awaitStatus("the webhook to work", func(s web.Status) bool { return len(s.FailingDestinations) == 0 })
}

// streamsServerHangs pauses the one server that holds the readings, while the daemon is connected to another.
func streamsServerHangs(t *testing.T) {
	servers, urls := startNATSCluster(t)
	conn, err := broker.Connect(urls, broker.ConnectOptions{})
	check(t, err)
	t.Cleanup(conn.Close)
	js, err := jetstream.New(conn, jetstream.WithDefaultTimeout(time.Second))
	check(t, err)
	var holder, other string
	eventually(t, "the stream", func() bool {
		stream, err := js.CreateStream(t.Context(), jetstream.StreamConfig{Name: ingest.StreamName, Subjects: []string{"gauge.obs.>"}})
		if err == nil {
			holder = stream.CachedInfo().Cluster.Leader
		}
		return holder != ""
	})
	for name, server := range servers {
		if name != holder {
			other = "nats://" + server.await(`client connections on (\S+)\s`)[1]
		}
	}
	d := startDaemon(t, "--nats-url", other, "--config", writeFile(t, "config.yaml", chlorineLimit))
	check(t, servers[holder].cmd.Process.Signal(syscall.SIGSTOP))
	d.await(`not ready.*GAUGE_OBS`)
	d.awaitReadiness(http.StatusServiceUnavailable, "GAUGE_OBS")
	check(t, servers[holder].cmd.Process.Signal(syscall.SIGCONT))
	d.awaitReadiness(http.StatusOK, "ready")
	d.chlorine(0, 1, 9)
	d.expectAlerts("firing range")

	d.stop()
	d.args = append(d.args, "--stream-replicas", "3")
	d.start()
	for _, name := range []string{ingest.StreamName, "GAUGE_ALERTS"} {
		eventually(t, "three copies of "+name, func() bool {
			stream, err := d.js.Stream(t.Context(), name)
			return err == nil && stream.CachedInfo().Config.Replicas == 3 && stream.CachedInfo().State.Msgs == 1
		})
	}
}

func clusterLogRefusesWrites(t *testing.T) {
	beats, config := newHeartbeats(t)
	args := []string{"--cluster", "--cluster-partitions", "1", "--nats-url", outsideServer(t), "--config", config}
	owner := startDaemon(t, args...)
	awaitSharing(t, 1, owner)
	spare := startDaemon(t, args...)
	owner.chlorine(0, 1, 9)
	beats.await(t, "GaugeRange")
	beats.awaitNext(t)

	undo := owner.alterStream("GAUGE_CHANGES", func(c *jetstream.StreamConfig) { c.Subjects = []string{"elsewhere"} })
	owner.awaitReadiness(http.StatusServiceUnavailable, "stream GAUGE_CHANGES has the subjects")
	beats.awaitStop(t)
	undo()
	beats.awaitNext(t)

	// Small commits would fit, so only the one that hangs shows this.
	undo = owner.alterStream("GAUGE_CHANGES", func(c *jetstream.StreamConfig) { c.MaxMsgSize = 4096 })
	var readings []ingest.Observation
	for i := range 200 {
		readings = append(readings, ingest.Observation{Station: fmt.Sprint("well-", i), Variable: "level", Time: time.Now(), Value: 1})
	}
	owner.send("gauge.obs.wells", string(encodeReadings(readings)))
	for _, d := range []*daemon{owner, spare} {
		d.await(`not ready.*cannot commit`)
		d.awaitReadiness(http.StatusServiceUnavailable, "cannot commit: cannot write to stream GAUGE_CHANGES")
		d.awaitStatus("the backlog", func(s web.Status) bool { return s.Backlog.Messages == 1 })
	}
	undo()
	spare.awaitStatus("all to be well", func(s web.Status) bool { return s.NotReady == "" && s.Stations == 201 })
	beats.awaitNext(t)
}

func noNodeCanRunAShard(t *testing.T) {
	d := startDaemon(t, "--cluster", "--cluster-partitions", "1", "--nats-url", outsideServer(t), "--config", writeFile(t, "config.yaml", chlorineLimit))
	awaitSharing(t, 1, d)
	// A reload has the shard taken anew, into a folder that is gone.
	shards := filepath.Join(d.dataDir, "units")
	check(t, os.Rename(shards, shards+".moved"))
	check(t, os.WriteFile(d.args[len(d.args)-1], []byte("defaults: {limits: {high: 5}}"), 0o600))
	d.signal(syscall.SIGHUP)
	d.await(`not ready.*no node has got partition/0 to work`)
	d.awaitReadiness(http.StatusServiceUnavailable, "some readings are not judged")
	check(t, os.Rename(shards+".moved", shards))
	d.await("ready again")
}

func twoDaemonsReadOneStream(t *testing.T) {
	const warning = "another daemon reads the same stream"
	url := outsideServer(t)
	awaitOthers := func(d *daemon, others ...*daemon) {
		t.Helper()
		d.awaitStatus("the other daemons", func(s web.Status) bool {
			return len(s.OtherDaemons) == len(others) && !slices.ContainsFunc(others, func(other *daemon) bool {
				port := other.pageURL[strings.LastIndexByte(other.pageURL, ':'):]
				return !slices.ContainsFunc(s.OtherDaemons, func(name string) bool { return strings.HasSuffix(name, port) })
			})
		})
		if got := d.scrape()["other_daemons"]; got != float64(len(others)) {
			t.Errorf("the metric is %g, want %d", got, len(others))
		}
	}
	first := startDaemon(t, "--nats-url", url)
	announcement := first.subscribe("gaugewatch.daemons")
	announcement()
	first.crashAndRestart()
	announcement = first.subscribe("gaugewatch.daemons")
	announcement()
	announcement()
	if awaitOthers(first); strings.Contains(first.text(), warning) {
		t.Error("a restart was taken for a second daemon")
	}

	second := startDaemon(t, "--nats-url", url)
	awaitOthers(first, second)
	awaitOthers(second, first)
	first.awaitLogged(warning, 1)
	second.awaitLogged(warning, 1)
	expectContains(t, first.statusText(), "ANOTHER DAEMON READS THE SAME STREAM")
	second.kill()
	awaitOthers(first)
	first.awaitLogged("no other daemon reads the stream", 1)

	node := []string{"--cluster", "--cluster-partitions", "1", "--nats-url", url}
	a, b := startDaemon(t, node...), startDaemon(t, node...)
	awaitOthers(first, a, b)
	awaitOthers(a, first)
	first.stop()
	awaitOthers(a)
	awaitOthers(b)

	refused := launch(t, "run", "--http", freePort, "--nats-url", url, "--stream-replicas", "3")
	refused.expectExit(1)
	expectContains(t, refused.text(), "the NATS server is not part of a cluster")
}
