package web

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gaugewatch/gaugewatch/state"
)

func TestRoutes(t *testing.T) {
	store, err := state.Open(filepath.Join(t.TempDir(), "state.db"), state.Options{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = store.Close() })
	var notReady error
	handler := Handler(Options{Store: store, Metrics: http.NotFoundHandler(), Ready: func() error { return notReady }})
	expect := func(path string, status int, body string) (next string) {
		t.Helper()
		response := httptest.NewRecorder()
		handler.ServeHTTP(response, httptest.NewRequest(http.MethodGet, path, nil))
		if response.Code != status || !strings.Contains(response.Body.String(), body) {
			t.Errorf("%s: got %d %s, want %d with %s", path, response.Code, response.Body, status, body)
		}
		return strings.TrimSuffix(strings.TrimPrefix(response.Header().Get("Link"), "<"), `>; rel="next"`)
	}
	expect("/api/v1/alerts", 200, "[]")
	expect("/-/ready", 200, "ready")
	expect("/", 200, "None.")

	err = store.Commit(state.Change{Incidents: []state.Incident{
		{ID: "a", Event: []byte(`{"id":"a"}`)},
		{ID: "b", Open: true, Event: []byte(`{"id":"b"}`)},
		{ID: "c", Event: []byte(`{"id":"c"}`)},
	}})
	if err != nil {
		t.Fatal(err)
	}
	expect("/api/v1/alerts", 200, `[{"id":"b"}]`)
	expect("/api/v1/alerts?state=all", 200, `[{"id":"c"},{"id":"b"},{"id":"a"}]`)
	next := expect("/api/v1/alerts?state=all&limit=2", 200, `[{"id":"c"},{"id":"b"}]`)
	if next = expect(next, 200, `[{"id":"a"}]`); next != "" {
		t.Errorf("the last page links to %s", next)
	}
	for _, query := range []string{"state=open", "limit=0", "limit=x", "limit=9223372036854775807", "before=-1"} {
		expect("/api/v1/alerts?"+query, 400, `"error"`)
	}

	if err := store.Commit(state.Change{Incidents: []state.Incident{{ID: "d", Open: true, Event: []byte(`{"station":"<script>"}`)}}}); err != nil {
		t.Fatal(err)
	}
	expect("/", 200, "&lt;script&gt;")
	notReady = errors.New("NATS is away")
	expect("/-/ready", 503, "NATS is away")
	expect("/", 200, "NATS is away")
	expect("/-/healthy", 200, "healthy")
	expect("/nothing", 404, "")
}
