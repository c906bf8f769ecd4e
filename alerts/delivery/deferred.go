package delivery

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/alerts/delivery/internal/destination"
)

// No answer says for sure whether a destination refuses one alert or all of them. So
// an alert that it goes on refusing is deferred: those behind it get their turn, and it
// stays in the outbox to be offered again. The end of an incident is deferred too,
// while a Refresher delays it.
const (
	// With this many alerts refused, or this many ends delayed, the rest of the outbox waits.
	mostRefused, mostDelayed = 1000, 10_000
	// giveUpAfter is how long a destination must take other alerts, and refuse this one, before it is
	// dropped. The shorter time holds while mostRefused keeps the rest waiting.
	giveUpAfter, giveUpWhenFullAfter = 24 * time.Hour, time.Hour
)

// A pending alert is one with its position in the outbox.
type pending struct {
	destination.Alert
	position uint64
}

// A refusedAlert has been refused, or follows one of the same incident that has.
type refusedAlert struct {
	pending
	// err is the latest refusal, and nil if there has been none since the start or the reload.
	err     error
	offered time.Time
	// takenBefore is the queue's count of successes when this alert was last refused.
	takenBefore uint64
	// singledOut is when it was first refused again after the destination had taken something else.
	singledOut time.Time
	// overtook says that the destination has taken it ahead of an earlier alert of its incident.
	// If that one is ever taken, this one is repeated, so that the last word is the true one.
	overtook bool
}

// loadDeferred reads the deferred alerts from the store, to be offered afresh.
func (q *queue) loadDeferred() error {
	records, err := q.options.Store.Deferred(q.name)
	if err != nil {
		return err
	}
	var refused []*refusedAlert
	lost := 0
	for _, record := range records {
		if record.Data == nil {
			lost++
			continue
		}
		batch, err := q.appendAlert(nil, record)
		if err != nil {
			return err
		}
		for _, p := range batch {
			refused = append(refused, &refusedAlert{pending: p})
		}
	}
	q.reportOverflow(lost)
	q.refused, q.delayed, q.loaded, q.unnoted = refused, nil, true, lost > 0
	q.refusedCount.Store(int64(len(refused)))
	return nil
}

// deferredPositions returns the positions of the alerts that the outbox must keep, in order.
func (q *queue) deferredPositions() (positions []uint64) {
	for _, r := range q.refused {
		positions = append(positions, r.position)
	}
	for i := range q.delayed {
		positions = append(positions, q.delayed[i].position)
	}
	slices.Sort(positions)
	return positions
}

// mayDefer reports whether an error is a refusal that has held up the queue for long enough.
func (q *queue) mayDefer(err error) bool {
	status, ok := errors.AsType[*destination.StatusError](err)
	if !ok || status.Busy() {
		return false
	}
	if q.refusingSince.IsZero() {
		q.refusingSince = time.Now()
	}
	alreadyRefuses := slices.ContainsFunc(q.refused, func(r *refusedAlert) bool { return r.err != nil })
	return alreadyRefuses || time.Since(q.refusingSince) >= status.Patience()
}

// followsRefused reports whether an earlier alert of the same incident has yet to be taken.
func (q *queue) followsRefused(p *pending) bool {
	return slices.ContainsFunc(q.refused, func(r *refusedAlert) bool { return r.position < p.position && !r.overtook && r.ID == p.ID })
}

// noteTaken keeps an alert that the destination has taken, if it is not yet done with.
func (q *queue) noteTaken(p pending) {
	switch {
	case q.followsRefused(&p):
		q.refused = append(q.refused, &refusedAlert{pending: p, overtook: true})
	case q.isDelayed(&p):
		q.delayed = append(q.delayed, p)
	}
}

func (q *queue) isDelayed(p *pending) bool {
	refresher, ok := q.to.(destination.Refresher)
	return ok && p.State == alerts.Resolved && refresher.Delays(p.ID)
}

// retryRefused offers the refused alerts in order, up to the first that is refused
// again, and then in turn one more. So a destination that refuses everything gets two
// requests at a time, and one that recovers gets its alerts in order.
func (q *queue) retryRefused(ctx context.Context) error {
	for _, r := range slices.Clone(q.refused) {
		if r.overtook || !r.singledOut.IsZero() {
			continue
		}
		if taken, err := q.retry(ctx, r); err != nil {
			return err
		} else if !taken && r.singledOut.IsZero() {
			break
		}
	}
	for r := q.nextInTurn(); r != nil; r = q.nextInTurn() {
		if taken, err := q.retry(ctx, r); !taken || err != nil {
			return err
		}
	}
	return nil
}

// nextInTurn returns the alert that has waited longest for an attempt, unless it has only just had one.
func (q *queue) nextInTurn() (next *refusedAlert) {
	for _, r := range q.refused {
		if !r.overtook && time.Since(r.offered) >= longestPause && (next == nil || r.offered.Before(next.offered)) {
			next = r
		}
	}
	return next
}

// retry offers one refused alert again.
func (q *queue) retry(ctx context.Context, r *refusedAlert) (taken bool, err error) {
	r.offered = time.Now()
	if err := q.offer(ctx, []pending{r.pending}); err != nil {
		if !q.mayDefer(err) {
			return false, err
		}
		q.refusedAgain(r, err)
		return false, q.note(ctx)
	}
	for _, later := range q.refused {
		if later.position > r.position && later.ID == r.ID {
			later.overtook, later.offered = false, time.Time{}
		}
	}
	if r.overtook = q.followsRefused(&r.pending); !r.overtook {
		q.forget(r)
		q.noteTaken(r.pending)
	}
	if q.to.BatchSize() > 1 {
		return true, nil // A repeat does no harm, so one note will do for many.
	}
	return true, q.note(ctx)
}

// deferRefused lets the queue go on past an alert.
func (q *queue) deferRefused(p pending, err error) {
	q.metrics.failures.Inc()
	q.refused = append(q.refused, &refusedAlert{pending: p, err: err, offered: time.Now(), takenBefore: q.successes})
}

// refusedAgain reports an alert that the destination has singled out, and in the end drops it.
func (q *queue) refusedAgain(r *refusedAlert, err error) {
	q.metrics.failures.Inc()
	othersTaken := r.err != nil && q.successes > r.takenBefore
	r.err, r.takenBefore = err, q.successes
	about := []any{"id", r.ID, "state", r.State, "summary", r.Summary, "error", err}
	if othersTaken && r.singledOut.IsZero() {
		r.singledOut = time.Now()
		q.metrics.refused.Inc()
		q.log.Error("the destination refuses this alert, though it takes others; it waits in the outbox, and is offered again", about...)
	}
	if r.singledOut.IsZero() {
		return
	}
	if passedOver := q.lastTaken.Sub(r.singledOut); othersTaken && passedOver >= giveUpAfter || q.full() && passedOver >= giveUpWhenFullAfter {
		q.metrics.dropped.Inc()
		q.log.Error("gave up on an alert that the destination refuses, though it takes others; pass it on by hand", about...)
		q.forget(r)
	}
}

// forget removes a refused alert, and those that were kept only to be repeated after it.
func (q *queue) forget(r *refusedAlert) {
	q.unnoted = true
	q.refused = slices.DeleteFunc(q.refused, func(other *refusedAlert) bool { return other == r })
	for _, later := range slices.Clone(q.refused) {
		if later.overtook && later.ID == r.ID && !q.followsRefused(&later.pending) {
			q.refused = slices.DeleteFunc(q.refused, func(other *refusedAlert) bool { return other == later })
			q.noteTaken(later.pending)
		}
	}
}

func (q *queue) full() bool { return len(q.refused) >= mostRefused }

// ErrAlertRefused marks a failure in which a destination objects to the content of alerts. It may well take the next one.
var ErrAlertRefused = errors.New("an alert is refused")

// refusesAll returns a refusal, unless the destination has shown that it takes other alerts, and these can reach it.
func (q *queue) refusesAll() error {
	for _, r := range q.refused {
		if r.err != nil && (q.full() || !r.overtook && r.singledOut.IsZero() && r.takenBefore == q.successes) {
			if status, ok := errors.AsType[*destination.StatusError](r.err); ok && status.FaultsAlert() && !q.full() {
				return fmt.Errorf("%w: %w", ErrAlertRefused, r.err)
			}
			return r.err
		}
	}
	return nil
}
