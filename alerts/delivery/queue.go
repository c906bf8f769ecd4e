package delivery

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync/atomic"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts/delivery/internal/destination"
)

// The pause after a failure doubles from shortestPause to longestPause.
const shortestPause, longestPause = 100 * time.Millisecond, 5 * time.Second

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

	work, reloaded, finished chan struct{}
	replacement              atomic.Pointer[route] // from a reloaded config

	passed uint64 // the last position that was sent or deferred, or zero if none has been
	// unnoted says that the store has yet to hear of the progress. While the
	// disk is full, it keeps each attempt from sending the same alerts again.
	unnoted bool

	// The deferred alerts, once they are loaded. The refused ones are in order of position.
	loaded       bool
	refused      []*refusedAlert
	delayed      []pending
	refusedCount atomic.Int64 // for other goroutines

	successes                uint64
	lastTaken, refusingSince time.Time
}

func newQueue(route route, options Options) *queue {
	return &queue{
		route: route, options: options, metrics: options.Metrics.of(route.name), log: options.Logger.With("destination", route.name),
		work: make(chan struct{}, 1), reloaded: make(chan struct{}, 1), finished: make(chan struct{}),
	}
}

// wake says that the outbox has grown.
func (q *queue) wake() { signal(q.work) }

// replace gives the queue a reloaded config's route. That ends any pause, since it may have mended the cause.
func (q *queue) replace(next route) {
	q.replacement.Store(&next)
	signal(q.reloaded)
}

func signal(to chan<- struct{}) {
	select {
	case to <- struct{}{}:
	default:
	}
}

// finish makes run return once it has offered all of the outbox.
func (q *queue) finish() { close(q.finished) }

func (q *queue) run(ctx context.Context) {
	defer q.report(nil)
	var pause time.Duration
	for failing, finishing := false, false; ctx.Err() == nil; {
		if q.takeReplacement() {
			pause = 0
		}
		left, err := q.deliver(ctx)
		if err == nil && left == 0 && finishing {
			return
		}
		// Neither a full disk nor an alert that is being refused may keep the open incidents from being sent again.
		if err == nil || q.unnoted || !q.refusingSince.IsZero() {
			err = cmp.Or(err, q.refresh(ctx))
		}
		if ctx.Err() != nil {
			return
		}
		failure := cmp.Or(err, q.refusesAll())
		q.report(failure)
		if failure != nil && !failing {
			q.log.Warn("cannot deliver alerts; they wait in the outbox", "error", failure)
		} else if failure == nil && failing {
			q.log.Info("delivering alerts again")
		}
		if failing = failure != nil; err != nil {
			q.metrics.failures.Inc()
			pause = min(max(2*pause, shortestPause), longestPause)
			finishing = q.await(ctx, nil, time.After(max(pause, retryAfter(err))), finishing)
		} else if pause = 0; left == 0 {
			finishing = q.await(ctx, q.work, q.due(), finishing)
		}
	}
}

// takeReplacement reports whether a reload has given the queue another route.
func (q *queue) takeReplacement() bool {
	next := q.replacement.Swap(nil)
	if next == nil {
		return false
	}
	if refresher, ok := next.to.(destination.Refresher); ok {
		refresher.Continue(q.to)
	}
	q.to, q.loaded = next.to, false
	return true
}

// due returns a channel for when there is next something to send again, or nil.
func (q *queue) due() <-chan time.Time {
	var waits []time.Duration
	if len(q.refused) > 0 {
		waits = append(waits, longestPause)
	}
	if refresher, ok := q.to.(destination.Refresher); ok {
		waits = append(waits, time.Until(refresher.Due()))
	}
	if len(waits) == 0 {
		return nil
	}
	return time.After(slices.Min(waits))
}

func (q *queue) report(err error) {
	if q.options.Failing != nil {
		q.options.Failing(q.name, err)
	}
}

// await returns at the first of its signals, at a reload, or at a first call of finish, and reports whether there has been one.
func (q *queue) await(ctx context.Context, work <-chan struct{}, due <-chan time.Time, finishing bool) bool {
	finished := q.finished
	if finishing {
		finished = nil
	}
	select {
	case <-finished:
		return true
	case <-ctx.Done():
	case <-q.reloaded:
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
