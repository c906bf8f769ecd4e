package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/internal/web"
)

const limitsConfig = `
defaults: {stale_after: never, detectors: []}
series:
  - {match: "*/chlorine", unit: mg/L, limits: {low: 0.2}}
  - match: "pumped/chlorine"
    limits: {low: 0.2, warn_low: 0.4, for: 10m, deadband: 0.05, while: {variable: pump, above: 0.5}}
alerting: {webhooks: [{url: %q}]}`

// A limitsWorks is one station of a daemon that several share. Its readings are numbered in quarters of an hour up to the present, which is 0.
type limitsWorks struct {
	*daemon
	station string
	now     time.Time
	pager   *inbox
}

func (w limitsWorks) timeOf(i int) time.Time { return w.now.Add(time.Duration(i) * 15 * time.Minute) }

func (w limitsWorks) read(variable string, at time.Time, value float64) {
	w.send("gauge.obs."+w.station+"."+variable, fmt.Sprintf(`{"time":%d,"value":%v}`, at.Unix(), value))
}

// record sends chlorine from one reading to another, in either direction, as one message. The bad ones read 0.02.
func (w limitsWorks) record(from, to int, bad ...int) {
	var items []string
	for i := min(from, to); i <= max(from, to); i++ {
		value := 0.8
		if slices.Contains(bad, i) {
			value = 0.02
		}
		items = append(items, fmt.Sprintf(`{"time":%d,"value":%v}`, w.timeOf(i).Unix(), value))
	}
	if from > to {
		slices.Reverse(items)
	}
	w.send("gauge.obs."+w.station+".chlorine", "["+strings.Join(items, ",")+"]")
}

// paged waits until the webhook has had that many of the station's alerts about limits, and expects no more.
func (w limitsWorks) paged(count int) (events []alerts.Event) {
	w.t.Helper()
	eventually(w.t, "the alerts of "+w.station, func() bool {
		events = slices.DeleteFunc(decode(w.t, w.pager.all()), func(e alerts.Event) bool { return e.Station != w.station || e.Topic != "limits" })
		return len(events) >= count
	})
	if len(events) > count {
		w.t.Fatalf("%s has the alerts %+v", w.station, events)
	}
	return events
}

func TestEveryReadingMeetsItsLimits(t *testing.T) {
	t.Parallel()
	pager := newInbox(t, func(_ http.Header, body []byte) []string { return []string{string(body)} })
	d := startDaemon(t, "--config", writeFile(t, "gaugewatch.yaml", fmt.Sprintf(limitsConfig, pager.url)))
	now := time.Now().Truncate(time.Second)
	at := func(station string) limitsWorks { return limitsWorks{d, station, now, pager} }

	// History pages nobody, before the live feed or after it. Later alerts show that the webhook has had its turn.
	before, after := at("history-before"), at("history-after")
	before.record(-600, 0, -500)
	after.record(0, 0)
	after.record(-600, -1, -500)

	for _, buffer := range [][2]int{{-24, -1}, {-1, -24}, {-300, -1}, {-1, -300}} {
		w, first := at(fmt.Sprintf("outage%d%d", buffer[0], buffer[1])), min(buffer[0], buffer[1])
		w.record(first-100, first-1)
		w.record(0, 0)
		w.record(buffer[0], buffer[1], first+8, first+9, first+10, first+11)
		events := w.paged(2)
		for _, e := range events {
			if !e.Late || e.Kind != "range" || e.ID != events[0].ID || !e.Onset.Equal(w.timeOf(first+8)) || !strings.Contains(e.Summary, "found in late readings") {
				t.Errorf("%s has %+v", w.station, e)
			}
		}
		if end := events[1]; end.Ending != alerts.Recovered || !end.Time.Equal(w.timeOf(first+12)) {
			t.Errorf("%s ends with %+v", w.station, end)
		}
	}

	reset := at("reset")
	reset.record(-100, 0)
	reset.now = time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)
	reset.record(0, 3, 0, 1, 2, 3)
	expectContains(t, reset.paged(1)[0].Summary, "below its limit of 0.2 mg/L", "misdated")

	// The analyser's reading comes just before the pump's.
	pumped := at("pumped")
	for i, both := range [][2]float64{{0.8, 1}, {0.05, 0}, {0.05, 0}, {0.05, 0}, {0.3, 1}, {0.1, 1}, {0.1, 1}, {0.42, 1}, {0.45, 1}} {
		pumped.read("chlorine", pumped.timeOf(i-8), both[0])
		pumped.read("pump", pumped.timeOf(i-8), both[1])
	}
	if e := pumped.paged(3); e[0].Severity != "warning" || e[1].Severity != "critical" || e[2].ID != e[0].ID || !e[2].Onset.Equal(pumped.timeOf(-4)) || !e[2].Time.Equal(now) {
		t.Errorf("the pumped analyser has %+v", e)
	}

	revised := at("revised")
	revised.record(-100, 0)
	revised.record(-4, -4, -4)
	expectContains(t, revised.paged(1)[0].Summary, "read 0.02 mg/L", "revised")
	d.crashAndRestart()
	var series []web.Series
	_, body := get(t, d.pageURL+"/api/v1/series?station=revised&windows=true")
	check(t, json.Unmarshal([]byte(body), &series))
	if points := series[0].Windows[0].Points; *points[len(points)-5].Value != 0.02 || series[0].Unit != "mg/L" {
		t.Errorf("the revised series is %s", body)
	}

	for _, w := range []limitsWorks{before, after} {
		if w.paged(0); len(d.incidents("?state=resolved&station="+w.station)) != 1 {
			t.Errorf("the breach at %s was not recorded", w.station)
		}
	}
}
