//go:build unix

package e2e

import (
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/web"
)

const misspeltSettings = `
defaults: {stale_after: never}
series:
  - {match: "*/chlorine", limits: {low: 0.2}}
  - {match: "*/pH", limits: {high: 9}}
  - {match: "*/lead", limits: {high: 0.01}}
maintenance: [{station: north-fork, start: 2020-01-01T00:00Z, duration: 1h}]
`

const misspeltGroup = "groups: [{name: below-the-works, targets: [WaterLba/pH], controls: [north_fork/pH]}]\n"

func TestMistakesInSettingsAndRequests(t *testing.T) {
	t.Parallel()
	for _, mode := range []string{"node", "cluster"} {
		t.Run(mode, func(t *testing.T) {
			t.Parallel()
			// Nothing listens at the webhook, so its alerts wait.
			withoutGroup := misspeltSettings + fmt.Sprintf("alerting: {webhooks: [{name: pager, url: 'http://%s'}]}\n", unusedAddress(t))
			path := writeFile(t, "c.yaml", withoutGroup+misspeltGroup)
			args := []string{"--config", path}
			if mode == "cluster" {
				tr := &trial{daemon: &daemon{t: t}}
				tr.useOutsideServer()
				args = slices.Concat(args, tr.args, []string{"--cluster", "--cluster-partitions", "2"})
			}
			d := startDaemon(t, args...)
			if mode == "cluster" {
				awaitSharing(t, 3, d)
			}
			for subject, value := range map[string]float64{"WaterLab.Chlorine": 0.02, "WaterLab.pH": 11, "north_fork.pH": 7} {
				d.send("gauge.obs."+subject, fmt.Sprintf(`{"time": %d, "value": %v}`, time.Now().Unix(), value))
			}
			d.expectAlerts("firing range")
			expectNearMatches(d)
			expectBoundedQueries(d)
			expectEmptyConfigRefused(d, path, withoutGroup, mode == "cluster")
		})
	}
}

func expectNearMatches(d *daemon) {
	t := d.t
	d.await(`"kind":"series","name":"\*/chlorine","near":"\*/Chlorine"`) // before anyone asks
	expectContains(t, d.operate(0, "maintenance", "add", "waterlab", "--duration", "1h"), `Warning: the maintenance window for "waterlab" matches no series so far; did you mean "WaterLab"?`)
	d.await(`covers no series so far".*"name":"waterlab","near":"WaterLab"`)
	for body, want := range map[string]string{
		`"station": "WaterLab", "variable": "chlorine"`: `did you mean \"WaterLab/Chlorine\"?"}`,
		`"station": "new-site"`:                         `\"new-site\" matches no series so far"}`,
		`"station": "north_fork"`:                       `"source":"api"}`,
	} {
		status, answer := d.change(http.MethodPost, "maintenance", `{"duration": "1h", `+body+"}")
		if expectContains(t, answer, want); status != http.StatusCreated {
			t.Errorf("%s gave %d", body, status)
		}
	}
	expectContains(t, d.operate(1, "accept", "waterlab/ph"), `did you mean "WaterLab/pH"?`)
	expectContains(t, d.operate(1, "accept", "--group", "below_the_works"), `did you mean "below-the-works"?`)
	expectContains(t, d.operate(1, "retire", "north-fork"), `did you mean "north_fork"?`)
	if status, answer := get(t, d.pageURL+"/api/v1/series?station=WaterLab+"); status != http.StatusNotFound || !strings.Contains(answer, `did you mean \"WaterLab\"?`) {
		t.Errorf("got %d: %s", status, answer)
	}

	var status web.Status
	eventually(t, "the status to have every window", func() bool { d.read("status", &status); return status.UnmatchedCount == 7 })
	for _, want := range []config.Unmatched{
		{Kind: "series", Name: "*/chlorine", Near: "*/Chlorine"}, {Kind: "series", Name: "*/lead"},
		{Kind: "maintenance", Name: "north-fork", Near: "north_fork"}, {Kind: "maintenance", Name: "waterlab", Near: "WaterLab"},
		{Kind: "group", Name: "WaterLba/pH", Near: "WaterLab/pH"},
	} {
		if !slices.Contains(status.Unmatched, want) {
			t.Errorf("%v is not among %v", want, status.Unmatched)
		}
	}
	expectContains(t, d.operate(0, "status"), `the entry for "*/chlorine" matches no series so far; did you mean "*/Chlorine"?`, `"*/lead" matches no series so far`)
}

func expectBoundedQueries(d *daemon) {
	words := func(count int) (text string) {
		for i := range count {
			text += fmt.Sprint("w", i, "+")
		}
		return text
	}
	want := map[string]int{
		"stations?q=" + words(32): http.StatusOK, "stations?q=" + strings.Repeat("a+", 2000): http.StatusOK, "stations?q=" + words(33): http.StatusBadRequest,
		"alerts?limit=1000000000&before=18446744073709551615": http.StatusOK, "alerts?limit=1000000001": http.StatusBadRequest,
		"stations?limit=1001": http.StatusBadRequest, "groups?limit=1001": http.StatusBadRequest, "series?station=WaterLab&limit=1001": http.StatusBadRequest,
	}
	for _, start := range []string{"stations?q=", "stations?after=", "series?station=", "groups?name=", "alerts?group=", "alerts/", "status?", "maintenance?"} {
		want[start+strings.Repeat("a+", 20_000)] = http.StatusRequestURITooLong
	}
	for target, code := range want {
		if status, answer := get(d.t, d.pageURL+"/api/v1/"+target); status != code {
			d.t.Errorf("%.60s gave %d, want %d: %.200s", target, status, code, answer)
		}
	}
}

func expectEmptyConfigRefused(d *daemon, path, withoutGroup string, clustered bool) {
	t := d.t
	write := func(text string) { check(t, os.WriteFile(path, []byte(text), 0o600)) }
	for i, text := range []string{"", "# to do\n\n---\n"} {
		write(text)
		d.signal(syscall.SIGHUP)
		eventually(t, "the refusal", func() bool { return strings.Count(d.text(), "it is empty, or has only comments") > i })
	}
	var groups []web.Group
	d.read("groups", &groups)
	if values := d.scrape(); len(groups) != 1 || values[`outbox_pending_alerts{destination="webhook:pager"}`] != 1 || values["config_last_reload_successful"] != 0 {
		t.Fatalf("after the refusal: %v, %v", groups, values)
	}
	expectContains(t, command(t, 0, "check-config", path), "a reload would refuse it")
	expectContains(t, command(t, 1, "check-config", "--reload", path), "write {}")

	expectRefusedStart := func(cause string) {
		d.stop()
		write("\n")
		args := append([]string{"run", "--data-dir", d.dataDir, "--http", freePort}, d.args...)
		if !clustered {
			args = append(args, "--nats-listen", freePort)
		}
		expectContains(t, command(t, 1, args...), cause, "write {}")
	}
	expectRefusedStart("discard what the stored groups")
	write(withoutGroup)
	d.start()
	eventually(t, "the alert to be waiting still", func() bool { return d.scrape()[`outbox_pending_alerts{destination="webhook:pager"}`] == 1 })
	if clustered {
		return // The rest is the same code, and each start of a node takes seconds.
	}
	expectRefusedStart("discard the alerts that are waiting for webhook:pager (1)")
	write(misspeltSettings)
	d.start()
	d.stop()
	write("")
	d.start()
	d.await("the config file is empty, so the limits")
	write("{}")
	d.signal(syscall.SIGHUP)
	d.await("reloaded the config")
}

func TestReplayNamesNearMatches(t *testing.T) {
	t.Parallel()
	readings := writeFile(t, "r.csv", "station,variable,time,value\nWaterLab,Chlorine,2024-01-01T00:00Z,0.02\nWaterLab,pH,2024-01-01T00:00Z,7\nnorth_fork,pH,2024-01-01T00:00Z,7\n")
	expectContains(t, command(t, 0, "replay", readings, "--config", writeFile(t, "c.yaml", misspeltSettings+misspeltGroup)),
		`no series matches */chlorine; did you mean "*/Chlorine"?`, `maintenance of north-fork; did you mean "north_fork"?`,
		`WaterLba/pH; did you mean "WaterLab/pH"?`, "no series matches */lead")
}

func TestAnEntryAWindowAndAGroupForEachOfManySeries(t *testing.T) {
	t.Parallel()
	const count = 1001
	settings := func(low float64) string {
		entries, windows, groups := "series:\n", "maintenance:\n", "groups:\n"
		for i := range count {
			entries += fmt.Sprintf("- {match: 's%d/*', limits: {low: %v}}\n", i, low*float64(i))
			windows += fmt.Sprintf("- {station: s%d, start: 2020-01-01T00:00Z, duration: 1h}\n", i)
			groups += fmt.Sprintf("- {name: g%d, targets: [s%[1]d/x]}\n", i)
		}
		return entries + windows + groups
	}
	path := writeFile(t, "c.yaml", settings(0))
	expectContains(t, command(t, 1, "run", "--cluster", "--nats-url", "nats://"+unusedAddress(t), "--config", path), "a cluster runs at most 1000")
	d := startDaemon(t, "--config", path)
	check(t, os.WriteFile(path, []byte(settings(1)), 0o600))
	d.signal(syscall.SIGHUP)
	d.await("reloaded the config")
	d.send("gauge.obs.s1000.x", "999")
	expectContains(t, d.expectAlerts("firing range")[0].Summary, "s1000")
	var status web.Status
	if d.read("status", &status); status.UnmatchedCount != 3*(count-1) || len(status.Unmatched) != web.MaxUnmatched {
		t.Errorf("the status lists %d of %d", len(status.Unmatched), status.UnmatchedCount)
	}
}
