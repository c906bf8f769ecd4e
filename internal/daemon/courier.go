package daemon

import (
	"context"
	"errors"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/gaugewatch/gaugewatch/internal/destination"
	"github.com/gaugewatch/gaugewatch/internal/metrics"
	"github.com/gaugewatch/gaugewatch/state"
)

const (
	// eventsPerSend bounds what is read from the outbox at a time.
	eventsPerSend = 256
	// misdirectedFor is how long a wrong address or credential may hold up a queue.
	misdirectedFor = 5 * time.Minute
)

// A sender takes alerts in order. After an error or a crash it is given the same
// ones again, perhaps with more after them.
type sender func(context.Context, []destination.Alert) error

// A target is a destination, and how a courier treats it.
type target struct {
	name string
	send sender
	// batch is the most that send is given before the progress is noted on disk.
	batch    int
	audience audience
	// refresher is nil for a destination that remembers what it was told.
	refresher refresher
}

type refresher interface {
	Due() time.Time
	Refresh(context.Context) (sent bool, err error)
}

// A courier carries the outbox to one destination, at that destination's pace.
type courier struct {
	target
	store *state.Store
	// delivered, in a cluster, stands in for the store's Delivered.
	delivered func(destination string, position uint64) error
	metrics   *metrics.Delivery
	log       *slog.Logger

	work, finished chan struct{}
	replacement    atomic.Pointer[target] // from a reloaded config
	// misdirected is when the destination began to fault the address or the credentials.
	misdirected time.Time
	// unnoted is the position handed over but not yet noted on disk, or zero. While
	// the disk is full, it keeps each attempt from sending the same alerts again.
	unnoted uint64
}

func newCourier(to target, store *state.Store, m *metrics.Metrics, log *slog.Logger) *courier {
	return &courier{
		target: to, store: store, metrics: m.Delivery(to.name), log: log.With("destination", to.name),
		work: make(chan struct{}, 1), finished: make(chan struct{}),
	}
}

// wake says that the outbox has grown.
func (c *courier) wake() {
	select {
	case c.work <- struct{}{}:
	default:
	}
}

// finish makes run return once the outbox is empty.
func (c *courier) finish() { close(c.finished) }

func (c *courier) run(ctx context.Context) {
	var pause backoff
	for failing, finishing := false, false; ctx.Err() == nil; {
		if next := c.replacement.Swap(nil); next != nil {
			c.target, c.misdirected = *next, time.Time{}
		}
		left, err := c.deliver(ctx)
		if err == nil && left == 0 {
			if finishing {
				return
			}
			err = c.refresh(ctx)
		}
		if c.unnoted != 0 {
			_ = c.refresh(ctx) // A full disk must not let open alerts expire at the destination.
		}
		if err != nil && ctx.Err() == nil {
			c.metrics.Failed()
			if !failing {
				c.log.Warn("cannot deliver alerts; they wait in the outbox", "error", err)
			}
			failing = true
			finishing = c.await(ctx, nil, time.After(max(pause.next(), retryAfter(err))), finishing)
			continue
		}
		if failing && err == nil {
			c.log.Info("delivering alerts again")
		}
		if failing, pause = false, (backoff{}); left == 0 {
			var due <-chan time.Time
			if c.refresher != nil {
				due = time.After(time.Until(c.refresher.Due()))
			}
			finishing = c.await(ctx, c.work, due, finishing)
		}
	}
}

// await returns at the first of its signals, or at a finish that is news, and reports whether there has been one.
func (c *courier) await(ctx context.Context, work <-chan struct{}, due <-chan time.Time, finishing bool) bool {
	finished := c.finished
	if finishing {
		finished = nil
	}
	select {
	case <-finished:
		return true
	case <-ctx.Done():
	case <-work:
	case <-due:
	}
	return finishing
}

func retryAfter(err error) time.Duration {
	if status, ok := errors.AsType[*destination.StatusError](err); ok {
		return status.RetryAfter
	}
	return 0
}

// deliver sends the oldest alerts, and returns how many are left.
func (c *courier) deliver(ctx context.Context) (int, error) {
	if err := c.note(c.unnoted); err != nil {
		return 0, err
	}
	lost, err := c.store.SkipOverflow(c.name)
	if err != nil {
		return 0, err
	} else if lost > 0 {
		c.metrics.Count(metrics.Dropped, lost)
		c.log.Error("the outbox is full, and has dropped this destination's oldest alerts", "count", lost)
	}
	records, waiting, err := c.store.Undelivered(c.name, eventsPerSend)
	if err != nil {
		return 0, err
	}
	var batch []destination.Alert
	for i, record := range records {
		if batch, err = c.unpack(batch, record); err != nil {
			return 0, err
		}
		if len(batch) < c.batch && i < len(records)-1 {
			continue
		}
		if err := c.hand(ctx, batch); err != nil {
			return 0, err
		}
		if err := c.note(record.Position); err != nil {
			return 0, err
		}
		batch = batch[:0]
	}
	return waiting - len(records), nil
}

func (c *courier) note(position uint64) error {
	if c.unnoted = position; position == 0 {
		return nil
	}
	delivered := c.store.Delivered
	if c.delivered != nil {
		delivered = c.delivered
	}
	err := delivered(c.name, position)
	if err == nil {
		c.unnoted = 0
	}
	return err
}

// unpack appends a record's alert, if it is for this destination.
func (c *courier) unpack(batch []destination.Alert, record state.Record) ([]destination.Alert, error) {
	p, err := decodeParcel(record)
	if err != nil || p.Only != everyone && p.Only != c.audience {
		return batch, err
	}
	alert := destination.Alert{Event: p.Event, Replaces: p.Replaces}
	if c.refresher != nil {
		open, err := c.store.IsOpen(p.ID)
		if alert.Over = !open; err != nil {
			return batch, err
		}
	}
	return append(batch, alert), nil
}

// hand returns nil once each alert has been taken, or refused for good.
func (c *courier) hand(ctx context.Context, batch []destination.Alert) error {
	if len(batch) == 0 {
		return nil
	}
	err := c.send(ctx, batch)
	switch {
	case err == nil:
		c.succeeded(len(batch))
	case !c.hopeless(err):
		return err
	case len(batch) > 1: // One of them may be at fault.
		for i := range batch {
			if err := c.hand(ctx, batch[i:i+1]); err != nil {
				return err
			}
		}
	default:
		a := &batch[0]
		c.metrics.Failed()
		c.metrics.Count(metrics.Refused, 1)
		c.log.Error("an alert was refused, and will not be tried again", "id", a.ID, "state", a.State, "summary", a.Summary, "error", err)
	}
	return nil
}

func (c *courier) succeeded(alerts int) {
	c.misdirected = time.Time{}
	c.metrics.Count(metrics.Delivered, alerts)
	c.metrics.Succeeded(time.Now())
}

// hopeless decides whether to give up on an alert, so that those behind it get their turn.
func (c *courier) hopeless(err error) bool {
	status, ok := errors.AsType[*destination.StatusError](err)
	if !ok || !status.Misdirected() {
		c.misdirected = time.Time{}
		return ok && status.Refused()
	}
	if c.misdirected.IsZero() {
		c.misdirected = time.Now()
	}
	return time.Since(c.misdirected) >= misdirectedFor
}

func (c *courier) refresh(ctx context.Context) error {
	if c.refresher == nil || time.Now().Before(c.refresher.Due()) {
		return nil
	}
	sent, err := c.refresher.Refresh(ctx)
	if sent {
		c.succeeded(0)
	}
	return err
}
