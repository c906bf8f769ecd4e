package daemon

import (
	"context"
	"log/slog"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/internal/metrics"
	"github.com/gaugewatch/gaugewatch/state"
)

// eventsPerSend bounds what is delivered before the progress is noted on disk.
const eventsPerSend = 256

// A destination takes alerts in order. After an error or a crash it is given
// the same ones again, perhaps with more after them.
type destination interface {
	Send(context.Context, []alerts.Event) error
}

// A courier carries the outbox to one destination, at that destination's pace.
type courier struct {
	name        string
	destination destination
	store       *state.Store
	metrics     *metrics.Metrics
	log         *slog.Logger
	work        chan struct{}
}

func newCourier(name string, to destination, store *state.Store, m *metrics.Metrics, log *slog.Logger) *courier {
	return &courier{name, to, store, m, log.With("destination", name), make(chan struct{}, 1)}
}

// wake says that the outbox has grown.
func (c *courier) wake() {
	select {
	case c.work <- struct{}{}:
	default:
	}
}

// finish makes run return once the outbox is empty. No wake may follow.
func (c *courier) finish() { close(c.work) }

func (c *courier) run(ctx context.Context) {
	for open := true; open && c.drain(ctx); {
		_, open = <-c.work
	}
}

// drain tries until the outbox is empty, and reports false if ctx ended first.
func (c *courier) drain(ctx context.Context) bool {
	var pause backoff
	for failing := false; ; {
		left, err := c.deliver(ctx)
		if err != nil {
			c.metrics.DeliveryFailed(c.name)
			if !failing {
				c.log.Warn("cannot deliver alerts; they wait in the outbox", "error", err)
			}
			if failing = true; !pause.wait(ctx) {
				return false
			}
			continue
		}
		if failing {
			c.log.Info("delivering alerts again")
		}
		if failing, pause = false, (backoff{}); left == 0 {
			return true
		}
	}
}

// deliver sends the oldest alerts, and returns how many are left.
func (c *courier) deliver(ctx context.Context) (int, error) {
	records, waiting, err := c.store.Undelivered(c.name, eventsPerSend)
	if err != nil || len(records) == 0 {
		return 0, err
	}
	events, err := decodeEvents(records)
	if err != nil {
		return 0, err
	}
	if err := c.destination.Send(ctx, events); err != nil {
		return 0, err
	}
	return waiting - len(records), c.store.Delivered(c.name, records[len(records)-1].Position)
}
