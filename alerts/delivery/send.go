package delivery

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts/delivery/internal/destination"
	"github.com/gaugewatch/gaugewatch/state"
)

// deliver sends the oldest alerts, and returns how many more could be sent at once.
func (q *queue) deliver(ctx context.Context) (int, error) {
	if err := q.note(ctx); err != nil {
		return 0, err
	}
	if !q.loaded {
		if err := q.loadDeferred(); err != nil {
			return 0, err
		}
	}
	lost, err := q.options.Store.SkipOverflow(q.name)
	if err != nil {
		return 0, err
	}
	q.reportOverflow(lost)
	if err := cmp.Or(q.retryRefused(ctx), q.note(ctx)); err != nil || q.full() || len(q.delayed) >= mostDelayed {
		return 0, err
	}
	records, waiting, err := q.options.Store.Undelivered(q.name, min(destination.FullBatch, mostRefused-len(q.refused)))
	if err != nil {
		return 0, err
	}
	var batch []pending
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
		q.passed, q.unnoted = record.Position, true
		if err := q.note(ctx); err != nil {
			return 0, err
		}
		batch = batch[:0]
	}
	return waiting - len(records), nil
}

func (q *queue) reportOverflow(lost int) {
	if lost > 0 {
		q.metrics.dropped.Add(float64(lost))
		q.log.Error("the outbox is full, and has dropped this destination's oldest alerts", "count", lost)
	}
}

// note stores how far the destination has got, if that has changed.
func (q *queue) note(ctx context.Context) (err error) {
	if !q.unnoted {
		return nil
	}
	q.refusedCount.Store(int64(len(q.refused)))
	switch o, deferred := &q.options, q.deferredPositions(); {
	case o.DeliveredExcept != nil:
		err = o.DeliveredExcept(ctx, q.name, q.passed, deferred)
	case o.Delivered != nil:
		if err = o.Store.DeliveredExcept(q.name, 0, deferred); err == nil {
			err = o.Delivered(ctx, q.name, q.passed)
		}
	default:
		err = o.Store.DeliveredExcept(q.name, q.passed, deferred)
	}
	q.unnoted = err != nil
	return err
}

// appendAlert appends a record's alert, if it is for this destination.
func (q *queue) appendAlert(batch []pending, record state.Record) ([]pending, error) {
	m, err := decodeMessage(record)
	if err != nil || m.Only != everyone && m.Only != q.audience {
		return batch, err
	}
	alert := destination.Alert{Event: m.Event, Former: m.Former, FiringSummary: m.FiringSummary}
	if q.audience == pagers {
		q.options.addLink(&alert.Event)
	}
	return append(batch, pending{alert, record.Position}), nil
}

// send returns nil once each alert has been taken or deferred.
func (q *queue) send(ctx context.Context, batch []pending) error {
	if len(batch) == 0 {
		return nil
	}
	switch err := q.offer(ctx, batch); {
	case err == nil:
		for i := range batch {
			q.noteTaken(batch[i])
		}
	case !q.mayDefer(err):
		return err
	case len(batch) > 1: // One of them may be at fault.
		for i := range batch {
			if err := q.send(ctx, batch[i:i+1]); err != nil {
				return err
			}
		}
	default:
		q.deferRefused(batch[0], err)
	}
	q.passed, q.unnoted = batch[len(batch)-1].position, true
	return nil
}

// offer makes one attempt to send.
func (q *queue) offer(ctx context.Context, batch []pending) error {
	if err := q.maySend(); err != nil {
		return err
	}
	sent := make([]destination.Alert, len(batch))
	for i := range batch {
		sent[i] = batch[i].Alert
	}
	if err := q.to.Send(ctx, sent); err != nil {
		return err
	}
	q.refusingSince = time.Time{}
	q.succeeded(len(batch))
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
	q.successes, q.lastTaken = q.successes+1, time.Now()
	q.metrics.delivered.Add(float64(alerts))
	q.metrics.lastSuccess.Set(float64(q.lastTaken.UnixMilli()) / 1e3)
}

// refresh sends what a Refresher has due, and lets the outbox drop the ends that it has then posted.
func (q *queue) refresh(ctx context.Context) error {
	refresher, ok := q.to.(destination.Refresher)
	if !ok {
		return nil
	}
	if !time.Now().Before(refresher.Due()) {
		if err := q.maySend(); err != nil {
			return err
		}
		if sent, err := refresher.Refresh(ctx); err != nil {
			return err
		} else if sent {
			q.succeeded(0)
		}
	}
	before := len(q.delayed)
	q.delayed = slices.DeleteFunc(q.delayed, func(p pending) bool { return !refresher.Delays(p.ID) })
	q.unnoted = q.unnoted || len(q.delayed) < before
	return q.note(ctx)
}
