package e2e

import (
	"encoding/json"
	"math"
	"regexp"
	"testing"

	"github.com/gaugewatch/gaugewatch/ingest"
)

// Simulated hourly signals of each kind. From a fault on, a burst adds to the total and the pump stays off.
func TestKindsOfSignalOnTheDaemon(t *testing.T) {
	t.Parallel()
	const fault = 20 * 24
	d := startDaemon(t, "--config", writeFile(t, "config.yaml", `
defaults: {stale_after: never}
alerting: {past_after: 200y}
series: [{match: "*/total", unit: m3}, {match: "*/rain", signal: rain}]`))
	total := 50000.0
	send := func(from, to int) {
		var readings []ingest.Observation
		for step := from; step < to; step++ {
			hour, running := float64(step), 0.0
			if total += 100 + 10*math.Sin(2*math.Pi*hour/24) + float64(step*step%7); step >= fault {
				total += 200
			} else if step%8 < 3 {
				running = 1
			}
			for variable, value := range map[string]float64{
				"total": math.Round(math.Mod(total, 65536)), "pump": running, "rain": 0, "wind": math.Mod(380+40*math.Sin(hour/5)+float64(step*step%11), 360),
			} {
				readings = append(readings, ingest.Observation{Station: variable + "-site", Variable: variable, Time: storedTime(step), Value: value})
			}
		}
		d.send("gauge.obs.simulated", string(encodeReadings(readings)))
		d.settle()
	}
	send(0, fault-10)
	d.crashAndRestart()
	send(fault-10, fault+10)

	for variable, want := range map[string]struct{ signal, summary string }{
		"total": {"counter", `^The rate of total at total-site rose from about \d+ to \d+ m3 an hour at `},
		"pump":  {"state", `^Pump at pump-site has been off for \d+ hours, since .*, when it is usually off for at most 5 hours$`},
		"wind":  {"angle", ""},
		"rain":  {"rain", ""},
	} {
		var series []struct{ Signal string }
		_, body := get(t, d.pageURL+"/api/v1/series?windows=true&station="+variable+"-site")
		if check(t, json.Unmarshal([]byte(body), &series)); len(series) != 1 || series[0].Signal != want.signal {
			t.Errorf("%s is %+v, want %s", variable, series, want.signal)
		}
		switch events := d.incidentsOf(variable+"-site/"+variable, "all"); {
		case want.summary == "" && len(events) == 0:
		case want.summary == "" || len(events) != 1 || !regexp.MustCompile(want.summary).MatchString(events[0].Summary):
			t.Errorf("%s has %+v", variable, events)
		}
	}
}
