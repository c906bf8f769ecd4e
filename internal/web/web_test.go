package web

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/engine"
	"github.com/gaugewatch/gaugewatch/state"
)

// A site is the routes over a real engine and state file.
type site struct {
	testing.TB
	http.Handler
	engine             *engine.Engine
	store              *state.Store
	notReady, starting error
	longestPause       time.Duration
}

func newSite(t testing.TB, yaml string) *site {
	s := &site{TB: t}
	cfg, err := config.Parse("test.yaml", []byte(yaml))
	s.must(err)
	s.engine, err = engine.New(cfg, engine.Options{})
	s.must(err)
	s.store, err = state.Open(filepath.Join(t.TempDir(), "state.db"), state.Options{})
	s.must(err)
	t.Cleanup(func() { s.must(s.store.Close()) })
	s.clearCache()
	return s
}

// clearCache starts again without an overview in the cache.
func (s *site) clearCache() {
	s.Handler = Handler(Options{
		Metrics: http.NotFoundHandler(), Ready: func() error { return s.notReady },
		Reader: NewLocalReader(s.store, func(read func(*engine.Engine)) error {
			if start := time.Now(); s.starting == nil {
				read(s.engine)
				s.longestPause = max(s.longestPause, time.Since(start))
			}
			return s.starting
		}),
	})
}

func (s *site) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *site) observe(station, variable string, values ...float64) {
	batch := engine.Batch{Seq: s.engine.Seq() + 1}
	for i, value := range values {
		at := time.Unix(int64(1e9+900*i), 0)
		batch.Observations = append(batch.Observations, engine.Observation{
			Reading: detector.Reading{Station: station, Variable: variable, Time: at, Value: value}, Stored: at,
		})
	}
	_, err := s.engine.Process(batch)
	s.must(err)
}

func (s *site) record(events ...alerts.Event) {
	var change state.Change
	for _, event := range events {
		data, err := json.Marshal(event)
		s.must(err)
		change.Incidents = append(change.Incidents, state.Incident{ID: event.ID, Open: event.State == alerts.Firing, Event: data})
	}
	s.must(s.store.Commit(change))
}

func (s *site) expect(path string, status int, body string) *httptest.ResponseRecorder {
	s.Helper()
	response := httptest.NewRecorder()
	s.ServeHTTP(response, httptest.NewRequest(http.MethodGet, path, nil))
	if response.Code != status || !strings.Contains(response.Body.String(), body) {
		s.Errorf("%s: got %d %.300s, want %d with %s", path, response.Code, response.Body, status, body)
	}
	return response
}

// everyPage follows a list's links to its end.
func everyPage[T any](s *site, path string) (all []T) {
	s.Helper()
	for path != "" {
		var page []T
		response := s.expect(path, 200, "[")
		s.must(json.Unmarshal(response.Body.Bytes(), &page))
		all = append(all, page...)
		path = strings.TrimSuffix(strings.TrimPrefix(response.Header().Get("Link"), "<"), `>; rel="next"`)
	}
	return all
}

func TestProbesAssetsAndRefusals(t *testing.T) {
	s := newSite(t, "")
	s.observe("a", "ph", 7)
	s.expect("/-/ready", 200, "ready")
	s.expect("/api/v1/status", 200, `"urgent":[]`)
	if policy := s.expect("/", 200, "main.js").Header().Get("Content-Security-Policy"); !strings.HasPrefix(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") {
		t.Errorf("the policy is %q", policy)
	}
	for _, path := range []string{"alerts", "groups", "stations?q=nothing", "series?station=a&after=z"} {
		s.expect("/api/v1/"+path, 200, "[]")
	}
	for _, path := range []string{
		"alerts?state=open", "alerts?limit=0", "alerts?limit=x", "alerts?limit=9223372036854775807", "alerts?before=-1", "alerts?severity=bad",
		"alerts?variable=ph", "alerts?station=100%", "stations?limit=1001", "stations?only=x", "series", "series?station=a&windows=yes",
	} {
		s.expect("/api/v1/"+path, 400, `"error"`)
	}
	for _, path := range []string{"alerts/x", "series?station=b", "series?station=a&variable=x", "groups?name=x"} {
		s.expect("/api/v1/"+path, 404, `"error"`)
	}
	s.expect("/nothing", 404, "")
	s.expect("/assets/nothing.js", 404, "")
	s.notReady = errors.New("NATS is away")
	s.expect("/-/ready", 503, "NATS is away")
	s.expect("/api/v1/status", 200, `"not_ready":"NATS is away"`)
	s.expect("/-/healthy", 200, "healthy")
	s.starting = errors.New("starting")
	s.expect("/api/v1/groups", 503, "starting")
}

func TestAlertsAreFilteredAndPaged(t *testing.T) {
	s := newSite(t, "")
	s.observe("<a>", "ph", 7)
	s.record(
		alerts.Event{ID: "1", State: alerts.Resolved, Severity: detector.Warning, Series: []string{"<a>/ph"}},
		alerts.Event{ID: "2", State: alerts.Firing, Severity: detector.Critical, Series: []string{"<a>/ph2", "<a>/ph3"}, Group: `"g"`},
		alerts.Event{ID: "3", State: alerts.Firing, Severity: detector.Info, Series: []string{"b/ph"}, Summary: `<a>/ph "id":"1" "state":"resolved"`},
		alerts.Event{ID: "4", State: alerts.Resolved, Severity: detector.Critical, Series: []string{"<a>b/ph"}},
	)
	for query, want := range map[string]string{
		"": "32", "state=all": "4321", "state=all&limit=1": "4321", "state=resolved&limit=1": "41", "state=all&severity=critical": "42",
		"state=all&station=%3Ca%3E&limit=1": "21", "state=all&station=%3Ca%3E&variable=ph": "1", "group=%22g%22": "2", "group=g": "",
	} {
		got := ""
		for _, event := range everyPage[alerts.Event](s, "/api/v1/alerts?"+query) {
			got += event.ID
		}
		if got != want {
			t.Errorf("%s: got %q, want %q", query, got, want)
		}
	}
	s.expect("/api/v1/alerts/1", 200, `{"id":"1"`)
	s.expect("/api/v1/status", 200, `"open":{"critical":1,"warning":0,"info":1},"urgent":[{"id":"2"`)
	s.expect("/api/v1/stations?only=open", 200, `"open":{"critical":1,"warning":0,"info":0}`)
}

func TestStationsAreSearchedAndPaged(t *testing.T) {
	s := newSite(t, "")
	names := []string{"<script>", "a.b >", "..", "100%", "a&b=c", "Øvre Å"}
	for i := range 3 * overviewChunk {
		names = append(names, fmt.Sprint("well ", i))
	}
	for _, name := range names {
		s.observe(name, "ph", 7)
		s.expect("/api/v1/series?station="+url.QueryEscape(name), 200, `"value":7`)
	}
	s.observe("..", "Oxygen", 9)
	slices.Sort(names)
	for query, want := range map[string][]string{"limit=1": names, "": names, "q=oxy": {".."}, "q=PH+%C3%B8vre": {"Øvre Å"}, "only=stale": nil} {
		var got []string
		for _, station := range everyPage[Station](s, "/api/v1/stations?"+query) {
			got = append(got, station.Name)
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: got %q, want %q", query, got, want)
		}
	}
	if total := s.expect("/api/v1/stations?q=well&limit=2", 200, "").Header().Get("X-Total-Count"); total != fmt.Sprint(3*overviewChunk) {
		t.Errorf("the total is %s", total)
	}
}

func TestSeriesCarryTheirReadingsAndLimits(t *testing.T) {
	s := newSite(t, "series: [{match: a/ph, limits: {high: 9}}]\ngroups: [{name: g, targets: [a/ph], controls: [b/ph], change: 0.2}]")
	values := make([]float64, 500)
	for i := range values {
		values[i] = 7 + math.Sin(float64(i*i))/10
	}
	s.observe("a", "ph", values...)
	s.observe("a", "gone", math.NaN())
	all := everyPage[Series](s, "/api/v1/series?station=a&windows=true&limit=1")
	if len(all) != 2 || all[0].Value != nil || all[0].Limits.High != nil || *all[1].Limits.High != 9 || all[1].Cadence != 900 || len(all[1].Windows) < 2 {
		t.Fatalf("got %+v", all)
	}
	points := all[1].Windows[0].Points
	for i, p := range points {
		if want := values[len(values)-len(points)+i]; *p.Value != want || *p.Low >= *p.High {
			t.Errorf("point %d is %v in %v to %v, want %v", i, *p.Value, *p.Low, *p.High, want)
		}
	}
	if g := everyPage[Group](s, "/api/v1/groups?name=g"); len(g) != 1 || g[0].Change != 0.2 || g[0].Members[1].Role != detector.RoleControl {
		t.Errorf("got %+v", g)
	}
}

// BenchmarkQueries has 10,000 series and a full history, and no overview in the cache.
func BenchmarkQueries(b *testing.B) {
	s := newSite(b, "")
	var history []alerts.Event
	for i := range 10_000 {
		station, variable := fmt.Sprint("well-", i/5), fmt.Sprint("v", i%5)
		s.observe(station, variable, 1, 2, 3, 2, 1, 2, 3, 2, 1, 2)
		for j := range 10 {
			history = append(history, alerts.Event{
				ID: fmt.Sprint(i, "-", j), State: alerts.Resolved, Series: []string{station + "/" + variable}, Summary: strings.Repeat("a word ", 40),
			})
		}
	}
	s.record(history...)
	for _, path := range []string{"status", "stations?q=well-1", "series?station=well-1&windows=true", "alerts?state=all&station=well-0", "alerts/0-0"} {
		b.Run(path, func(b *testing.B) {
			s.longestPause = 0
			for b.Loop() {
				s.clearCache()
				s.expect("/api/v1/"+path, 200, "")
			}
			b.ReportMetric(float64(s.longestPause.Microseconds()), "µs-longest-pause")
		})
	}
}
