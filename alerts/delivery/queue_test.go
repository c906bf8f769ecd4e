package delivery

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/gaugewatch/gaugewatch/alerts/delivery/internal/destination"
	"github.com/gaugewatch/gaugewatch/state"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// sendFunc is a destination that takes full batches.
type sendFunc func(context.Context, []destination.Alert) error

func (f sendFunc) Send(ctx context.Context, batch []destination.Alert) error { return f(ctx, batch) }
func (sendFunc) BatchSize() int                                              { return destination.FullBatch }

// runQueue empties an outbox of numbered alerts on a simulated clock, and returns
// the ids that were taken, the log, and the counts by result.
func runQueue(t *testing.T, total, kept int, answer func([]destination.Alert) error) (taken []string, log string, results map[string]float64) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		store, err := state.Open(filepath.Join(t.TempDir(), "state.db"), state.Options{Destinations: []string{"hook"}, Outbox: kept})
		must(t, err)
		defer func() { must(t, store.Close()) }()
		var change state.Change
		for i := range total {
			change.Outbox = append(change.Outbox, fmt.Appendf(nil, `{"id":"%d"}`, i))
		}
		must(t, store.Commit(change))
		send := func(_ context.Context, batch []destination.Alert) error {
			if err := answer(batch); err != nil {
				return err
			}
			for _, a := range batch {
				taken = append(taken, a.ID)
			}
			return nil
		}
		var text bytes.Buffer
		registry := prometheus.NewRegistry()
		q := newQueue(route{name: "hook", to: sendFunc(send)}, Options{Store: store, Metrics: NewMetrics(registry), Logger: slog.New(slog.NewTextHandler(&text, nil))})
		go func() { time.Sleep(2 * time.Hour); q.finish() }()
		q.run(t.Context())
		if _, waiting, err := store.Undelivered("hook", 0); err != nil || waiting != 0 {
			t.Errorf("%d still wait: %v", waiting, err)
		}
		families, err := registry.Gather()
		must(t, err)
		log, results = text.String(), map[string]float64{}
		for _, family := range families {
			for _, metric := range family.GetMetric() {
				if family.GetName() == "gaugewatch_deliveries_total" {
					results[metric.GetLabel()[1].GetValue()] = metric.GetCounter().GetValue()
				}
			}
		}
	})
	return taken, log, results
}

func TestQueueRetriesAndKeepsOrder(t *testing.T) {
	const total = 2*destination.FullBatch + 10
	attempts := 0
	taken, _, results := runQueue(t, total, total, func([]destination.Alert) error {
		if attempts++; attempts%2 == 1 {
			return errors.New("down")
		}
		return nil
	})
	for i, id := range taken {
		if id != fmt.Sprint(i) {
			t.Fatalf("got alert %s, want %d", id, i)
		}
	}
	if len(taken) != total || results["delivered"] != total {
		t.Errorf("%d taken, and counted as %v", len(taken), results)
	}
}

func TestPausesAreShortUnlessTheServerAsks(t *testing.T) {
	var times []time.Time
	runQueue(t, 1, 1, func([]destination.Alert) error {
		switch times = append(times, time.Now()); {
		case len(times) == 1:
			return &destination.StatusError{Code: 429, RetryAfter: 90 * time.Second}
		case len(times) < 200:
			return &destination.StatusError{Code: 503}
		}
		return nil
	})
	if len(times) != 200 || times[1].Sub(times[0]) != 90*time.Second {
		t.Fatalf("%d attempts, the first at %v", len(times), times[:min(2, len(times))])
	}
	for i := 2; i < len(times); i++ {
		if pause := times[i].Sub(times[i-1]); pause <= 0 || pause > 20*time.Second { // a request may take 10 s more
			t.Fatalf("pause %d is %v", i, pause)
		}
	}
}

func TestAFullOutboxDropsTheOldestAndSaysSo(t *testing.T) {
	taken, log, results := runQueue(t, 5, 2, func([]destination.Alert) error { return nil })
	if !slices.Equal(taken, []string{"3", "4"}) || results["dropped"] != 3 || !strings.Contains(log, "count=3") {
		t.Errorf("%v taken, counted as %v, and logged as %s", taken, results, log)
	}
}

func TestAlertIsNotSentAgainWhileItsDeliveryCannotBeNoted(t *testing.T) {
	path := filepath.Join(t.TempDir(), "state.db")
	open := func(options state.Options) *state.Store {
		store, err := state.Open(path, options)
		must(t, err)
		return store
	}
	store := open(state.Options{Destinations: []string{"pager"}})
	must(t, store.Commit(state.Change{Outbox: [][]byte{[]byte(`{"id":"one"}`)}}))
	must(t, store.Close())

	sent := 0
	send := func(_ context.Context, batch []destination.Alert) error { sent += len(batch); return nil }
	q := newQueue(route{name: "pager", to: sendFunc(send)}, Options{Store: open(state.Options{ReadOnly: true}), Metrics: NewMetrics(nil), Logger: slog.New(slog.DiscardHandler)})
	for range 3 {
		if _, err := q.deliver(t.Context()); err == nil {
			t.Fatal("a store that takes no change noted a delivery")
		}
	}
	must(t, q.options.Store.Close())
	q.options.Store = open(state.Options{})
	_, err := q.deliver(t.Context())
	must(t, err)
	if _, waiting, err := q.options.Store.Undelivered("pager", 0); sent != 1 || waiting != 0 || err != nil {
		t.Errorf("sent %d times, with %d waiting: %v", sent, waiting, err)
	}
	must(t, q.options.Store.Close())
}
