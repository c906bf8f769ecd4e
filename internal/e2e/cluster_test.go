//go:build unix

package e2e

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"math"
	"math/rand/v2"
	"net/http"
	"os"
	"os/exec"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/demo/simulate"
	"github.com/gaugewatch/gaugewatch/internal/web"
)

// natsConfigVariable makes the test binary a NATS server, so that a test can kill one outright.
const natsConfigVariable = "E2E_NATS_CONFIG"

func serveNATS(path string) error {
	options, err := server.ProcessConfigFile(path)
	if err != nil {
		return err
	}
	s, err := server.NewServer(options)
	if err != nil {
		return err
	}
	s.ConfigureLogger()
	s.Start()
	_, err = io.Copy(io.Discard, os.Stdin) // until the test's process has gone
	return err
}

func init() {
	if path := os.Getenv(natsConfigVariable); path != "" {
		log.Fatal(serveNATS(path))
	}
}

// startNATSCluster returns three servers by name, and their URLs.
func startNATSCluster(t *testing.T) (map[string]*process, string) {
	routes := []string{unusedAddress(t), unusedAddress(t), unusedAddress(t)}
	servers, urls := map[string]*process{}, []string{}
	for i, route := range routes {
		name := "nats-" + strconv.Itoa(i)
		config := fmt.Sprintf("server_name: %s\nlisten: \"127.0.0.1:-1\"\njetstream {store_dir: %q}\ncluster {name: test, listen: %q, routes: [\"nats://%s\"]}\n",
			name, t.TempDir(), route, strings.Join(routes, `", "nats://`))
		p := &process{t: t, cmd: exec.Command(os.Args[0]), exited: make(chan struct{})}
		p.cmd.Env, p.cmd.Stdout, p.cmd.Stderr = append(os.Environ(), natsConfigVariable+"="+writeFile(t, "nats.conf", config)), p, p
		_, err := p.cmd.StdinPipe()
		check(t, cmp.Or(err, p.cmd.Start()))
		go func() { _ = p.cmd.Wait(); close(p.exited) }()
		t.Cleanup(p.kill)
		servers[name], urls = p, append(urls, "nats://"+p.await(`client connections on (\S+)\s`)[1])
	}
	return servers, strings.Join(urls, ",")
}

func (d *daemon) signal(signal syscall.Signal) { check(d.t, d.cmd.Process.Signal(signal)) }

// awaitSharing waits until the nodes run that many shards between them, each a fair share.
func awaitSharing(t *testing.T, shards int, nodes ...*daemon) {
	t.Helper()
	eventually(t, "the shards to be shared", func() bool {
		time.Sleep(100 * time.Millisecond) // scrapes are not free
		var owned []string
		for _, d := range nodes {
			before := len(owned)
			for name := range d.scrape() {
				if strings.HasPrefix(name, "cluster_unit_owned") {
					owned = append(owned, name)
				}
			}
			if len(owned)-before < shards/len(nodes) {
				return false
			}
		}
		slices.Sort(owned)
		return len(owned) == shards && len(slices.Compact(owned)) == shards
	})
}

func settleAll(t *testing.T, shards int, nodes ...*daemon) {
	t.Helper()
	awaitSharing(t, shards, nodes...)
	for _, d := range nodes {
		d.settle()
	}
}

// byIncident orders events by id, and keeps the order within each. Shards do not wait for each other.
func byIncident(events []alerts.Event) []alerts.Event {
	return slices.SortedStableFunc(slices.Values(events), func(a, b alerts.Event) int { return cmp.Compare(a.ID, b.ID) })
}

// publishSlowly publishes, through any failure, until the function that it returns has had it send the rest.
func (tr *trial) publishSlowly() (finish func()) {
	ctx, cancel := context.WithTimeout(tr.t.Context(), 2*waitLimit)
	hurry, done := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(done)
		for ctx.Err() == nil && int(tr.sent.Load()) < len(tr.messages) {
			attempt, cancel := context.WithTimeout(ctx, 2*time.Second)
			err := tr.publishUpTo(attempt, int(tr.sent.Load())+1)
			if cancel(); err != nil {
				time.Sleep(50 * time.Millisecond)
			}
			select {
			case <-hurry:
			case <-time.After(25 * time.Millisecond):
			}
		}
	}()
	return func() { close(hurry); <-done; cancel() }
}

// expectReplayed waits for all of replay's alerts at the webhook and in the stream, and for no others.
func (tr *trial) expectReplayed(stream []string) {
	tr.t.Helper()
	want := byIncident(tr.undisturbed())
	expectSameAlerts(tr.t, "the alert stream", byIncident(decode(tr.t, stream)), want)
	eventually(tr.t, "the webhook", func() bool { paged, _ := tr.pager.distinct(); return len(paged) >= len(want) })
	paged, repeats := tr.pager.distinct()
	expectSameAlerts(tr.t, "the webhook", byIncident(paged), want)
	if !slices.ContainsFunc(want, func(e alerts.Event) bool { return e.Group != "" }) {
		tr.t.Error("replay has no group's alert to compare")
	}
	tr.t.Logf("%d readings and %d alerts agree with replay; the webhook got %d repeats", len(slices.Concat(tr.messages...)), len(want), repeats)
}

func (d *daemon) read(path string, into any) {
	d.t.Helper()
	status, body := get(d.t, d.pageURL+"/api/v1/"+path)
	if status != http.StatusOK {
		d.t.Fatalf("%s gave %d: %s", path, status, body)
	}
	check(d.t, json.Unmarshal([]byte(body), into))
}

func TestClusterSurvivesFailures(t *testing.T) {
	t.Parallel()
	const shards = 5 // four partitions and a group
	servers, urls := startNATSCluster(t)
	tr := newTrial(t, 60, 2, "--cluster", "--cluster-partitions", "4", "--nats-url", urls)
	want := tr.undisturbed()
	tr.start()
	killed, paused, survivor := startDaemon(t, tr.args...), startDaemon(t, tr.args...), tr.daemon
	awaitSharing(t, shards, killed, paused, survivor)
	finish := tr.publishSlowly()
	// Each step waits for readings to have flowed since the last.
	flow := func() {
		goal := min(tr.sent.Load()+60, int64(len(tr.messages)))
		eventually(t, "readings to flow", func() bool { return tr.sent.Load() >= goal })
	}
	measure := func(what string, disturb func(), nodes ...*daemon) {
		flow()
		began := time.Now()
		disturb()
		awaitSharing(t, shards, nodes...)
		owned, mark := time.Since(began), tr.sent.Load()
		for _, d := range nodes {
			eventually(t, "the shards to catch up", func() bool {
				time.Sleep(100 * time.Millisecond)
				since := float64(tr.sent.Load() - mark)
				return d.scrape()["stream_pending_messages"] <= since
			})
		}
		t.Logf("%s: every shard ran after %.1f s and had caught up after %.1f s, with %d of %d messages sent",
			what, owned.Seconds(), time.Since(began).Seconds(), tr.sent.Load(), len(tr.messages))
	}

	tr.pager.stalls.Store(true) // so that undelivered alerts pass to another node
	eventually(t, "an alert to wait", func() bool { return tr.pager.stalled.Load() > 0 })
	measure("a daemon killed", killed.kill, paused, survivor)
	measure("a daemon paused", func() { paused.signal(syscall.SIGSTOP) }, survivor)
	tr.pager.stalls.Store(false)
	measure("that daemon resumed", func() {
		paused.signal(syscall.SIGCONT)
		paused.await("lost a unit to another node")
	}, paused, survivor)
	measure("the stream's leader killed", func() {
		stream, err := tr.js.Stream(t.Context(), ingest.StreamName)
		check(t, err)
		servers[stream.CachedInfo().Cluster.Leader].kill()
		stored := tr.sent.Load()
		eventually(t, "a new leader", func() bool { return tr.sent.Load() > stored+1 || int(stored) >= len(tr.messages)-1 })
	}, paused, survivor)
	added := &daemon{t: t, dataDir: t.TempDir(), args: tr.args}
	measure("a daemon added", added.start, paused, survivor, added)
	measure("a daemon stopped", paused.stop, survivor, added)
	finish()
	settleAll(t, shards, survivor, added)

	tr.expectReplayed(tr.published())
	for _, d := range []*daemon{survivor, added} {
		if listed := d.incidents("?state=all"); !reflect.DeepEqual(latestByID(listed), latestByID(want)) || len(listed) != len(latestByID(want)) {
			t.Errorf("a node's %d incidents differ from replay's", len(listed))
		}
		var status web.Status
		if d.read("status", &status); status.Stations != 4 || status.NotReady != "" {
			t.Errorf("a node's status is %+v", status)
		}
	}
	// The pages of a list add up to the list.
	var paged []alerts.Event
	for page := added.incidents("?state=all&limit=7"); len(page) > 0; page = added.incidents(fmt.Sprint("?state=all&limit=7&before=", len(paged))) {
		paged = append(paged, page...)
	}
	expectSameAlerts(t, "the pages", paged, added.incidents("?state=all"))
}

func TestSingleNodeJoinsCluster(t *testing.T) {
	t.Parallel()
	tr := newTrial(t, 30, 24)
	tr.start()
	tr.feed(0.2)
	tr.awaitDelivery()
	tr.pager.stalls.Store(true)
	tr.feed(0.4)
	tr.settle()
	before := tr.published()
	tr.killDaemon() // with a journal, and alerts that the webhook has yet to take

	tr.useOutsideServer()
	tr.args = append(tr.args, "--cluster")
	tr.pager.stalls.Store(false)
	tr.start()
	tr.await("brought a single node's state into the cluster")
	tr.feed(1)
	settleAll(t, 9, tr.daemon)
	tr.expectReplayed(append(before, tr.published()...))

	var groups []web.Group
	var stations []web.Station
	var series []web.Series
	tr.read("groups", &groups)
	tr.read("stations?q=fork/lev", &stations)
	tr.read("series?variable=oxygen&station="+simulate.Intake, &series)
	if len(groups) != 1 || len(stations) != 2 || len(series) != 1 {
		t.Errorf("the API has %d groups, %d forks and %d series", len(groups), len(stations), len(series))
	}

	late := startDaemon(t)
	late.stop()
	refused := launch(t, append([]string{"run", "--http", freePort, "--data-dir", late.dataDir}, tr.args...)...)
	refused.expectExit(1)
	expectContains(t, refused.text(), "only the first node of a new cluster")
	refused = launch(t, append([]string{"run", "--http", freePort, "--cluster-partitions", "3"}, tr.args...)...)
	refused.expectExit(1)
	expectContains(t, refused.text(), "founded with 8")
}

func TestClusterKeepsOperatorsChanges(t *testing.T) {
	t.Parallel()
	const text = "defaults: {limits: {high: 10}, stale_after: never}\n"
	tr := &trial{daemon: &daemon{t: t}}
	tr.useOutsideServer()
	join := func(config string) *daemon {
		return startDaemon(t, append([]string{"--cluster", "--cluster-partitions", "3", "--config", config}, tr.args...)...)
	}
	changed := writeFile(t, "a.yaml", text+"groups: [{name: pair, targets: [a/x], controls: [b/x]}]\n")
	first := join(changed)
	awaitSharing(t, 4, first)
	rejected := first.subscribe("gauge.rejected")
	now := time.Now().UTC()
	send := func(d *daemon, station string, step int, value float64) {
		d.send("gauge.obs.other", string(encodeReadings([]ingest.Observation{{Station: station, Variable: "x", Time: now.Add(time.Duration(step) * time.Second), Value: value}})))
	}
	expect := func(d *daemon, want int, method, path, body string) {
		t.Helper()
		if status, answer := d.change(method, path, body); status != want {
			t.Fatalf("%s %s gave %d: %s", method, path, status, answer)
		}
	}
	first.send("gauge.obs.a", "nonsense")
	for step := range 3 {
		send(first, "a", step, 99)
	}
	expectContains(t, rejected(), "nonsense")
	first.expectCounts(3, 1)
	id := first.expectAlerts("firing range")[0].ID
	expect(first, http.StatusOK, http.MethodPost, "alerts/"+id+"/acknowledge", `{"by":"ana"}`)
	expect(first, http.StatusNotFound, http.MethodPost, "alerts/none/acknowledge", "")
	expect(first, http.StatusNotFound, http.MethodPost, "accept", `{"group":"none"}`)
	expect(first, http.StatusCreated, http.MethodPost, "maintenance", `{"station":"b","duration":"1h"}`)
	first.kill()

	second := join(changed)
	awaitSharing(t, 4, second)
	for step := range 3 {
		send(second, "b", 600+step, 99)
	}
	second.expectCounts(3, 0)
	second.expectAlerts("firing range")
	_, body := get(t, second.pageURL+"/api/v1/alerts/"+id)
	expectContains(t, body, `"by":"ana"`)
	var windows []struct{ ID string }
	if second.read("maintenance", &windows); len(windows) != 1 {
		t.Fatalf("the windows are %v", windows)
	}

	third := join(writeFile(t, "b.yaml", text))
	third.await("other nodes have a different config")
	second.await("other nodes have a different config")
	awaitSharing(t, 4, second, third)
	expect(third, http.StatusOK, http.MethodDelete, "maintenance/"+windows[0].ID, "")
	expect(third, http.StatusOK, http.MethodPost, "retire", `{"station":"a"}`)
	check(t, os.WriteFile(changed, []byte(text), 0o600))
	second.signal(syscall.SIGHUP)
	third.await("all nodes have the same config again")
	settleAll(t, 3, second, third) // the group has ended
	third.expectAlerts("firing range, resolved range")
}

// TestClusterAtScale gives the costs in docs/background/cluster.md.
func TestClusterAtScale(t *testing.T) {
	if !*soak {
		t.Skip("it needs -soak")
	}
	const stations, rounds = 2000, 100
	variables := []string{"level", "oxygen", "turbidity", "conductivity", "temperature"}
	_, urls := startNATSCluster(t)
	var nodes []*daemon
	for range 3 {
		nodes = append(nodes, startDaemon(t, "--cluster", "--nats-url", urls))
	}
	awaitSharing(t, 8, nodes...)
	random, start := rand.New(rand.NewPCG(*seed, 1)), time.Now().Add(-rounds*simulate.Cadence)
	for round := range rounds {
		var readings []ingest.Observation
		for i := range stations * len(variables) {
			readings = append(readings, ingest.Observation{
				Station: "sim-" + strconv.Itoa(i/len(variables)), Variable: variables[i%len(variables)],
				Time: start.Add(time.Duration(round) * simulate.Cadence), Value: math.Round(1000+50*random.NormFloat64()) / 100,
			})
		}
		for part := range slices.Chunk(readings, 500) {
			nodes[0].send("gauge.obs.simulated", string(encodeReadings(part)))
		}
	}
	settleAll(t, 8, nodes...)
	var counted float64
	for _, d := range nodes {
		_, text := get(t, d.pageURL+"/metrics")
		counted += d.scrape()[accepted]
		t.Log(regexp.MustCompile(`(?m)^(process_(cpu_seconds|resident_memory)|go_memstats_heap_inuse|gaugewatch_stations ).*`).FindAllString(text, -1))
	}
	if want := float64(stations * rounds * len(variables)); counted != want {
		t.Errorf("the nodes counted %v readings, want %v", counted, want)
	}
	began := time.Now()
	nodes[2].kill()
	settleAll(t, 8, nodes[:2]...)
	t.Logf("a killed daemon's shards had caught up after %.1f s", time.Since(began).Seconds())
	var status web.Status
	if nodes[0].read("status", &status); status.Series != stations*len(variables) {
		t.Errorf("the status has %d series", status.Series)
	}
}

func TestClusterKeepsTheReplicasAskedFor(t *testing.T) {
	t.Parallel()
	_, urls := startNATSCluster(t)
	tr := newTrial(t, 1, 2, "--cluster", "--cluster-partitions", "1", "--stream-replicas", "2", "--nats-url", urls)
	tr.start()
	for _, name := range []string{ingest.StreamName, "GAUGE_ALERTS", "GAUGE_CHANGES", "KV_GAUGE_LEASES", "OBJ_GAUGE_SNAPSHOTS"} {
		stream, err := tr.js.Stream(t.Context(), name)
		check(t, err)
		if got := stream.CachedInfo().Config.Replicas; got != 2 {
			t.Errorf("%s has %d replicas, want 2", name, got)
		}
	}
}
