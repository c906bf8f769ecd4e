package daemon

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/engine"
	"github.com/gaugewatch/gaugewatch/internal/metrics"
)

// ready returns why readings are not being taken in, or nil.
func (d *Daemon) ready() error {
	switch {
	case !d.started.Load():
		return errors.New("starting")
	case d.stopping.Load():
		return errors.New("stopping")
	case !d.conn.IsConnected():
		return errors.New("not connected to NATS")
	}
	if failure := d.writer.failure.Load(); failure != nil {
		return fmt.Errorf("cannot commit: %w", *failure)
	}
	if failure := d.streamFailure.Load(); failure != nil {
		return fmt.Errorf("cannot use the streams: %w", *failure)
	}
	return nil
}

// status serves one scrape at a time. The backlog is taken first, so that when
// it is 0 the rest includes everything that was stored.
func (d *Daemon) status(ctx context.Context) metrics.Status {
	status := metrics.Status{Pending: math.NaN(), Outbox: map[string]int{}}
	if !d.started.Load() {
		return status
	}
	status.Connected = d.conn.IsConnected()
	if pending, err := d.Pending(ctx); err == nil {
		status.Pending = float64(pending)
	}
	// The engine runs ahead of the file. What it says is shown once the file has
	// caught up with that; while commits are stuck, the previous answer stands.
	watch, written := d.watcher.describe()
	select {
	case <-written:
		d.lastWatch = watch
	case <-ctx.Done():
	}
	status.Watch, status.Points = d.lastWatch, d.watcher.points
	status.Outbox = d.router.Waiting()
	return status
}

// Pending returns the number of messages stored and not yet committed. It asks
// the stream, since anything remembered could be a stale 0.
func (d *Daemon) Pending(ctx context.Context) (uint64, error) {
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	cursor := d.writer.cursor.Load()
	js, err := jetstream.New(d.conn)
	if err != nil {
		return 0, err
	}
	stream, err := js.Stream(ctx, ingest.StreamName)
	if err != nil {
		return 0, err
	}
	return backlog(*cursor, stream.CachedInfo()), nil
}

func backlog(cursor ingest.Cursor, stream *jetstream.StreamInfo) uint64 {
	held := stream.State
	reused := held.LastSeq == cursor.Sequence && !cursor.Stored.IsZero() && held.LastTime.After(cursor.Stored)
	if reused || held.LastSeq < cursor.Sequence || !stream.Created.Equal(cursor.StreamCreated) {
		return held.Msgs // the cursor does not fit this stream, so any of them may be new
	}
	return min(held.LastSeq-cursor.Sequence, held.Msgs)
}

// describe returns what the engine knows, and a channel that is closed once all of that is committed.
func (w *watcher) describe() (metrics.Watch, <-chan struct{}) {
	w.mu.Lock()
	defer w.mu.Unlock()
	stations := w.engine.Stations()
	watch := metrics.Watch{Stations: len(stations), Capacity: w.engine.Config().Capacity.Series, Groups: w.engine.Groups(), Open: w.engine.Open()}
	watch.Models = w.engine.Models()
	for _, station := range stations {
		watch.Series = append(watch.Series, w.engine.Series(station)...)
	}
	return watch, w.latest.written
}

// inspect runs read between two batches.
func (d *Daemon) inspect(read func(*engine.Engine)) error {
	if !d.started.Load() {
		return errors.New("gaugewatch is starting")
	}
	d.watcher.mu.Lock()
	defer d.watcher.mu.Unlock()
	read(d.watcher.engine)
	return nil
}
