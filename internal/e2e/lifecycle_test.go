package e2e

import (
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/internal/broker"
)

// operate runs a command against the daemon, expects an exit code, and returns its output.
func (d *daemon) operate(code int, args ...string) string {
	d.t.Helper()
	p := launch(d.t, append(args, "--url", d.pageURL)...)
	p.expectExit(code)
	return p.text()
}

// change sends a request with headers given as names and values, and returns the status and the body.
func (d *daemon) change(method, path, body string, headers ...string) (int, string) {
	d.t.Helper()
	request, err := http.NewRequestWithContext(d.t.Context(), method, d.pageURL+"/api/v1/"+path, strings.NewReader(body))
	check(d.t, err)
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response, err := (&http.Client{Timeout: waitLimit}).Do(request)
	check(d.t, err)
	defer func() { _ = response.Body.Close() }()
	answer, err := io.ReadAll(response.Body)
	check(d.t, err)
	return response.StatusCode, string(answer)
}

func TestMaintenanceOnOneStationLetsOnlyTheOtherPage(t *testing.T) {
	t.Parallel()
	d := startDaemon(t, "--config", writeFile(t, "config.yaml", chlorineLimit))
	added := d.operate(0, "maintenance", "add", "works", "--start", "2020-09-13T00:00Z", "--duration", "2d", "--by", "duty", "--comment", "new\tcell", "--json")
	var window struct{ ID string }
	check(t, json.Unmarshal([]byte(added), &window))
	d.crashAndRestart()
	expectContains(t, d.operate(0, "maintenance", "list"), window.ID, "2020-09-15T00:00:00Z", "ended", "duty", `"new\tcell"`)

	d.chlorine(0, 3, 9)
	d.send("gauge.obs.tower.chlorine", `{"time": 1600000000, "value": 9}`)
	if e := d.expectAlerts("firing range")[0]; e.Station != "tower" {
		t.Fatalf("%s paged", e.Station)
	}
	d.operate(0, "maintenance", "remove", window.ID)
	d.crashAndRestart()
	expectContains(t, d.operate(1, "maintenance", "remove", window.ID), "no maintenance window")
	expectContains(t, d.operate(2, "maintenance", "add", "works"), "either an end or a duration")
	d.chlorine(3, 1, 9)
	d.expectAlerts("firing range, firing range")
}

func TestAcknowledgedAlertIsNotSentAgainAndEndsWithItsStation(t *testing.T) {
	t.Parallel()
	d := startDaemon(t, "--config", writeFile(t, "config.yaml", `series: [{match: "*/chlorine", limits: {high: 4}, labels: {team: works}}]`))
	d.chlorine(0, 3, 9)
	id := d.expectAlerts("firing range")[0].ID
	d.operate(0, "acknowledge", id, "--by", "duty", "--comment", "on my way")
	d.crashAndRestart()
	open := d.incidents("")
	if len(open) != 1 || open[0].Labels["team"] != "works" || open[0].Acknowledged == nil || open[0].Acknowledged.By != "duty" ||
		open[0].Acknowledged.Comment != "on my way" || open[0].Acknowledged.Time.IsZero() {
		t.Fatalf("got %+v", open)
	}
	d.expectAlerts("firing range")

	expectContains(t, fmt.Sprint(d.scrape()), `station="works"`)
	expectContains(t, d.operate(0, "retire", "works", "--by", "duty"), id, "duty retired the station")
	d.crashAndRestart()
	if resolved := d.expectAlerts("firing range, resolved range")[1]; resolved.ID != id || len(d.incidents("")) != 0 {
		t.Errorf("%+v does not end %s", resolved, id)
	}
	if values := d.scrape(); values["series"] != 0 || values["stations"] != 0 || strings.Contains(fmt.Sprint(values), `station="works"`) {
		t.Errorf("its metrics are left: %v", values)
	}
	expectContains(t, d.operate(1, "acknowledge", id), "no open alert")
}

func TestAcceptingALevelResolvesItsAlertForGood(t *testing.T) {
	t.Parallel()
	d, random := startDaemon(t, "--config", writeFile(t, "config.yaml", "defaults: {false_alert_interval: 2y}")), rand.New(rand.NewPCG(1, 2))
	stage := func(from, to int, level float64) {
		var readings []string
		for i := from; i < to; i++ {
			readings = append(readings, fmt.Sprintf(`{"time": %d, "value": %.3f}`, 1_600_000_000+900*i, level+0.1*random.NormFloat64()))
		}
		d.send("gauge.obs.weir.stage", "["+strings.Join(readings, ",")+"]")
		d.settle()
	}
	stage(0, 4000, 10)
	stage(4000, 4016, 15)
	expectContains(t, d.operate(0, "accept", "weir/stage", "--by", "duty"), "Alerts resolved: 1", "duty accepted the new level")
	d.crashAndRestart()
	stage(4016, 4400, 15)
	if all := d.incidents("?state=all"); len(all) != 1 || all[0].State != alerts.Resolved || !all[0].Learned {
		t.Errorf("got %+v", all)
	}
}

func TestReloadKeepsIncidentsAndRefusesABadFile(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows has no SIGHUP")
	}
	t.Parallel()
	const successful, loadedAt = "config_last_reload_successful", "config_last_reload_success_timestamp_seconds"
	path := writeFile(t, "config.yaml", chlorineLimit)
	d := startDaemon(t, "--config", path)
	reload := func(text, logged string) map[string]float64 {
		check(t, os.WriteFile(path, []byte(text), 0o600))
		check(t, d.cmd.Process.Signal(syscall.SIGHUP))
		d.await(logged)
		return d.scrape()
	}
	d.chlorine(0, 3, 9)
	fired, first := d.expectAlerts("firing range")[0], d.scrape()
	if values := reload("serise: []", `refused the new config.*line 1.*serise`); first[successful] != 1 || values[successful] != 0 || values[loadedAt] != first[loadedAt] {
		t.Errorf("after a bad file: %v", values)
	}
	d.chlorine(3, 3, 9)
	d.expectAlerts("firing range")

	values := reload(`series: [{match: "*/chlorine", limits: {high: 3}}]
maintenance: [{station: tower, start: 2020-09-13T00:00:00Z, duration: 2d}]
alerting: {webhooks: [{name: added, url: "`+d.pageURL+`/absent"}]}`, "reloaded the config")
	if _, routed := values[`outbox_pending_alerts{destination="webhook:added"}`]; !routed || values[successful] != 1 || values[loadedAt] <= first[loadedAt] {
		t.Errorf("after a good file: %v", values)
	}
	d.send("gauge.obs.tower.chlorine", `{"time": 1600000000, "value": 9}`)
	d.send("gauge.obs.mains.chlorine", `{"time": 1600000000, "value": 3.5}`)
	d.chlorine(6, 3, 9)
	d.settle()
	d.crashAndRestart()
	d.chlorine(9, 20, 1)
	events := d.expectAlerts("firing range, firing range, resolved range")
	if events[1].Station != "mains" || events[2].ID != fired.ID || !events[2].Onset.Equal(fired.Onset) || len(d.incidents("")) != 1 {
		t.Errorf("got %+v", events)
	}
}

func TestChangesAreRefusedCrossOriginOrMalformed(t *testing.T) {
	t.Parallel()
	d := startDaemon(t)
	d.chlorine(0, 1, 1)
	d.settle()
	const window = `{"station": "works", "duration": "1h"}`
	for route, body := range map[string]string{
		"POST maintenance": window, "DELETE maintenance/x": "", "POST alerts/x/acknowledge": "",
		"POST accept": `{"station": "works"}`, "POST retire": `{"station": "works"}`,
	} {
		method, path, _ := strings.Cut(route, " ")
		for _, header := range [][]string{{"Origin", "https://other.example"}, {"Sec-Fetch-Site", "cross-site"}, {"Sec-Fetch-Site", "same-site"}} {
			if status, _ := d.change(method, path, body, header...); status != http.StatusForbidden {
				t.Errorf("%s with %s: status %d", route, header, status)
			}
		}
	}
	for _, c := range []struct{ path, body, want string }{
		{"maintenance", `{"station": "works", "duration": "1h", "sensor": "ph"}`, `400.*sensor`},
		{"maintenance", `{"station": "works", "start": "2025-06-01 08:00", "duration": "1h"}`, `400.*with an offset`},
		{"maintenance", `{"station": "works", "end": "2001-01-01T00:00:00Z"}`, `400.*must be after the start`},
		{"maintenance", `{"station": "*", "duration": "1h"}`, `400.*not patterns`},
		{"maintenance", window + window, `400.*one JSON object`},
		{"maintenance", `{"comment": "` + strings.Repeat("x", 20_000) + `"}`, `413.*16384 bytes`},
		{"retire", `{"station": "works", "variable": "chlorine"}`, `400.*variable`},
		{"retire", ``, `400.*station is missing`},
		{"retire", `{"station": "Works"}`, `404.*no station`},
		{"accept", `{"station": "works", "variable": "ph"}`, `404.*no variable`},
		{"accept", `{"group": "g"}`, `404.*no group`},
		{"accept", `{"group": "g", "station": "works"}`, `400.*either`},
	} {
		status, answer := d.change(http.MethodPost, c.path, c.body)
		if code, text, _ := strings.Cut(c.want, ".*"); fmt.Sprint(status) != code || !strings.Contains(answer, text) {
			t.Errorf("%s %.80s: got %d %s, want %s", c.path, c.body, status, answer, c.want)
		}
	}
	if _, windows := d.change(http.MethodGet, "maintenance", ""); windows != "[]\n" || d.scrape()["series"] != 1 {
		t.Errorf("something was changed: %s", windows)
	}
	if status, answer := d.change(http.MethodPost, "maintenance", window, "Origin", d.pageURL, "Sec-Fetch-Site", "same-origin"); status != http.StatusCreated {
		t.Errorf("from the status page: %d %s", status, answer)
	}
}

func TestNetworkOutageIsOneAlert(t *testing.T) {
	t.Parallel()
	d := startDaemon(t, "--config", writeFile(t, "config.yaml", "defaults: {stale_after: 3s, detectors: []}"))
	d.send("gauge.obs.a.stage", `[{"value": 1}, {"station": "b", "value": 1}, {"station": "c", "value": 1}, {"station": "c", "variable": "ph", "value": 7}]`)
	eventually(t, "the outage", func() bool { return len(d.incidents("")) > 0 })
	d.crashAndRestart()
	eventually(t, "the station that stays silent", func() bool {
		d.send("gauge.obs.a.stage", fmt.Sprintf(`[{"time": %[1]q, "value": null}, {"station": "b", "time": %[1]q, "value": null}]`, time.Now().Format(time.RFC3339Nano)))
		return len(d.incidents("?state=all")) > 1
	})
	events := d.expectAlerts("firing stale, resolved stale, firing stale")
	if fmt.Sprint(events[0].Series) != "[a/stage b/stage c/ph c/stage]" || events[2].Station != "c" || fmt.Sprint(events[2].Series) != "[c/ph c/stage]" {
		t.Errorf("got %+v", events)
	}
}

func TestReadingsThatWaitedInTheStreamAreNoSilence(t *testing.T) {
	t.Parallel()
	options := broker.Options{Listen: freePort, StoreDir: t.TempDir()}
	server, err := broker.Start(options)
	check(t, err)
	t.Cleanup(server.Close)
	d := startDaemon(t, "--nats-url", server.URL(), "--config", writeFile(t, "config.yaml", "defaults: {stale_after: 3s, detectors: []}"))
	sent := 0
	report := func() { d.chlorine(sent, 1, 1); sent++ }
	report()
	d.send("gauge.obs.dead.stage", "1")
	d.settle()
	d.kill()
	for down := time.Now(); time.Since(down) < 4*time.Second; time.Sleep(100 * time.Millisecond) {
		report()
	}
	d.start()
	eventually(t, "the dead station's alert", func() bool { report(); return len(d.incidents("")) > 0 })
	for _, e := range d.incidents("?state=all") {
		if e.Topic == alerts.TopicSilence && e.Station != "dead" {
			t.Errorf("got %+v", e)
		}
	}

	server.Close()
	if status, answer := d.change(http.MethodPost, "retire", `{"station": "dead"}`); status != http.StatusOK || !strings.Contains(answer, `"state":"resolved"`) {
		t.Errorf("a change while NATS is away: %d %s", status, answer)
	}
}
