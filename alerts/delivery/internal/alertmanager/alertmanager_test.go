package alertmanager

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/alerts/delivery/internal/destination"
	"github.com/gaugewatch/gaugewatch/detector"
)

// A replica is a server whose clock is an hour behind, and the destination that posts to it.
type replica struct {
	t        *testing.T
	to       *Destination
	open     []destination.Alert
	status   atomic.Int32
	requests chan []alert
}

const behind = -time.Hour

func newReplica(t *testing.T) *replica {
	r := &replica{t: t, requests: make(chan []alert, 1)}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		var posts []alert
		if err := json.NewDecoder(request.Body).Decode(&posts); err != nil || request.URL.Path != "/am/api/v2/alerts" {
			t.Errorf("%s: %v", request.URL, err)
		}
		w.Header().Set("Date", time.Now().Add(behind).UTC().Format(http.TimeFormat))
		if status := r.status.Load(); status != 0 {
			w.WriteHeader(int(status))
			return
		}
		r.requests <- posts
	}))
	t.Cleanup(server.Close)
	address, err := url.Parse(server.URL + "/am/")
	if err != nil {
		t.Fatal(err)
	}
	r.to = New(destination.NewClient(address, destination.Credentials{}), destination.Options{
		ResendEvery: time.Hour, MinFiring: 10 * time.Minute, Firing: func() ([]destination.Alert, error) { return r.open, nil },
	})
	return r
}

// change returns an alert from a gauge whose clock is a day ahead.
func change(id string, state alerts.State, severity detector.Severity, summary string, former ...destination.Class) destination.Alert {
	return destination.Alert{Former: former, Event: alerts.Event{
		ID: id, State: state, Severity: severity, Kind: "target_control", Summary: summary, Onset: time.Now().Add(24 * time.Hour),
	}}
}

func (r *replica) send(batch ...destination.Alert) error { return r.to.Send(r.t.Context(), batch) }

// refreshAfter makes all that the destination remembers older.
func (r *replica) refreshAfter(span time.Duration) error {
	r.to.resent = r.to.resent.Add(-span)
	for id := range r.to.incidents {
		if in := r.to.incidents[id]; !in.noticed.IsZero() {
			in.noticed = in.noticed.Add(-span)
			r.to.incidents[id] = in
		}
	}
	_, err := r.to.Refresh(r.t.Context())
	return err
}

func (r *replica) expect(err error, want ...string) {
	r.t.Helper()
	var got []string
	if len(r.requests) > 0 {
		for _, a := range <-r.requests {
			state := "wrongly dated"
			if left := a.EndsAt.Sub(time.Now().Add(behind)); left <= 0 {
				state = "resolved"
			} else if left > 3*24*time.Hour {
				state = "firing"
			}
			got = append(got, fmt.Sprint(state, " ", a.Labels["alertname"], " ", a.Labels["severity"], " ", a.Annotations["summary"]))
			if !a.StartsAt.Before(a.EndsAt) {
				r.t.Errorf("%+v does not start before it ends", a)
			}
		}
	}
	if err != nil || !slices.Equal(got, want) {
		r.t.Fatalf("got %q, want %q: %v", got, want, err)
	}
}

func TestEveryClassFiresUntilTheIncidentEnds(t *testing.T) {
	r, warned := newReplica(t), destination.Class{Severity: "warning", Kind: "shift"}
	r.open = []destination.Alert{change("a", alerts.Firing, "critical", "worse", warned)}
	both := []string{"firing GaugeShift warning worse", "firing GaugeTargetControl critical worse"}
	r.expect(r.send(r.open...), both...)
	r.expect(r.refreshAfter(0), both...)
	r.expect(r.refreshAfter(15 * time.Minute))
	r.open = nil
	r.expect(r.send(change("a", alerts.Resolved, "critical", "over", warned)), both...)
	r.expect(r.refreshAfter(5*time.Minute), "resolved GaugeShift warning over", "resolved GaugeTargetControl critical over")
}

func TestAnIncidentFiresForLongEnoughToBeNoticed(t *testing.T) {
	const firing, resolved = "firing GaugeTargetControl warning began", "resolved GaugeTargetControl warning over"
	began, over := change("a", alerts.Firing, "warning", "began"), change("a", alerts.Resolved, "warning", "over")
	over.FiringSummary = "began"
	for name, batch := range map[string][]destination.Alert{"sent together": {began, over}, "after a restart": {over}} {
		t.Run(name, func(t *testing.T) {
			r := newReplica(t)
			r.expect(r.refreshAfter(0))
			r.expect(r.send(batch...), firing)
			r.expect(r.refreshAfter(9 * time.Minute))
			if wait := time.Until(r.to.Due()); !r.to.Delays("a") || wait > time.Minute {
				t.Errorf("its end is due in %v", wait)
			}
			if r.expect(r.refreshAfter(time.Minute), resolved); r.to.Delays("a") {
				t.Error("its end is still delayed")
			}
		})
	}
	t.Run("a long one ends at once", func(t *testing.T) {
		r := newReplica(t)
		r.expect(r.send(began), firing)
		r.expect(r.refreshAfter(10 * time.Minute))
		r.expect(r.send(over), resolved)
	})
	t.Run("the replica stops before it notifies", func(t *testing.T) {
		r := newReplica(t)
		r.expect(r.send(began, over), firing)
		if r.status.Store(http.StatusBadGateway); r.refreshAfter(time.Hour) == nil {
			t.Fatal("the failure was not reported")
		}
		r.status.Store(0)
		r.expect(r.refreshAfter(0), firing)
		r.expect(r.refreshAfter(10*time.Minute), resolved)
	})
}

func TestARefusedIncidentIsLeftOutOfTheResending(t *testing.T) {
	r := newReplica(t)
	r.open = []destination.Alert{change("a", alerts.Firing, "warning", "refused"), change("b", alerts.Firing, "warning", "taken")}
	if r.status.Store(http.StatusBadRequest); r.send(r.open[0]) == nil {
		t.Fatal("the refusal was not reported")
	}
	r.status.Store(0)
	r.expect(r.refreshAfter(0), "firing GaugeTargetControl warning taken")
}

func TestAlertsFromASenderThatIsCutOffExpireSoon(t *testing.T) {
	r := newReplica(t)
	r.open = []destination.Alert{change("a", alerts.Firing, "warning", "perhaps over")}
	r.to.options.CutOff = func() bool { return true }
	if err := r.refreshAfter(0); err != nil {
		t.Fatal(err)
	}
	if left := time.Until((<-r.requests)[0].EndsAt).Round(time.Hour); left != 4*r.to.options.ResendEvery {
		t.Errorf("it fires for %v", left)
	}
}
