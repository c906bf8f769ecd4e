package daemon

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gaugewatch/gaugewatch/alerts/delivery"
	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/cluster"
	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/web"
)

const (
	// handOverPatience bounds a clean handover. One that is cut short loses nothing.
	handOverPatience = 30 * time.Second
	// openPatience is how long a unit waits for NATS at each attempt to open its streams.
	openPatience = 3 * time.Second
)

var errLapsed = errors.New("the unit's lease has not been renewed in time")

// A tenure is one node's time with one unit. Within it runs a daemon's pipeline, on the unit's share alone.
type tenure struct {
	unit   cluster.Unit
	lease  *cluster.Lease
	config *config.Config
	share  *share
	log    *slog.Logger

	daemon   atomic.Pointer[Daemon] // while it runs
	handOver context.CancelFunc
	ended    atomic.Bool // nobody needs to take the unit after this
	done     chan struct{}
	err      error // set before done is closed
}

// begin works on a unit until it is handed over, is lost or fails.
func (n *node) begin(ctx context.Context, unit cluster.Unit, lease *cluster.Lease) *tenure {
	t := &tenure{
		unit: unit, lease: lease, config: n.config, share: newShare(unit, n.layout, n.config),
		log: n.log.With("unit", unit), done: make(chan struct{}),
	}
	// What is under way goes on while held lasts, and new work is begun while working does.
	held, abandon := context.WithCancelCause(context.WithoutCancel(ctx))
	working, handOver := context.WithCancel(held)
	t.handOver = handOver
	context.AfterFunc(working, func() { time.AfterFunc(handOverPatience, func() { abandon(nil) }) })
	go func() {
		defer close(t.done)
		var keeping sync.WaitGroup
		keeping.Go(func() { abandon(lease.Keep(held)) })
		err := t.work(held, working, n)
		if cause := context.Cause(held); errors.Is(cause, cluster.ErrLost) {
			err = cause
		}
		abandon(nil)
		keeping.Wait()
		lease.Release(context.WithoutCancel(held), err == nil && t.ended.Load())
		switch {
		case errors.Is(err, cluster.ErrLost):
			t.log.Warn("lost a unit to another node")
		case err != nil && !errors.Is(err, context.Canceled):
			t.err = err
			t.log.Error("gave up a unit, for another node to try", "error", err)
		default:
			t.log.Info("handed over a unit")
		}
	}()
	return t
}

func (t *tenure) work(held, working context.Context, n *node) (err error) {
	began := time.Now()
	folder, err := os.MkdirTemp(n.unitsFolder(), "")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(folder) }() // the next start tries again
	r, err := restoreReplica(working, t.lease, filepath.Join(folder, "unit.db"), n.options.Limits.History)
	if err != nil {
		return err
	}
	d := &Daemon{options: n.options, log: t.log, listener: n.listener, scheme: n.scheme, conn: n.conn, metrics: n.metrics, store: r.store}
	d.undo = append(d.undo, r.store.Close)
	defer func() { err = errors.Join(err, d.close()) }()
	if err := t.open(held, working, d, r); err != nil {
		return err
	}
	stopServing, err := t.lease.Serve(held, web.UnitHandler(web.Options{Store: d.store, Control: unitControl{control{d}}, Inspect: d.inspect}))
	if err != nil {
		return err
	}
	t.daemon.Store(d)
	t.log.Info("took over a unit", "took", time.Since(began))
	stop := context.AfterFunc(working, stopServing)
	err = t.run(held, working, d, r)
	if t.daemon.Store(nil); stop() {
		stopServing()
	}
	if err != nil {
		d.router.Abort()
		return err
	}
	d.router.Stop()
	if err := r.snapshot(held); err != nil {
		t.log.Warn("cannot store a snapshot; the next owner reads the log instead", "error", err)
	}
	return nil
}

// open does for a unit what Start does for a single node.
func (t *tenure) open(held, working context.Context, d *Daemon, r *replica) error {
	cursor, err := loadCursor(d.store)
	if err != nil {
		return err
	}
	err = retry(working, openPatience, func(ctx context.Context) (err error) {
		if d.router == nil {
			if err := d.openRouterWith(ctx, t.deliveryOptions(r)); err != nil {
				return err
			}
		}
		d.source, err = ingest.OpenSource(ctx, d.conn, ingest.SourceOptions{From: cursor, Logger: d.log})
		if err != nil && working.Err() == nil {
			t.log.Warn("cannot read the stream; retrying", "error", err)
		}
		return err
	})
	if err != nil {
		return err
	}
	d.undo = append(d.undo, func() error { d.source.Close(); return nil })
	context.AfterFunc(held, d.router.Abort)
	d.writer = &writer{store: d.store, conn: d.conn, metrics: d.metrics, router: d.router, log: d.log}
	var first *commit
	if d.watcher, first, err = recoverWatcher(d.store, t.config, cursor, t.share, d.log); err != nil {
		return err
	}
	if err := d.applyAlerting(t.config); err != nil {
		return err
	}
	applied := func() error { return nil } // just above, and no queue runs yet
	if err := r.write(held, entry{Destinations: slices.Sorted(maps.Keys(d.router.Waiting()))}, applied); err != nil {
		return err
	}
	d.started.Store(true)
	return r.commit(held, first, d.writer)
}

func (t *tenure) run(held, working context.Context, d *Daemon, r *replica) error {
	d.router.Start()
	pipeline, ctx := errgroup.WithContext(working)
	commits := make(chan *commit)
	pipeline.Go(func() error {
		defer close(commits)
		return d.watcher.run(ctx, &pacedSource{source: d.source}, d.conn, commits)
	})
	pipeline.Go(func() (err error) {
		// A failed commit is not tried again, as on a single node, since another node may do better.
		for c := range commits {
			if err != nil {
				continue // drained, so that the watcher can stop
			}
			if err = r.commit(held, c, d.writer); err != nil {
				d.metrics.CommitFailed()
				t.handOver()
			}
		}
		return err
	})
	pipeline.Go(func() error {
		for pause := (backoff{}); pause.wait(ctx); {
			if !r.snapshotDue() {
				continue
			}
			if err := r.snapshot(ctx); err != nil && ctx.Err() == nil {
				t.log.Warn("cannot store a snapshot; the log grows until that works again", "error", err)
			}
		}
		return nil
	})
	return pipeline.Wait()
}

// deliveryOptions have a router send only while the lease is held, and share its progress.
func (t *tenure) deliveryOptions(r *replica) delivery.Options {
	return delivery.Options{
		Sender: string(t.unit),
		MaySend: func() error {
			if !t.lease.Held() {
				return errLapsed
			}
			return nil
		},
		Delivered: func(ctx context.Context, name string, position uint64) error {
			e := entry{Destination: name, Delivered: position}
			err := r.write(ctx, e, func() error { return e.apply(r.store) })
			if err != nil {
				t.handOver()
			}
			return err
		},
	}
}

// delivered reports whether the unit runs, and has nothing left in its outbox.
func (t *tenure) delivered() bool {
	d := t.daemon.Load()
	return d != nil && !slices.ContainsFunc(slices.Collect(maps.Values(d.router.Waiting())), func(depth int) bool { return depth > 0 })
}

// retry repeats an attempt, each for a limited time, until it succeeds or ctx ends.
func retry(ctx context.Context, each time.Duration, attempt func(context.Context) error) error {
	for pause := (backoff{}); ; {
		limited, cancel := context.WithTimeout(ctx, each)
		err := attempt(limited)
		if cancel(); err == nil {
			return nil
		} else if !pause.wait(ctx) {
			return errors.Join(err, ctx.Err())
		}
	}
}
