package e2e

import (
	"fmt"
	"math"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gaugewatch/gaugewatch/internal/broker"
)

const chlorineLimit = `series: [{match: "*/chlorine", limits: {high: 4}}]`

// chlorine sends readings a quarter of an hour apart, from the first'th on.
func (d *daemon) chlorine(first, count int, value float64) {
	d.t.Helper()
	for i := first; i < first+count; i++ {
		d.send("gauge.obs.works.chlorine", fmt.Sprintf(`{"time": %d, "value": %g}`, 1_600_000_000+900*i, value+float64(i*i%7)/100))
	}
}

func expectContains(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%s is missing from %.500s", part, text)
		}
	}
}

func TestBadMessagesAreRejectedAndTheStreamGoesOn(t *testing.T) {
	t.Parallel()
	d := startDaemon(t, "--config", writeFile(t, "config.yaml", chlorineLimit))
	rejected, flagged := d.subscribe("gauge.rejected"), d.subscribe("gauge.flags.works")
	d.chlorine(0, 3, 1)
	for _, c := range []struct{ payload, want string }{
		{`{broken`, `"original":"{broken"`},
		{"\xff\xfe", `"original_base64":"//4="`},
		{strings.Repeat("\x01", 900_000), `"truncated":true`},
		{`[{"time": "soon", "value": 1}, {"time": 1600002700, "value": null}]`, `"original":"{\"time\": \"soon\", \"value\": 1}"`},
		{`{"time": 1600000001, "value": 1}`, `"original":"{\"time\": 1600000001, \"value\": 1}"`},
		{`{"time": "2999-01-01T00:00:00Z", "value": 1}`, `logger's clock`},
	} {
		d.send("gauge.obs.works.chlorine", c.payload)
		expectContains(t, rejected(), c.want, `"reason":"`, `"subject":"gauge.obs.works.chlorine"`)
	}
	expectContains(t, flagged(), `"flag":9`, `"value":null`, `"time":"2020-09-13T13:11:40Z"`)

	d.chlorine(4, 1, 9)
	d.chlorine(4, 1, 9)
	d.chlorine(4, 1, 1) // another value for the same time
	d.expectAlerts("firing range")
	values := d.settle()
	for name, want := range map[string]float64{
		`observations_total{result="accepted"}`: 5, `observations_total{result="duplicate"}`: 2, `observation_conflicts_total`: 1,
		`observations_total{result="late"}`: 1, `observations_total{result="rejected"}`: 5,
		`open_incidents{severity="critical"}`: 1, `series`: 1, `notices_dropped_total`: 0,
	} {
		if values[name] != want {
			t.Errorf("%s is %g, want %g", name, values[name], want)
		}
	}
}

func TestNoBacklogMeansEverythingIsCounted(t *testing.T) {
	t.Parallel()
	d := startDaemon(t)
	for i := range 100 {
		d.chlorine(i, 1, 1)
		if values := d.scrape(); values["stream_pending_messages"] == 0 && values[`observations_total{result="accepted"}`] != float64(i+1) {
			t.Fatalf("no backlog, but reading %d is not counted", i+1)
		}
	}
}

func TestIncidentOutlivesACrashAndResolvesOnce(t *testing.T) {
	t.Parallel()
	d := startDaemon(t, "--config", writeFile(t, "config.yaml", chlorineLimit))
	d.chlorine(0, 5, 1)
	d.chlorine(5, 2, 9)
	d.expectAlerts("firing range")
	d.crashAndRestart()
	d.chlorine(7, 1, 9)
	fired := d.expectAlerts("firing range")[0]
	if open := d.incidents(""); len(open) != 1 || open[0].ID != fired.ID {
		t.Errorf("open after the crash: %+v", open)
	}
	d.chlorine(8, 20, 1)
	d.settle()
	d.stop()
	d.start()
	expectContains(t, d.text(), `"journal_records":0`)
	if resolved := d.expectAlerts("firing range, resolved range")[1]; resolved.ID != fired.ID || !resolved.Onset.Equal(fired.Onset) || len(d.incidents("")) != 0 {
		t.Errorf("%+v does not end %+v", resolved, fired)
	}
}

func TestSilenceFiresAcrossRestarts(t *testing.T) {
	t.Parallel()
	d := startDaemon(t, "--config", writeFile(t, "config.yaml", "defaults: {stale_after: 2s}"))
	fires := func() { eventually(t, "silence to fire", func() bool { return len(d.incidents("")) > 0 }) }
	d.chlorine(0, 1, 1)
	fires()
	d.crashAndRestart() // while firing
	d.chlorine(1, 1, 1)
	d.settle()
	d.crashAndRestart() // while silent, before it fires
	fires()
	d.expectAlerts("firing stale, resolved stale, firing stale")
}

func TestOutsideServerMayComeAndGo(t *testing.T) {
	t.Parallel()
	options := broker.Options{Listen: freePort, StoreDir: t.TempDir()}
	server, err := broker.Start(options)
	check(t, err)
	t.Cleanup(server.Close)
	d := startDaemon(t, "--nats-url", server.URL(), "--config", writeFile(t, "config.yaml", chlorineLimit))
	readiness := func(want int) {
		eventually(t, http.StatusText(want), func() bool { status, _ := get(t, d.pageURL+"/-/ready"); return status == want })
	}
	d.chlorine(0, 1, 1)
	d.kill()
	d.chlorine(1, 1, 9) // waits in the stream
	d.start()
	d.expectAlerts("firing range")

	server.Close()
	readiness(http.StatusServiceUnavailable)
	if pending := d.scrape()["stream_pending_messages"]; !math.IsNaN(pending) {
		t.Errorf("without NATS the backlog reads %g", pending)
	}
	options.Listen, options.StoreDir = strings.TrimPrefix(server.URL(), "nats://"), t.TempDir() // it comes back without its streams
	server, err = broker.Start(options)
	check(t, err)
	t.Cleanup(server.Close)
	readiness(http.StatusOK)
	eventually(t, "the new stream", func() bool { return d.scrape()[`stream_gaps_total{kind="recreated"}`] == 1 && d.conn.IsConnected() })
	d.chlorine(2, 20, 1)
	eventually(t, "the gap's alert to resolve", func() bool { return len(d.incidents("")) == 0 })
	d.expectAlerts("firing stale, resolved range, resolved stale")
	d.stop()
}

func TestRunSaysWhyItCannotStart(t *testing.T) {
	t.Parallel()
	d := startDaemon(t)
	busy, err := net.Listen("tcp", freePort)
	check(t, err)
	defer func() { _ = busy.Close() }()
	for _, c := range []struct {
		args []string
		code int
		want string
	}{
		{[]string{"--http", busy.Addr().String()}, 1, "pass another address with --http"},
		{[]string{"--nats-listen", busy.Addr().String()}, 1, "pass another with --nats-listen"},
		{[]string{"--data-dir", d.dataDir}, 1, "in use by another process"},
		{[]string{"--data-dir", filepath.Dir(writeFile(t, "state.db", ""))}, 1, "is damaged"},
		{[]string{"--config", writeFile(t, "config.yaml", "serise: []")}, 1, "serise"},
		{[]string{"--nats-url", d.natsURL}, 2, "one or the other"},
		{[]string{"--log-level", "loud"}, 2, "--log-level"},
		{[]string{"--http", "9477"}, 2, "host:port"},
	} {
		p := launch(t, append([]string{"run", "--http", freePort, "--nats-listen", freePort}, c.args...)...)
		p.expectExit(c.code)
		expectContains(t, p.text(), c.want)
	}
}

func TestDemoRaisesAnAlertAndLeavesNothingBehind(t *testing.T) {
	t.Parallel()
	demo := launch(t, "demo", "--http", freePort, "--nats-listen", freePort)
	page := demo.await(`Status page +(\S+)\n`)[1]
	demo.await(`(?s)fault +simulated.*firing +critical range`)
	_, status := get(t, page+"/api/v1/status")
	expectContains(t, status, "all readings are simulated")
	_, history := get(t, page+"/api/v1/alerts?state=all")
	expectContains(t, history, `"kind":"range"`)
	demo.stop()
	if left, err := os.ReadDir(demo.cmd.Dir); err != nil || len(left) > 0 {
		t.Errorf("left behind: %v %v", left, err)
	}
}

func TestDemoStopsCleanlyWhileItSendsItsHistory(t *testing.T) {
	t.Parallel()
	demo := launch(t, "demo", "--http", freePort, "--nats-listen", freePort)
	d := &daemon{t: t, pageURL: demo.await(`Status page +(\S+)\n`)[1]}
	eventually(t, "the first readings", func() bool { return d.scrape()[accepted] > 0 })
	demo.stop()
}
