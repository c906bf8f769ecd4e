package daemon

import (
	"context"
	"path/filepath"
	"testing"

	"github.com/gaugewatch/gaugewatch/internal/destination"
	"github.com/gaugewatch/gaugewatch/internal/metrics"
	"github.com/gaugewatch/gaugewatch/state"
)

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
	c := newCourier(target{name: "pager", batch: 1, send: send}, open(state.Options{ReadOnly: true}), metrics.New(metrics.Options{}), quiet())
	for range 3 {
		if _, err := c.deliver(t.Context()); err == nil {
			t.Fatal("a store that takes no change noted a delivery")
		}
	}
	must(t, c.store.Close())
	c.store = open(state.Options{})
	_, err := c.deliver(t.Context())
	must(t, err)
	if _, waiting, err := c.store.Undelivered("pager", 0); sent != 1 || waiting != 0 || err != nil {
		t.Errorf("sent %d times, with %d waiting: %v", sent, waiting, err)
	}
	must(t, c.store.Close())
}
