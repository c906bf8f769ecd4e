package alertmanager

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"net/url"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts/delivery/internal/destination"
)

func TestHeartbeatKeepsItsOwnPaceAndExpiresSoon(t *testing.T) {
	requests := make(chan []alert, 1)
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var posts []alert
		if err := json.NewDecoder(r.Body).Decode(&posts); err != nil {
			t.Error(err)
		}
		requests <- posts
	}))
	defer server.Close()
	address, err := url.Parse(server.URL)
	if err != nil {
		t.Fatal(err)
	}
	alive := true
	d := New(destination.NewClient(address, destination.Credentials{}), destination.Options{
		ResendEvery: time.Hour, Alive: func() bool { return alive }, Firing: func() ([]destination.Alert, error) { return nil, nil },
	})
	if sent, err := d.Refresh(t.Context()); !sent || err != nil {
		t.Fatalf("no heartbeat was sent: %v", err)
	}
	posts := <-requests
	if len(posts) != 1 || posts[0].Labels["alertname"] != "GaugewatchHeartbeat" || posts[0].EndsAt.Sub(d.beaten).Round(10*time.Second) != 40*time.Second {
		t.Errorf("got %+v, want a heartbeat for 40 s", posts)
	}
	if next := d.Due().Sub(d.beaten); next != 10*time.Second {
		t.Errorf("the next is due after %v", next)
	}
	alive, d.beaten = false, time.Time{}
	if sent, err := d.Refresh(t.Context()); sent || err != nil || d.beaten.IsZero() {
		t.Errorf("without a sign of life: sent is %v, the turn was taken at %v, and the error is %v", sent, d.beaten, err)
	}
}
