package e2e

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/internal/lab/records"
)

// installed returns a program's path. Without the program the test is skipped, except in CI.
func installed(t *testing.T, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil && os.Getenv("CI") == "true" {
		t.Fatal(err)
	} else if err != nil {
		t.Skipf("%s is not installed; .ci/run names its Debian package", name)
	}
	return path
}

// An inbox is an HTTP server that keeps what its reader makes of each request.
type inbox struct {
	url   string
	mu    sync.Mutex
	lines []string
}

func newInbox(t *testing.T, read func(http.Header, []byte) []string) *inbox {
	in := new(inbox)
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		if body, err := io.ReadAll(r.Body); err == nil {
			in.mu.Lock()
			defer in.mu.Unlock()
			in.lines = append(in.lines, read(r.Header, body)...)
		}
	}))
	t.Cleanup(server.Close)
	in.url = server.URL
	return in
}

func (in *inbox) all() []string {
	in.mu.Lock()
	defer in.mu.Unlock()
	return slices.Clone(in.lines)
}

func (in *inbox) await(t *testing.T, lines ...string) {
	t.Helper()
	for _, line := range lines {
		eventually(t, line, func() bool { return slices.Contains(in.all(), line) })
	}
}

// startAlertmanager runs one without a cluster or a memory, and returns a function that kills it.
func startAlertmanager(t *testing.T, address, receiver string) func() {
	config := writeFile(t, "alertmanager.yml", fmt.Sprintf(`
route: {receiver: test, group_by: [alertname, id], group_wait: 500ms, group_interval: 200ms}
receivers: [{name: test, webhook_configs: [{url: %q}]}]`, receiver))
	cmd := exec.Command(installed(t, "prometheus-alertmanager"), "--config.file", config, "--storage.path", t.TempDir(),
		"--web.listen-address", address, "--cluster.listen-address=", "--log.level", "warn")
	cmd.Stderr = t.Output()
	check(t, cmd.Start())
	kill := sync.OnceFunc(func() { _, _ = cmd.Process.Kill(), cmd.Wait() })
	t.Cleanup(kill)
	return kill
}

func unusedAddress(t *testing.T) string {
	listener, err := net.Listen("tcp", freePort)
	check(t, err)
	check(t, listener.Close())
	return listener.Addr().String()
}

func TestAlertsReachAReceiverThroughAlertmanager(t *testing.T) {
	t.Parallel()
	installed(t, "prometheus-alertmanager")
	receiver := newInbox(t, func(_ http.Header, body []byte) (lines []string) {
		var notification struct {
			Alerts []struct {
				Status, GeneratorURL string
				Labels               map[string]string
			}
		}
		if err := json.Unmarshal(body, &notification); err != nil {
			t.Error(err)
		}
		for _, a := range notification.Alerts {
			lines = append(lines, strings.TrimSpace(fmt.Sprint(a.Status, " ", a.Labels["alertname"], " ", a.Labels["team"], " ", a.GeneratorURL)))
		}
		return lines
	})
	hook := newInbox(t, func(header http.Header, body []byte) []string {
		mac := hmac.New(sha256.New, []byte("hush-key"))
		fmt.Fprintf(mac, "%s.%s", header.Get("X-Gaugewatch-Timestamp"), body)
		var e alerts.Event
		if err := json.Unmarshal(body, &e); err != nil || header.Get("X-Gaugewatch-Signature") != fmt.Sprintf("sha256=%x", mac.Sum(nil)) {
			t.Errorf("the webhook got %v and %s: %v", header, body, err)
		}
		return []string{fmt.Sprint(e.State, " ", e.Station, " ", e.Labels["team"])}
	})
	// This replica takes each request and never answers.
	hung, err := net.Listen("tcp", freePort)
	check(t, err)
	defer func() { _ = hung.Close() }()
	address := unusedAddress(t)
	config := writeFile(t, "gaugewatch.yaml", fmt.Sprintf(`
defaults: {limits: {high: 4}, detectors: [], stale_after: never, labels: {team: lab}}
alerting:
  external_url: https://gauges.example.org
  alertmanagers: ["http://%s", "http://me:hush-password@%s"]
  webhooks: [{url: "%s/hush-token", secret_file: %q}]
  heartbeat: true
  resend_every: 1s
  min_firing: 5s`, hung.Addr(), address, hook.url, writeFile(t, "key", "hush-key\n")))
	d := startDaemon(t, "--config", config)
	now := time.Now()
	send := func(station string, from time.Time, count int, value float64) {
		for i := range count {
			d.send("gauge.obs.any.chlorine", fmt.Sprintf(`{"station":%q,"time":%d,"value":%v}`, station, from.Unix()+int64(60*i), value))
		}
		d.settle()
	}
	line := func(status, station string) string {
		return status + " GaugeRange lab https://gauges.example.org/#/series/" + station + "/chlorine"
	}

	// Alertmanager is down, and the webhook does not wait for it.
	send("past", now.AddDate(-1, 0, 0), 1, 9)
	send("past", now.AddDate(-1, 0, 1), 20, 1)
	send("brief", now.Add(-time.Hour), 1, 9)
	send("brief", now.Add(-50*time.Minute), 20, 1)
	send("a.b >", now.Add(-time.Hour), 1, 9)
	hook.await(t, "firing brief lab", "resolved brief lab", "firing a.b > lab")
	replica := `{destination="alertmanager:` + address + `"}`
	eventually(t, "a failure to be counted", func() bool { return d.scrape()["delivery_failures_total"+replica] > 0 })
	shown := d.text()

	d.crashAndRestart()
	kill := startAlertmanager(t, address, receiver.url)
	receiver.await(t, line("firing", "brief"), line("firing", "a.b%20%3E"), line("resolved", "brief"), "firing GaugewatchHeartbeat lab")
	if values := d.scrape(); values["outbox_pending_alerts"+replica] != 0 || values["delivery_last_success_timestamp_seconds"+replica] < float64(now.Unix()) {
		t.Errorf("after the outage the metrics are %v", values)
	}

	// Both restart. Alertmanager has forgotten the open incident, and is told again.
	kill()
	before := len(receiver.all())
	d.crashAndRestart()
	startAlertmanager(t, address, receiver.url)
	eventually(t, "the alert to be resent", func() bool { return slices.Contains(receiver.all()[before:], line("firing", "a.b%20%3E")) })
	send("a.b >", now.Add(-50*time.Minute), 20, 1)
	receiver.await(t, line("resolved", "a.b%20%3E"))
	hook.await(t, "resolved a.b > lab")

	if all := strings.Join(append(receiver.all(), hook.all()...), "\n"); strings.Contains(all, "past") {
		t.Errorf("last year's incident paged:\n%s", all)
	}
	for _, e := range d.expectAlerts("firing range, resolved range, firing range, resolved range, firing range, resolved range") {
		if e.Labels["team"] != "lab" || e.Link == "" {
			t.Errorf("NATS got %+v", e)
		}
	}
	checked := launch(t, "check-config", config)
	checked.expectExit(0)
	_, scraped := get(t, d.pageURL+"/metrics")
	stored, err := os.ReadFile(filepath.Join(d.dataDir, "state.db"))
	check(t, err)
	for name, text := range map[string]string{"log": shown + d.text(), "check-config": checked.text(), "metrics": scraped, "state": string(stored)} {
		if strings.Contains(text, "hush") {
			t.Errorf("a secret is in the %s", name)
		}
	}
}

func TestShippedAlertmanagerRoutes(t *testing.T) {
	t.Parallel()
	amtool, routes := installed(t, "amtool"), filepath.Join(records.ModuleRoot(t), "deploy", "alertmanager.yml")
	run := func(args ...string) {
		if output, err := exec.Command(amtool, args...).CombinedOutput(); err != nil {
			t.Errorf("amtool %q: %v: %s", args, err, output)
		}
	}
	run("check-config", routes)
	for labels, receivers := range map[string]string{
		"alertname=GaugeRange severity=critical":      "pagerduty,slack",
		"alertname=GaugeShift severity=warning":       "slack,email",
		"alertname=GaugeShift severity=info":          "email",
		"alertname=GaugewatchHeartbeat severity=none": "dead-mans-switch",
	} {
		run(append([]string{"config", "routes", "test", "--config.file", routes, "--verify.receivers", receivers}, strings.Fields(labels)...)...)
	}
}

func TestPublishNeedsTheDaemonsToken(t *testing.T) {
	t.Parallel()
	token := writeFile(t, "token", "hush-token\n")
	readings := writeFile(t, "r.csv", "station,variable,time,value\nworks,ph,2020-01-01T00:00:00Z,7\n")
	run := launch(t, "run", "--data-dir", t.TempDir(), "--http", freePort, "--nats-listen", freePort, "--nats-token-file", token, "--log-level", "debug")
	url := run.await(`msg=ready .*nats=(\S+)`)[1]
	refused := launch(t, "publish", readings, "--nats-url", strings.Replace(url, "//", "//hush-wrong@", 1))
	refused.expectExit(1)
	expectContains(t, refused.text(), "Authorization Violation", "credentials")
	launch(t, "publish", readings, "--nats-url", url, "--nats-token-file", token).expectExit(0)
	if text := run.text() + refused.text(); strings.Contains(text, "hush") {
		t.Errorf("a token is in %s", text)
	}
}
