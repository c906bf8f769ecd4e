//go:build unix

package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// TestDelivery runs all its cases at once, whatever the number of cores, since they mostly wait for timers.
func TestDelivery(t *testing.T) {
	t.Parallel()
	var running sync.WaitGroup
	for name, test := range map[string]func(*testing.T){
		"a brief breach is notified with the shipped timings": testBriefBreach,
		"an incident is resolved only when it ends":           testEscalationAndEnds,
		"a silence that widens is not resolved":               testWideningSilence,
		"a breach that is critical again is notified again":   testRecurrence,
		"only a recovery reads as resolved":                   testShippedTexts,
		"corrected webhooks get their alerts":                 func(t *testing.T) { testCorrectedWebhooks(t) },
		"corrected webhooks get their alerts in a cluster": func(t *testing.T) {
			testCorrectedWebhooks(t, "--cluster", "--cluster-partitions", "1", "--nats-url", startLoneNATS(t))
		},
	} {
		running.Go(func() { t.Run(name, test) })
	}
	running.Wait()
}

const quickRoutesConfig = `
defaults: {%s, detectors: []}
alerting: {alertmanagers: ["http://%s"], resend_every: 1s, min_firing: 4s}`

func newQuickRoutes(t *testing.T) *shippedRoutes {
	return newShippedRoutes(t, "group_wait: 10s", "group_wait: 300ms", "group_interval: 1m", "group_interval: 500ms")
}

// sendChlorine sends readings of one value, 10 ms apart by their times, in one message.
func (d *daemon) sendChlorine(station string, from time.Time, count int, value float64) {
	d.t.Helper()
	var items []string
	for i := range count {
		items = append(items, fmt.Sprintf(`{"time":%q,"value":%v}`, from.Add(time.Duration(i)*10*time.Millisecond).Format(time.RFC3339Nano), value))
	}
	d.send("gauge.obs."+station+".chlorine", "["+strings.Join(items, ",")+"]")
}

// sendBriefBreach sends a breach of a low limit and its end, 4 s later.
func (d *daemon) sendBriefBreach(station string, at time.Time) {
	d.t.Helper()
	d.sendChlorine(station, at, 1, 0.02)
	d.sendChlorine(station, at.Add(4*time.Second), 20, 1)
}

func (d *daemon) reloadWith(path, config string) {
	d.t.Helper()
	before := strings.Count(d.text(), "reloaded the config")
	check(d.t, os.WriteFile(path, []byte(config), 0o600))
	d.signal(syscall.SIGHUP)
	eventually(d.t, "the reload", func() bool { return strings.Count(d.text(), "reloaded the config") > before })
}

func testBriefBreach(t *testing.T) {
	routes := newShippedRoutes(t)
	routes.start()
	d := startDaemon(t, "--config", writeFile(t, "gaugewatch.yaml", fmt.Sprintf(`
defaults: {limits: {low: 0.2}, detectors: [], stale_after: never}
alerting: {alertmanagers: ["http://%s"]}`, routes.address)))
	now := time.Now()
	d.sendChlorine("works", now, 1, 0.02)
	eventually(t, "Alertmanager to have the alert", func() bool {
		_, body := get(t, "http://"+routes.address+"/api/v2/alerts")
		return strings.Contains(body, "works")
	})
	d.sendChlorine("works", now.Add(4*time.Second), 20, 1)
	d.expectAlerts("firing range, resolved range")
	d.crashAndRestart()
	routes.paging.awaitMatch(t, `^trigger Chlorine at works went below`)
	routes.slack.awaitMatch(t, `^\[FIRING\] GaugeRange \(danger\) Chlorine at works went below`)
}

func testEscalationAndEnds(t *testing.T) {
	routes := newQuickRoutes(t)
	config := func(labels string) string {
		return fmt.Sprintf(quickRoutesConfig, "limits: {low: 0.2, warn_low: 0.4}, stale_after: never, labels: {team: "+labels+"}", routes.address)
	}
	path := writeFile(t, "gaugewatch.yaml", config("lab"))
	d := startDaemon(t, "--config", path)
	now := time.Now()

	// This one is over before Alertmanager is up.
	d.sendBriefBreach("outage", now.Add(-time.Minute))
	d.settle()
	routes.start()
	d.sendChlorine("worsens", now.Add(-time.Minute), 1, 0.3)
	d.sendChlorine("retired", now.Add(-time.Minute), 1, 0.3)
	d.sendChlorine("ahead", now.Add(7*time.Hour), 1, 0.3)
	d.sendChlorine("reset", time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC), 1, 0.3)
	routes.mail.awaitMatch(t, `^\[FIRING\] Chlorine at worsens`, `^\[FIRING\] Chlorine at retired`, `^\[FIRING\] Chlorine at ahead`)
	d.sendChlorine("worsens", now.Add(-50*time.Second), 1, 0.02)
	routes.paging.awaitMatch(t, `^trigger Chlorine at worsens`, `^trigger Chlorine at outage went below`)

	// This one is found, with its end, in readings that come after a live one.
	for _, minutes := range []time.Duration{60, 59, 58, 1, 0} {
		d.sendChlorine("late", now.Add(-minutes*time.Minute), 1, 1)
	}
	d.sendBriefBreach("late", now.Add(-30*time.Minute))
	d.sendChlorine("late", now.Add(time.Second), 3, 1)
	routes.paging.awaitMatch(t, `^trigger .*at late`)

	d.reloadWith(path, config("works"))
	d.crashAndRestart()
	launch(t, "retire", "retired", "--by", "Kim", "--url", d.pageURL).expectExit(0)
	routes.mail.awaitMatch(t, `^The alert on chlorine at retired was closed`, `^\[FIRING\] Chlorine at reset`)
	routes.slack.awaitMatch(t, `^\[CLOSED\] GaugeRange \(warning\) The alert on chlorine at retired`, `^\[RESOLVED\].*Chlorine at outage is no longer`)
	routes.hook.awaitMatch(t, `^resolved retired/chlorine closed: The alert`)
	routes.expectNone(`(?i:resolve).*worsens|(RESOLVED|good).*retired|wrong body`)

	// The open alerts would outlast a weekend without the daemon.
	var open []struct{ EndsAt time.Time }
	_, body := get(t, "http://"+routes.address+"/api/v2/alerts?filter=station%3Dworsens")
	if check(t, json.Unmarshal([]byte(body), &open)); len(open) != 2 || time.Until(open[0].EndsAt) < 72*time.Hour {
		t.Errorf("Alertmanager has %s", body)
	}

	d.sendChlorine("worsens", now.Add(-40*time.Second), 20, 1)
	d.sendChlorine("ahead", now.Add(7*time.Hour+time.Second), 20, 1)
	d.sendChlorine("reset", time.Date(2000, 1, 1, 0, 0, 1, 0, time.UTC), 20, 1)
	for _, station := range []string{"worsens", "ahead", "reset"} {
		routes.mail.awaitMatch(t, `^\[RESOLVED\] Chlorine at `+station+` is no longer`)
	}
	routes.paging.awaitMatch(t, `^resolve Chlorine at worsens`, `^resolve .*at late`)
	routes.slack.awaitMatch(t, `^\[RESOLVED\] GaugeRange \(good\) Chlorine at worsens is no longer[^\n]*$`)
	routes.hook.awaitMatch(t, `^resolved worsens/chlorine recovered: `)
}

func testRecurrence(t *testing.T) {
	routes := newQuickRoutes(t)
	routes.start()
	d := startDaemon(t, "--config", writeFile(t, "gaugewatch.yaml",
		fmt.Sprintf(quickRoutesConfig, "limits: {low: 0.2, warn_low: 0.4, deadband: 0.05}, stale_after: never", routes.address)))
	start := time.Now().Add(-time.Minute)
	d.sendChlorine("works", start, 1, 0.1)
	routes.paging.awaitMatch(t, `^trigger Chlorine at works went below`)
	d.sendChlorine("works", start.Add(time.Second), 5, 0.3)
	d.sendChlorine("works", start.Add(2*time.Second), 1, 0.05)
	routes.paging.awaitMatch(t, `^trigger Chlorine at works went below its limit of 0.2 again`)
	routes.slack.awaitMatch(t, `^\[FIRING\].* again[^\n]*$`)
	routes.expectNone(`(?i)resolve`)
	d.sendChlorine("works", start.Add(3*time.Second), 1, 1)
	routes.paging.awaitMatch(t, `^resolve Chlorine at works is no longer`)
}

func testWideningSilence(t *testing.T) {
	routes := newQuickRoutes(t)
	routes.start()
	d := startDaemon(t, "--config", writeFile(t, "gaugewatch.yaml", fmt.Sprintf(quickRoutesConfig, "stale_after: 8s", routes.address)+`
series: [{match: "fast/*", stale_after: 1s, labels: {team: river}}]`))
	d.send("gauge.obs.any", `[{"station":"slow","variable":"level","value":1},{"station":"fast","variable":"level","value":1}]`)
	routes.mail.awaitMatch(t, `^\[FIRING\] Level at fast has sent nothing`)
	routes.paging.awaitMatch(t, `^trigger Across the network`)
	d.crashAndRestart()
	restarted := time.Now()
	eventually(t, "the narrower alert to be sent again", func() bool {
		var open []struct{ UpdatedAt time.Time }
		_, body := get(t, "http://"+routes.address+"/api/v2/alerts?filter=team%3Driver")
		check(t, json.Unmarshal([]byte(body), &open))
		return len(open) == 1 && open[0].UpdatedAt.After(restarted)
	})
	routes.expectNone(`(?i)resolve`)
	d.send("gauge.obs.slow.level", "1")
	routes.hook.awaitMatch(t, `^resolved fast/level \w+: .*network`)
	routes.paging.awaitMatch(t, `^resolve .*network`)
}

func testShippedTexts(t *testing.T) {
	routes := newQuickRoutes(t)
	routes.start()
	post := func(ends time.Time, ending string) {
		body := fmt.Sprintf(`[
			{"labels": {"alertname": "GaugeShift", "id": "a", "severity": "warning"}, "annotations": {"summary": "A new level", "ending": %q}, "endsAt": %[2]q},
			{"labels": {"alertname": "GaugeStale", "id": "b", "severity": "warning", "topic": "clock"}, "annotations": {"summary": "A wrong clock"}, "endsAt": %[2]q},
			{"labels": {"alertname": "GaugewatchDown", "severity": "critical"}, "annotations": {"summary": "Down"}, "endsAt": %[2]q}]`, ending, ends.Format(time.RFC3339Nano))
		response, err := http.Post("http://"+routes.address+"/api/v2/alerts", "application/json", strings.NewReader(body))
		check(t, err)
		check(t, response.Body.Close())
	}
	post(time.Now().Add(time.Hour), "")
	routes.mail.await(t, "[FIRING] A new level", "[FIRING] A wrong clock")
	routes.slack.await(t, "[FIRING] GaugeShift (danger) A new level", "[FIRING] GaugewatchDown (danger) Down")
	post(time.Now(), "learned")
	routes.mail.await(t, "A new level", "[EXPIRED] A wrong clock")
	routes.slack.await(t, "[LEARNED] GaugeShift (warning) A new level", "[RESOLVED] GaugewatchDown (good) Down")
}

// guard puts a server before an inbox, which answers with the status that refuse gives, unless that is 0.
func guard(t *testing.T, in *inbox, refuse func(http.Header, *http.Request) int) string {
	target, err := url.Parse(in.url)
	check(t, err)
	proxy := httputil.NewSingleHostReverseProxy(target)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if status := refuse(w.Header(), r); status != 0 {
			w.WriteHeader(status)
			return
		}
		proxy.ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	return server.URL
}

func testCorrectedWebhooks(t *testing.T, flags ...string) {
	named, unnamed, token, picky := newEventInbox(t), newEventInbox(t), newEventInbox(t), newEventInbox(t)
	wrongPath := func(header http.Header, r *http.Request) int {
		if r.URL.Path == "/right" {
			return 0
		}
		header.Set("Retry-After", "3600")
		return http.StatusTooManyRequests
	}
	namedURL, unnamedURL := guard(t, named, wrongPath), guard(t, unnamed, wrongPath)
	tokenURL := guard(t, token, func(_ http.Header, r *http.Request) int {
		if r.Header.Get("Authorization") == "Bearer right" {
			return 0
		}
		return http.StatusUnauthorized
	})
	longName := strings.Repeat("x", 150)
	pickyURL := guard(t, picky, func(_ http.Header, r *http.Request) int {
		if r.URL.Path == "/right" || r.ContentLength < int64(6*len(longName)) {
			return 0
		}
		return http.StatusRequestEntityTooLarge
	})
	tokenFile := writeFile(t, "token", "wrong")
	config := func(path string) string {
		return fmt.Sprintf(`
defaults: {limits: {low: 0.2}, detectors: [], stale_after: never}
alerting:
  webhooks:
    - {name: named, url: "%[2]s/%[1]s"}
    - "%[3]s/%[1]s"
    - {name: token, url: %[4]q, bearer_token_file: %[5]q}
    - {name: picky, url: "%[6]s/%[1]s"}`, path, namedURL, unnamedURL, tokenURL, tokenFile, pickyURL)
	}
	path := writeFile(t, "gaugewatch.yaml", config("wrong"))
	d := startDaemon(t, append(flags, "--config", path)...)
	d.sendChlorine(longName, time.Now().Add(-time.Minute), 1, 0.02)
	d.sendBriefBreach("works", time.Now().Add(-time.Minute))

	// One alert that is refused holds up the others only for a moment, and is reported.
	picky.await(t, "firing works", "resolved works")
	d.await(`"level":"ERROR","msg":"the destination refuses this alert.*` + longName)
	if values := d.scrape(); values[`deliveries_total{destination="webhook:picky",result="refused"}`] != 1 || values[`outbox_pending_alerts{destination="webhook:picky"}`] != 1 {
		t.Errorf("the metrics are %v", values)
	}
	d.stop()
	d.start()
	d.await(`cannot deliver alerts.*webhook:named.*429`)

	check(t, os.WriteFile(tokenFile, []byte("right"), 0o600))
	d.reloadWith(path, config("right"))
	want := []string{"firing " + longName, "firing works", "resolved works"}
	for _, in := range []*inbox{named, unnamed, token, picky} {
		if in.await(t, want...); len(in.all()) != len(want) || in != picky && !slices.Equal(in.all(), want) {
			t.Errorf("a webhook got %q", in.all())
		}
	}
}
