package metrics

import (
	"context"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/internal/engine"
)

func example() *Metrics {
	series := func(station string, alerts int) engine.SeriesStatus {
		return engine.SeriesStatus{Station: station, SeriesStatus: detector.SeriesStatus{
			Variable: "ph", Alerts: alerts, Watched: 4 * time.Hour, Budget: time.Hour, Learning: alerts == 0,
		}}
	}
	return New(Options{Version: "1.0", MaxSeries: 2, Status: func(context.Context) Status {
		return Status{Pending: 7, Outbox: map[string]int{"nats": 3}, Watch: Watch{
			Series: []engine.SeriesStatus{series("a", 0), series(`"b"`, 2), series("c", 6)},
			Open:   []alerts.Event{{Severity: detector.Warning}},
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
	response := httptest.NewRecorder()
	m.Handler().ServeHTTP(response, httptest.NewRequest("GET", "/metrics", nil))
	text := response.Body.String()
	for _, want := range []string{
		`observations_total{result="accepted"} 5`, `observations_total{result="duplicate"} 3`, `observations_total{result="late"} 0`,
		`observation_conflicts_total 1`, `stream_pending_messages 7`, `outbox_pending_alerts{destination="nats"} 3`,
		`open_incidents{severity="warning"} 1`, `open_incidents{severity="critical"} 0`, `stream_gaps_total{kind="gap"} 0`,
		`series 3`, `series_learning 1`, `series_without_metrics 1`,
		`series_alert_budget_ratio{station="c",variable="ph"} 1.5`, `series_alert_budget_ratio{station="\"b\"",variable="ph"} 0.5`,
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

func TestMetricsAreWellNamedAndDocumented(t *testing.T) {
	if problems, err := testutil.GatherAndLint(example()); err != nil || len(problems) > 0 {
		t.Fatal(problems, err)
	}
	manual, err := os.ReadFile("../../docs/messages.md")
	if err != nil {
		t.Fatal(err)
	}
	families, _ := example().Gather()
	for _, family := range families {
		if name := family.GetName(); strings.HasPrefix(name, prefix) && !strings.Contains(string(manual), "`"+name+"`") {
			t.Errorf("docs/messages.md lacks %s", name)
		}
	}
}
