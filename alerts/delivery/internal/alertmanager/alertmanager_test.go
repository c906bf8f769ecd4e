package alertmanager

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/alerts/delivery/internal/destination"
	"github.com/gaugewatch/gaugewatch/detector"
)

func TestWhatEachChangePosts(t *testing.T) {
	requests := make(chan []alert, 1)
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var posts []alert
		if err := json.NewDecoder(r.Body).Decode(&posts); err != nil || r.URL.Path != "/am/api/v2/alerts" {
			t.Errorf("%s: %v", r.URL, err)
		}
		requests <- posts
	}))
	defer server.Close()
	address, err := url.Parse(server.URL + "/am/")
	if err != nil {
		t.Fatal(err)
	}
	// The gauge's clock is an hour ahead.
	event := func(id string, state alerts.State, severity detector.Severity) alerts.Event {
		return alerts.Event{ID: id, State: state, Severity: severity, Kind: "target_control", Onset: time.Now().Add(time.Hour)}
	}
	d := New(destination.NewClient(address, destination.Credentials{}), destination.Options{
		ResendEvery: time.Hour, MinFiring: 10 * time.Minute,
		Firing: func() ([]alerts.Event, error) { return []alerts.Event{event("a", alerts.Firing, "critical")}, nil },
	})
	expect := func(err error, want ...string) {
		t.Helper()
		var got []string
		if len(requests) > 0 {
			for _, a := range <-requests {
				got = append(got, fmt.Sprint(a.Labels["alertname"], " ", a.Labels["id"], " ", a.Labels["severity"], " ", time.Until(a.EndsAt).Round(10*time.Minute).Minutes()))
				if !a.StartsAt.Before(a.EndsAt) {
					t.Errorf("%+v does not start before it ends", a)
				}
			}
		}
		if err != nil || !slices.Equal(got, want) {
			t.Errorf("got %q, want %q: %v", got, want, err)
		}
	}
	send := func(batch ...destination.Alert) error { return d.Send(t.Context(), batch) }
	refresh := func() error { _, err := d.Refresh(t.Context()); return err }

	expect(send(destination.Alert{Event: event("a", alerts.Firing, "warning")}), "GaugeTargetControl a warning 240")
	expect(send(destination.Alert{Event: event("a", alerts.Firing, "critical"), Replaces: &destination.Class{Severity: "warning", Kind: "shift"}}),
		"GaugeShift a warning 0", "GaugeTargetControl a critical 240")
	expect(refresh(), "GaugeTargetControl a critical 240")
	expect(refresh())
	expect(send(destination.Alert{Event: event("a", alerts.Resolved, "critical"), Over: true}), "GaugeTargetControl a critical 0")

	// One that ended before it could be sent fires for MinFiring.
	expect(send(destination.Alert{Event: event("b", alerts.Firing, "warning"), Over: true}), "GaugeTargetControl b warning 10")
	expect(send(destination.Alert{Event: event("b", alerts.Resolved, "warning"), Over: true}))
	if wait := time.Until(d.Due()).Round(10 * time.Minute); wait != 10*time.Minute {
		t.Errorf("its end is due in %v", wait)
	}
}
