package delivery

import (
	"context"
	"errors"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts/delivery/internal/destination"
	"github.com/gaugewatch/gaugewatch/state"
)

const (
	// misdirectedFor is how long a wrong address or credential may hold up a queue.
	misdirectedFor = 5 * time.Minute
	// The pause after a failure doubles from shortestPause to longestPause.
	shortestPause, longestPause = 100 * time.Millisecond, 5 * time.Second
)

// A route is a destination, its name in the outbox, and the messages that are for it.
type route struct {
	name     string
	audience audience
	to       destination.Destination
}

// A queue sends the outbox to one destination, at that destination's pace.
type queue struct {
	route
	options Options
	metrics queueMetrics
	log     *slog.Logger

	work, finished chan struct{}
	replacement    atomic.Pointer[route] // from a reloaded config
	// misdirected is when the destination began to fault the address or the credentials.
	misdirected time.Time
	// unnoted is the position sent but not yet noted on disk, or zero. While
	// the disk is full, it keeps each attempt from sending the same alerts again.
	unnoted uint64
}

func newQueue(route route, options Options) *queue {
	return &queue{
		route: route, options: options, metrics: options.Metrics.of(route.name), log: options.Logger.With("destination", route.name),
		work: make(chan struct{}, 1), finished: make(chan struct{}),
	}
}

// wake says that the outbox has grown.
func (q *queue) wake() {
	select {
	case q.work <- struct{}{}:
	default:
	}
}

// finish makes run return once the outbox is empty.
func (q *queue) finish() { close(q.finished) }

func (q *queue) run(ctx context.Context) {
	defer q.report(nil)
	var pause time.Duration
	for failing, finishing := false, false; ctx.Err() == nil; {
		if next := q.replacement.Swap(nil); next != nil {
			q.route, q.misdirected = *next, time.Time{}
		}
		left, err := q.deliver(ctx)
		if err == nil && left == 0 {
			if finishing {
				return
			}
			err = q.refresh(ctx)
		}
		if q.unnoted != 0 {
			_ = q.refresh(ctx) // A full disk must not let open alerts expire at the destination.
		}
		if q.report(err); err != nil && ctx.Err() == nil {
			q.metrics.failures.Inc()
			if !failing {
				q.log.Warn("cannot deliver alerts; they wait in the outbox", "error", err)
			}
			failing, pause = true, min(max(2*pause, shortestPause), longestPause)
			finishing = q.await(ctx, nil, time.After(max(pause, retryAfter(err))), finishing)
			continue
		}
		if failing && err == nil {
			q.log.Info("delivering alerts again")
		}
		if failing, pause = false, 0; left == 0 {
			var due <-chan time.Time
			if refresher, ok := q.to.(destination.Refresher); ok {
				due = time.After(time.Until(refresher.Due()))
			}
			finishing = q.await(ctx, q.work, due, finishing)
		}
	}
}

func (q *queue) report(err error) {
	if q.options.Failing != nil {
		q.options.Failing(q.name, err)
	}
}

// await returns at the first of its signals, or at a first call of finish, and reports whether there has been one.
func (q *queue) await(ctx context.Context, work <-chan struct{}, due <-chan time.Time, finishing bool) bool {
	finished := q.finished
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
func (q *queue) deliver(ctx context.Context) (int, error) {
	if err := q.note(ctx, q.unnoted); err != nil {
		return 0, err
	}
	lost, err := q.options.Store.SkipOverflow(q.name)
	if err != nil {
		return 0, err
	} else if lost > 0 {
		q.metrics.dropped.Add(float64(lost))
		q.log.Error("the outbox is full, and has dropped this destination's oldest alerts", "count", lost)
	}
	records, waiting, err := q.options.Store.Undelivered(q.name, destination.FullBatch)
	if err != nil {
		return 0, err
	}
	var batch []destination.Alert
	for i, record := range records {
		if batch, err = q.appendAlert(batch, record); err != nil {
			return 0, err
		}
		if len(batch) < q.to.BatchSize() && i < len(records)-1 {
			continue
		}
		if err := q.send(ctx, batch); err != nil {
			return 0, err
		}
		if err := q.note(ctx, record.Position); err != nil {
			return 0, err
		}
		batch = batch[:0]
	}
	return waiting - len(records), nil
}

// note stores the position up to which the destination has taken the outbox.
func (q *queue) note(ctx context.Context, position uint64) (err error) {
	if q.unnoted = position; position == 0 {
		return nil
	}
	if q.options.Delivered != nil {
		err = q.options.Delivered(ctx, q.name, position)
	} else {
		err = q.options.Store.Delivered(q.name, position)
	}
	if err == nil {
		q.unnoted = 0
	}
	return err
}

// appendAlert appends a record's alert, if it is for this destination.
func (q *queue) appendAlert(batch []destination.Alert, record state.Record) ([]destination.Alert, error) {
	m, err := decodeMessage(record)
	if err != nil || m.Only != everyone && m.Only != q.audience {
		return batch, err
	}
	alert := destination.Alert{Event: m.Event, Replaces: m.Replaces}
	if q.audience == pagers {
		q.options.addLink(&alert.Event)
	}
	if _, ok := q.to.(destination.Refresher); ok {
		open, err := q.options.Store.IsOpen(m.ID)
		if alert.Over = !open; err != nil {
			return batch, err
		}
	}
	return append(batch, alert), nil
}

// send returns nil once each alert has been taken, or refused for good.
func (q *queue) send(ctx context.Context, batch []destination.Alert) error {
	if len(batch) == 0 {
		return nil
	}
	err := q.maySend()
	if err == nil {
		err = q.to.Send(ctx, batch)
	}
	switch {
	case err == nil:
		q.succeeded(len(batch))
	case !q.shouldSkip(err):
		return err
	case len(batch) > 1: // One of them may be at fault.
		for i := range batch {
			if err := q.send(ctx, batch[i:i+1]); err != nil {
				return err
			}
		}
	default:
		a := &batch[0]
		q.metrics.failures.Inc()
		q.metrics.refused.Inc()
		q.log.Error("an alert was refused, and will not be tried again", "id", a.ID, "state", a.State, "summary", a.Summary, "error", err)
	}
	return nil
}

func (q *queue) maySend() error {
	if q.options.MaySend == nil {
		return nil
	}
	return q.options.MaySend()
}

func (q *queue) succeeded(alerts int) {
	q.report(nil)
	q.misdirected = time.Time{}
	q.metrics.delivered.Add(float64(alerts))
	q.metrics.lastSuccess.Set(float64(time.Now().UnixMilli()) / 1e3)
}

// shouldSkip decides whether to give up on an alert, so that those behind it get their turn.
func (q *queue) shouldSkip(err error) bool {
	status, ok := errors.AsType[*destination.StatusError](err)
	if !ok || !status.Misdirected() {
		q.misdirected = time.Time{}
		return ok && status.Refused()
	}
	if q.misdirected.IsZero() {
		q.misdirected = time.Now()
	}
	return time.Since(q.misdirected) >= misdirectedFor
}

func (q *queue) refresh(ctx context.Context) error {
	refresher, ok := q.to.(destination.Refresher)
	if !ok || time.Now().Before(refresher.Due()) {
		return nil
	}
	if err := q.maySend(); err != nil {
		return err
	}
	sent, err := refresher.Refresh(ctx)
	if sent {
		q.succeeded(0)
	}
	return err
}
