package cluster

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
	"github.com/gaugewatch/gaugewatch/internal/cluster/api"
	"github.com/gaugewatch/gaugewatch/internal/cluster/coord"
	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/daemon"
	"github.com/gaugewatch/gaugewatch/internal/daemon/backoff"
	"github.com/gaugewatch/gaugewatch/state"
)

const (
	// handOverTimeout bounds a clean handover. One that is cut short loses nothing.
	handOverTimeout = 30 * time.Second
	// openTimeout is how long a shard waits for NATS at each attempt to open its streams.
	openTimeout = 3 * time.Second
)

// An ownership is one node's time with one shard. Within it runs a pipeline, on the shard's scope alone.
type ownership struct {
	node   *node
	shard  coord.Shard
	lease  *coord.Lease
	config *config.Config
	scope  *scope
	log    *slog.Logger
	noting chan struct{} // holds a token while a destination's progress is being logged

	// These are set before running is.
	replica  *replica
	router   *delivery.Router
	source   *ingest.Source
	pipeline *daemon.Pipeline
	running  atomic.Bool

	handOver context.CancelFunc
	ended    atomic.Bool // nobody needs to take the shard after this
	done     chan struct{}
	err      error // set before done is closed
}

// own works on a shard until it is handed over, is lost or fails.
func (n *node) own(ctx context.Context, shard coord.Shard, lease *coord.Lease) *ownership {
	o := &ownership{
		node: n, shard: shard, lease: lease, config: n.config, scope: newScope(shard, n.layout, n.config),
		log: n.log.With("unit", shard), noting: make(chan struct{}, 1), done: make(chan struct{}),
	}
	// What is under way goes on while held lasts, and new work is begun while working does.
	held, abort := context.WithCancelCause(context.WithoutCancel(ctx))
	working, handOver := context.WithCancel(held)
	o.handOver = handOver
	context.AfterFunc(working, func() { time.AfterFunc(handOverTimeout, func() { abort(nil) }) })
	go func() {
		defer close(o.done)
		var renewing sync.WaitGroup
		renewing.Go(func() { abort(lease.Renew(held)) })
		err := o.work(held, working)
		if cause := context.Cause(held); errors.Is(cause, coord.ErrLost) {
			err = cause
		}
		abort(nil)
		renewing.Wait()
		lease.Release(context.WithoutCancel(held), err == nil && o.ended.Load())
		switch {
		case errors.Is(err, coord.ErrLost):
			o.log.Warn("lost a unit to another node")
		case err != nil && !errors.Is(err, context.Canceled):
			o.err = err
			o.log.Error("gave up a unit, for another node to try", "error", err)
		default:
			o.log.Info("handed over a unit")
		}
	}()
	return o
}

func (o *ownership) work(held, working context.Context) (err error) {
	began := time.Now()
	folder, err := os.MkdirTemp(o.node.shardsFolder(), "")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(folder) }() // the next start tries again
	if o.replica, err = restoreReplica(working, o.lease, filepath.Join(folder, "unit.db"), o.node.options.Limits.History); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, o.close()) }()
	if err := o.open(held, working); err != nil {
		return err
	}
	stopServing, err := o.lease.Serve(held, api.ShardHandler(o.replica.store, o.pipeline, o.pipeline.Inspect))
	if err != nil {
		return err
	}
	o.running.Store(true)
	o.log.Info("took over a unit", "took", time.Since(began))
	stop := context.AfterFunc(working, stopServing)
	err = o.run(working)
	if o.running.Store(false); stop() {
		stopServing()
	}
	if err != nil {
		o.router.Abort()
		return err
	}
	o.router.Stop()
	if err := o.replica.snapshot(held); err != nil {
		o.log.Warn("cannot store a snapshot; the next owner reads the log instead", "error", err)
	}
	return nil
}

// open does for a shard what daemon.Start does for a single node.
func (o *ownership) open(held, working context.Context) error {
	cursor, err := daemon.LoadCursor(o.replica.store)
	if err != nil {
		return err
	}
	o.pipeline = o.node.host.NewPipeline(daemon.PipelineOptions{
		Store: o.replica.store, Logger: o.log, Scope: o.scope, Peers: peers{o, time.Now()},
		// A failed commit is not tried again, as it is on a single node, since another node may do better.
		Replicate: func(change *state.Change, cursorOnly bool, write func() error) error {
			return o.handOverIfFailed(o.replica.commit(held, change, cursorOnly, write))
		},
		ReplicateFailure: o.node.client.LogFailure,
	})
	if err := backoff.Retry(working, openTimeout, func(ctx context.Context) error { return o.openStreams(ctx, working, cursor) }); err != nil {
		return err
	}
	context.AfterFunc(held, o.router.Abort)
	if err := o.pipeline.Recover(o.config, cursor, o.router); err != nil {
		return err
	}
	applied := func() error { return nil } // by Recover, and no queue runs yet
	destinations := entry{Destinations: slices.Sorted(maps.Keys(o.router.Waiting())), Predecessors: o.router.Predecessors()}
	if err := o.replica.write(held, destinations, applied); err != nil {
		return err
	}
	return o.pipeline.Start()
}

// openStreams is one attempt to open the router, unless an earlier one did, and the source.
func (o *ownership) openStreams(attempt, working context.Context, cursor ingest.Cursor) (err error) {
	host := o.node.host
	if o.router == nil {
		o.router, err = o.pipeline.NewRouter(attempt, delivery.Options{
			Sender: string(o.shard), MaySend: o.checkLease, CutOff: o.lease.CutOff, DeliveredExcept: o.noteDelivered,
		})
		if err != nil {
			return err
		}
	}
	o.source, err = ingest.OpenSource(attempt, host.Conn, ingest.SourceOptions{From: cursor, Logger: o.log})
	if err != nil && working.Err() == nil {
		o.log.Warn("cannot read the stream; retrying", "error", err)
	}
	return err
}

// close undoes as much as was opened.
func (o *ownership) close() error {
	if o.source != nil {
		o.source.Close()
	}
	if o.router != nil {
		o.router.Stop()
	}
	o.noting <- struct{}{} // stopping the router has ended any write
	return o.replica.store.Close()
}

func (o *ownership) run(working context.Context) error {
	group, ctx := errgroup.WithContext(working)
	group.Go(func() error { return o.pipeline.Run(ctx, &pacedSource{source: o.source}) })
	group.Go(func() error {
		for pause := (backoff.Pause{}); pause.Wait(ctx); {
			if !o.replica.snapshotDue() {
				continue
			}
			if err := o.replica.snapshot(ctx); err != nil && ctx.Err() == nil {
				o.log.Warn("cannot store a snapshot; the log grows until that works again", "error", err)
			}
		}
		return nil
	})
	return group.Wait()
}

// noteDelivered stores a destination's progress where the next owner finds it.
func (o *ownership) noteDelivered(ctx context.Context, destination string, position uint64, deferred []uint64) error {
	return o.logProgress(ctx, entry{Destination: destination, Delivered: position, Deferred: deferred})
}

func (o *ownership) handOverIfFailed(err error) error {
	if err != nil {
		o.handOver()
	}
	return err
}

// outboxEmpty reports whether the shard runs, and has nothing left to deliver.
func (o *ownership) outboxEmpty() bool {
	return o.running.Load() && o.router.Idle()
}
