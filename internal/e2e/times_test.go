package e2e

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/ingest"
)

const timesConfig = `series: [{match: "*/chlorine", limits: {low: 0.2}}]`

// simulatedChlorine returns readings near 0.8, a quarter of an hour apart, the last of them at end.
func simulatedChlorine(station string, end time.Time, count int) (readings []ingest.Observation) {
	random := rand.New(rand.NewPCG(1, 2))
	for i := range count {
		at := end.Add(-time.Duration(count-1-i) * 15 * time.Minute)
		readings = append(readings, ingest.Observation{Station: station, Variable: "chlorine", Time: at, Value: math.Round(800+10*random.NormFloat64()) / 1000})
	}
	return readings
}

func (d *daemon) sendReadings(readings ...ingest.Observation) {
	d.t.Helper()
	d.send("gauge.obs.simulated", string(encodeReadings(readings)))
}

// firingAt returns the alerts of a kind that have fired at a station, once all that was sent is judged.
func (d *daemon) firingAt(station string, kind detector.Kind) []alerts.Event {
	d.t.Helper()
	d.settle()
	return slices.DeleteFunc(decode(d.t, d.published()), func(e alerts.Event) bool {
		return e.Station != station || e.Kind != kind || e.State != alerts.Firing
	})
}

func TestAClockThatWasAheadDoesNotHideABreach(t *testing.T) {
	t.Parallel()
	d := startDaemon(t, "--config", writeFile(t, "config.yaml", timesConfig))
	for _, c := range []struct {
		station string
		ahead   time.Duration
		forDays bool
	}{{"one", time.Hour, false}, {"eight", 8 * time.Hour, false}, {"twenty-three", 23 * time.Hour, false}, {"fast", time.Hour, true}} {
		now := time.Now().UTC().Truncate(time.Second)
		misdated := simulatedChlorine(c.station, now.Add(c.ahead), 1)
		if c.forDays {
			misdated = simulatedChlorine(c.station, now.Add(c.ahead-15*time.Minute), 300)
		} else {
			d.sendReadings(simulatedChlorine(c.station, now.Add(-15*time.Minute), 300)...)
		}
		d.sendReadings(misdated...)
		d.crashAndRestart()
		rejected := d.subscribe("gauge.rejected")
		d.sendReadings(ingest.Observation{Station: c.station, Variable: "chlorine", Time: now, Value: 0.02})
		if fired := d.firingAt(c.station, detector.KindRange); len(fired) != 1 || !fired[0].Onset.Equal(now) || strings.Contains(fired[0].Summary, "late") {
			t.Errorf("%s: the alerts are %+v", c.station, fired)
		}
		expectContains(t, rejected(), `"retracted":true`, c.station)
		if late := d.scrape()[`observations_total{result="late"}`]; late != 0 {
			t.Errorf("%s: %.0f readings are late", c.station, late)
		}
	}
}

func TestAReadingThatIsYearsAheadStillMeetsItsLimits(t *testing.T) {
	t.Parallel()
	d := startDaemon(t, "--config", writeFile(t, "config.yaml", timesConfig))
	d.sendReadings(ingest.Observation{Station: "works", Variable: "chlorine", Time: time.Now().AddDate(50, 0, 0), Value: 0.02})
	eventually(t, "the limit's alert", func() bool { return len(d.firingAt("works", detector.KindRange)) == 1 })
	d.expectCounts(0, 1)
	d.sendReadings(simulatedChlorine("works", time.Now(), 5)...)
	d.expectCounts(5, 1)
	eventually(t, "the incident to end", func() bool {
		return !slices.ContainsFunc(d.incidents(""), func(e alerts.Event) bool { return e.Kind == detector.KindRange })
	})
}

func TestHistoryIsLearnedAfterTheLiveFeedHasBegun(t *testing.T) {
	t.Parallel()
	d := startDaemon(t)
	const month = 30 * 96
	readings := simulatedChlorine("works", time.Now().UTC().Truncate(time.Second), month+7)
	history, live := readings[:month], readings[month:]
	d.sendReadings(live[0])
	launch(t, "publish", "--nats-url", d.natsURL, writeFile(t, "history.csv", csvOf(history))).expectExit(0)
	d.expectCounts(month+1, 0)
	d.crashAndRestart()

	var series []struct{ Learning *bool }
	_, body := get(t, d.pageURL+"/api/v1/series?station=works")
	if check(t, json.Unmarshal([]byte(body), &series)); len(series) != 1 || series[0].Learning == nil || *series[0].Learning {
		t.Errorf("the series are %s", body)
	}
	for _, r := range live[1:] {
		r.Value -= 0.3
		d.sendReadings(r)
	}
	d.expectAlerts("firing shift")
}

func csvOf(readings []ingest.Observation) string {
	rows := []byte("station,variable,time,value,unit\n")
	for _, reading := range readings {
		rows = append(ingest.AppendCSV(rows, reading), ","+reading.Unit+"\n"...)
	}
	return string(rows)
}
