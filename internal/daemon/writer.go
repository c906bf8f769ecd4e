package daemon

import (
	"context"
	"errors"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gaugewatch/gaugewatch/alerts/delivery"
	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/broker/receipt"
	"github.com/gaugewatch/gaugewatch/internal/daemon/backoff"
	"github.com/gaugewatch/gaugewatch/internal/daemon/health"
	"github.com/gaugewatch/gaugewatch/internal/metrics"
	"github.com/gaugewatch/gaugewatch/state"
)

// A commit is one change to the state file, and all that may be shown only after it.
type commit struct {
	metrics.Batch
	change     state.Change
	cursor     ingest.Cursor
	rejections []rejection
	grades     []detector.Grade
	receipts   map[string]*receipt.Receipt // by sender
	written    chan struct{}               // closed once it is on disk
}

func newCommit() *commit { return &commit{written: make(chan struct{})} }

// cursorOnly reports whether the commit only passes messages that are outside the scope.
func (c *commit) cursorOnly() bool {
	change := &c.change
	effects := len(change.Config) + len(change.Journal.Data) + len(change.Snapshots) + len(change.Incidents) + len(change.Outbox) + len(change.Held) + len(c.rejections)
	return effects == 0 && c.Break == nil
}

// A writer commits in order, and then makes each commit visible.
type writer struct {
	store     *state.Store
	replicate Replicate // may be nil
	conn      *nats.Conn
	metrics   *metrics.Metrics
	router    *delivery.Router
	log       *slog.Logger
	reader    string // for receipts

	cursor     atomic.Pointer[ingest.Cursor] // of the latest commit
	committing health.Step
	committed  atomic.Bool // by run
}

// run writes every commit until the channel is closed. The engine has moved
// on, so one that fails, as on a full disk, is tried again until ctx ends,
// unless it is replicated.
func (w *writer) run(ctx context.Context, commits <-chan *commit) error {
	for c := range commits {
		w.committing.Begin()
		var pause backoff.Pause
		failing := false
		for {
			err := w.write(c)
			if err == nil {
				break
			}
			w.metrics.CommitFailed()
			if w.replicate != nil {
				return err
			}
			if w.committing.Fail(err); !failing {
				failing = true
				w.log.Error("cannot commit; readings wait in the stream until it works again", "error", err)
			}
			if errors.Is(err, state.ErrDamaged) || !pause.Wait(ctx) {
				return err
			}
		}
		w.committing.Done()
		if w.committed.Store(true); failing {
			w.log.Info("committing again")
		}
	}
	return nil
}

func (w *writer) write(c *commit) error {
	if w.replicate == nil {
		return w.writeLocally(c)
	}
	return w.replicate(&c.change, c.cursorOnly(), func() error { return w.writeLocally(c) })
}

func (w *writer) writeLocally(c *commit) error {
	began := time.Now()
	if err := w.store.Commit(c.change); err != nil {
		return err
	}
	w.metrics.Committed(&c.Batch, began, time.Now())
	if len(c.change.Outbox) > 0 {
		w.router.Wake()
	}
	w.report(c)
	w.publishNotices(c)
	// The cursor goes last: once the backlog reads 0, all of the above can be seen.
	w.cursor.Store(new(c.cursor))
	w.publishReceipts(c)
	close(c.written)
	return nil
}

func (w *writer) report(c *commit) {
	if c.Break != nil {
		w.log.Error("readings may have been lost", "cause", c.Break.String())
	}
	for i := range c.Events {
		e := &c.Events[i]
		fields := []any{"id", e.ID, "state", e.State}
		if e.Ending != "" {
			fields = append(fields, "ending", e.Ending)
		}
		w.log.Info("alert", append(fields, "severity", e.Severity, "kind", e.Kind, "summary", e.Summary)...)
	}
	if len(c.rejections) > 0 {
		first := &c.rejections[0]
		w.log.Debug("rejected readings", "count", len(c.rejections), "first_subject", first.message.Subject, "first_reason", first.reason)
	}
}
