package delivery

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/alerts/delivery/internal/destination"
	"github.com/gaugewatch/gaugewatch/state"
)

// A hook is a destination that takes one alert at a time, with its queue, on a simulated clock.
type hook struct {
	t       *testing.T
	store   *state.Store
	metrics *Metrics
	log     bytes.Buffer
	queue   *queue
	stop    func()

	mu      sync.Mutex
	answer  func(alert string) *destination.StatusError
	taken   []string
	failing error
}

func withHook(t *testing.T, test func(*hook)) {
	synctest.Test(t, func(t *testing.T) {
		store, err := state.Open(filepath.Join(t.TempDir(), "state.db"), state.Options{Destinations: []string{"hook"}})
		must(t, err)
		h := &hook{t: t, store: store, metrics: NewMetrics(nil), stop: func() {}}
		defer func() { h.stop(); must(t, store.Close()) }()
		h.restart()
		test(h)
	})
}

func (h *hook) restart() {
	h.stop()
	h.queue = newQueue(route{name: "hook", to: h}, Options{
		Store: h.store, Metrics: h.metrics, Logger: slog.New(slog.NewTextHandler(&h.log, nil)), Failing: func(_ string, err error) { h.failing = err },
	})
	ctx, cancel := context.WithCancel(h.t.Context())
	var running sync.WaitGroup
	running.Go(func() { h.queue.run(ctx) })
	h.stop = func() { cancel(); running.Wait() }
}

func (*hook) BatchSize() int { return 1 }

func (h *hook) Send(_ context.Context, batch []destination.Alert) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	alert := batch[0].ID + " " + string(batch[0].State)
	if refusal := h.answer(alert); refusal != nil {
		return refusal
	}
	h.taken = append(h.taken, alert)
	return nil
}

// refuse has the hook refuse the alerts that begin with a prefix, and take the rest.
func (h *hook) refuse(prefix string, refusal *destination.StatusError) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.answer = func(alert string) *destination.StatusError {
		if strings.HasPrefix(alert, prefix) {
			return refusal
		}
		return nil
	}
}

// raise commits alerts such as "a firing", and then lets some time pass.
func (h *hook) raise(wait time.Duration, alerts ...string) {
	var change state.Change
	for _, alert := range alerts {
		id, status, _ := strings.Cut(alert, " ")
		change.Outbox = append(change.Outbox, fmt.Appendf(nil, `{"id":%q,"state":%q}`, id, status))
	}
	must(h.t, h.store.Commit(change))
	h.queue.wake()
	time.Sleep(wait)
	synctest.Wait()
}

func (h *hook) expect(waiting int, taken ...string) {
	h.t.Helper()
	all, err := h.store.Waiting()
	must(h.t, err)
	if left := all["hook"]; !slices.Equal(h.taken, taken) || left != waiting {
		h.t.Fatalf("%q were taken and %d wait, want %q and %d", h.taken, left, taken, waiting)
	}
}

func (h *hook) expectCounts(refused, dropped float64) {
	h.t.Helper()
	m := h.metrics.of("hook")
	if r, d := testutil.ToFloat64(m.refused), testutil.ToFloat64(m.dropped); r != refused || d != dropped {
		h.t.Errorf("%v count as refused and %v as dropped, want %v and %v", r, d, refused, dropped)
	}
}

func TestNoAlertIsLostToADestinationThatRefusesAllForHours(t *testing.T) {
	for _, code := range []int{301, 307, 400, 401, 403, 404, 410, 422, 500, 503} {
		withHook(t, func(h *hook) {
			h.refuse("", &destination.StatusError{Code: code})
			h.raise(time.Hour, "a firing", "b firing", "a resolved")
			h.restart()
			h.raise(time.Hour, "c firing")
			if h.expect(4); h.failing == nil || errors.Is(h.failing, ErrAlertRefused) != slices.Contains([]int{400, 410, 422}, code) {
				t.Errorf("%d is reported as %v", code, h.failing)
			}
			h.refuse("", nil)
			h.raise(10*time.Second, "b resolved")
			h.expect(0, "a firing", "b firing", "a resolved", "c firing", "b resolved")
			if h.expectCounts(0, 0); h.failing != nil {
				t.Errorf("after %d, the failure stands: %v", code, h.failing)
			}
		})
	}
}

func TestOneRefusedAlertIsOvertakenReportedAndKept(t *testing.T) {
	for code, delay := range map[int]time.Duration{400: 10 * time.Second, 413: 10 * time.Second, 403: 70 * time.Second, 500: 70 * time.Second} {
		withHook(t, func(h *hook) {
			h.refuse("a firing", &destination.StatusError{Code: code})
			h.raise(delay, "a firing", "b firing", "a resolved")
			h.expect(2, "b firing", "a resolved")
			h.raise(time.Hour, "b resolved")
			if h.expectCounts(1, 0); !strings.Contains(h.log.String(), "id=a state=firing") || h.failing != nil {
				t.Errorf("%d: the failure is %v, and the log is %s", code, h.failing, &h.log)
			}
			// The receiver's last word on the incident must still be its end.
			h.refuse("", nil)
			h.raise(10 * time.Second)
			h.expect(0, "b firing", "a resolved", "b resolved", "a firing", "a resolved")
		})
	}
}

func TestAnAlertIsGivenUpOnlyAfterADayOfOthersBeingTaken(t *testing.T) {
	withHook(t, func(h *hook) {
		h.refuse("a firing", &destination.StatusError{Code: 400})
		h.raise(25*time.Hour, "a firing", "a resolved")
		h.expect(2, "a resolved")
		h.raise(time.Minute, "b firing")
		h.expect(0, "a resolved", "b firing")
		if h.expectCounts(1, 1); !strings.Contains(h.log.String(), "gave up") {
			t.Errorf("the log is %s", &h.log)
		}
	})
}

func TestAReloadEndsThePauseThatAServerAskedFor(t *testing.T) {
	withHook(t, func(h *hook) {
		h.refuse("", &destination.StatusError{Code: 429, RetryAfter: time.Hour})
		h.raise(time.Minute, "a firing")
		h.refuse("", nil)
		h.raise(time.Minute, "b firing")
		h.expect(2)
		h.queue.replace(route{name: "hook", to: h})
		synctest.Wait()
		h.expect(0, "a firing", "b firing")
	})
}

func TestDeferredAlertsFollowACorrectedURLIntoACopy(t *testing.T) {
	from, to := newStore(t), newStore(t)
	_, err := from.SetDestinations([]string{streamDestination, "webhook:old:80"})
	must(t, err)
	must(t, from.Commit(state.Change{Outbox: [][]byte{[]byte(`{"id":"other"}`), []byte(`{"id":"deferred"}`), []byte(`{"id":"taken"}`), []byte(`{"id":"ahead"}`)}}))
	must(t, from.Delivered(streamDestination, 4))
	must(t, from.DeliveredExcept("webhook:old:80", 3, []uint64{1, 2}))
	settings := Settings{Endpoints: []Endpoint{{Kind: "webhook", Name: "webhook:new", URL: &url.URL{Host: "new"}}}}
	must(t, Copy(to, from, settings, func(e *alerts.Event) bool { return e.ID != "other" }))
	deferred, err := to.Deferred("webhook:new")
	must(t, err)
	ahead, _, err := to.Undelivered("webhook:new", 9)
	must(t, err)
	if len(deferred) != 1 || string(deferred[0].Data) != `{"id":"deferred"}` || len(ahead) != 1 || string(ahead[0].Data) != `{"id":"ahead"}` {
		t.Errorf("the copy has %v deferred, and %v ahead", deferred, ahead)
	}
}
