package metrics

import (
	"context"
	"math"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/internal/engine"
)

func suspect(series []engine.SeriesStatus) []detector.WindowPoint {
	return slices.Repeat([]detector.WindowPoint{{Time: time.Unix(80, 0), Low: 6, High: 7, Flag: detector.Suspect}}, len(series))
}

func scrape(m *Metrics) string {
	response := httptest.NewRecorder()
	m.Handler().ServeHTTP(response, httptest.NewRequest("GET", "/metrics", nil))
	return response.Body.String()
}

func example() *Metrics {
	series := func(station string, alerts int) engine.SeriesStatus {
		return engine.SeriesStatus{Station: station, Arrived: time.Unix(90, 0), SeriesStatus: detector.SeriesStatus{
			Variable: "ph", Alerts: alerts, Watched: 4 * time.Hour, Budget: time.Hour, Learning: alerts == 0, Value: 7.5, Unit: "pH",
		}}
	}
	return New(Options{Version: "1.0", MaxSeries: 2, Status: func(context.Context) Status {
		return Status{Pending: 7, Outbox: map[string]int{"nats": 3}, Points: suspect, EngineStatus: EngineStatus{
			Series: []engine.SeriesStatus{series("a", 0), series(`"b"`, 2), series("c", 6)},
			Open:   []alerts.Event{{Severity: detector.Warning, Kind: detector.KindTargetControl, Group: "mine", Series: []string{"c/ph"}}},
			Groups: []detector.GroupStatus{{
				Name: "mine", TimeToDetection: time.Minute, Reoptimized: time.Unix(50, 0),
				Members: []detector.MemberStatus{{Series: "a/ph", Role: detector.RoleTarget, Weight: 0.25}},
			}},
		}}
	}})
}

func TestScrape(t *testing.T) {
	m := example()
	m.Committed(&Batch{Outcomes: [...]int{engine.Accepted: 5, engine.Duplicate: 2, engine.Conflict: 1, engine.Rejected: 0}}, time.Now(), time.Now())
	text := scrape(m)
	for _, want := range []string{
		`observations_total{result="accepted"} 5`, `observations_total{result="duplicate"} 3`, `observations_total{result="late"} 0`,
		`observation_conflicts_total 1`, `stream_pending_messages 7`, `outbox_pending_alerts{destination="nats"} 3`,
		`open_incidents{severity="warning"} 1`, `open_incidents{severity="critical"} 0`, `stream_gaps_total{kind="gap"} 0`,
		`series 3`, `series_learning 1`, `series_without_metrics 1`,
		`series_alert_budget_ratio{station="c",variable="ph"} 1.5`, `series_alert_budget_ratio{station="\"b\"",variable="ph"} 0.5`,
		`series_value{station="c",unit="pH",variable="ph"} 7.5`, `series_flag{station="c",variable="ph"} 3`,
		`series_expected_low{station="c",variable="ph"} 6`, `series_expected_high{station="c",variable="ph"} 7`,
		`series_last_arrival_timestamp_seconds{station="c",variable="ph"} 90`, `series_open_incidents{station="c",variable="ph"} 1`,
		`open_incidents_by_kind{kind="target_control"} 1`, `open_incidents_by_kind{kind="shift"} 0`, `group_open_incidents{group="mine"} 1`,
		`group_weight{group="mine",role="target",series="a/ph"} 0.25`, `group_time_to_detection_seconds{group="mine"} 60`,
	} {
		if !strings.Contains(text, "\n"+prefix+want+"\n") {
			t.Errorf("the scrape lacks %s", want)
		}
	}
	if strings.Contains(text, `station="a"`) {
		t.Error("a series beyond the cap has metrics")
	}
}

func TestUrgentSeriesComeFirstAndShowNoOldValue(t *testing.T) {
	text := scrape(New(Options{MaxSeries: 2, Status: func(context.Context) Status {
		return Status{Points: suspect, EngineStatus: EngineStatus{
			Series: []engine.SeriesStatus{
				{Station: "noisy", SeriesStatus: detector.SeriesStatus{Variable: "ph", Alerts: 9, Budget: time.Hour}},
				{Station: "silent", Stale: true, SeriesStatus: detector.SeriesStatus{Variable: "ph", Value: 7}},
				{Station: "empty", SeriesStatus: detector.SeriesStatus{Variable: "ph", Value: math.NaN()}},
			},
			Open: []alerts.Event{{Series: []string{"silent/ph"}}, {Series: []string{"empty/ph"}}},
		}}
	}}))
	for part, want := range map[string]bool{
		`series_flag{station="silent",variable="ph"} 9`: true, `series_flag{station="empty",variable="ph"} 9`: true,
		"noisy": false, "series_value": false, "series_expected": false,
	} {
		if strings.Contains(text, part) != want {
			t.Errorf("the scrape has %s: %t, want %t", part, !want, want)
		}
	}
}

func TestMetricsAreWellNamedAndDocumented(t *testing.T) {
	if problems, err := testutil.GatherAndLint(example()); err != nil || len(problems) > 0 {
		t.Fatal(problems, err)
	}
	manual, err := os.ReadFile("../../docs/reference/metrics.md")
	if err != nil {
		t.Fatal(err)
	}
	families, _ := example().Gather()
	for _, family := range families {
		if name := family.GetName(); strings.HasPrefix(name, prefix) && !strings.Contains(string(manual), "`"+name+"`") {
			t.Errorf("docs/reference/metrics.md lacks %s", name)
		}
	}
}
