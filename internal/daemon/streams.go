package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gaugewatch/gaugewatch/alerts/delivery"
	"github.com/gaugewatch/gaugewatch/ingest"
)

const (
	maintainEvery    = 2 * time.Second
	configureTimeout = 10 * time.Second
)

// Limits bound what is kept on disk. Zero leaves a stream's limit as it is, and otherwise means the default.
type Limits struct {
	MaxAge    time.Duration // of readings
	MaxBytes  int64         // of readings
	MaxAlerts int           // in their stream
	History   int           // resolved incidents in the state file
}

// maintainStreams keeps the embedded server and the streams in order until ctx ends.
func (d *Daemon) maintainStreams(ctx context.Context) {
	failing := false
	every(ctx, maintainEvery, func() {
		err := d.restartFailedServer()
		if d.streams.serverFailure.Store(new(err)); err != nil || d.disconnected.Load() {
			return
		}
		// A stream whose limits cannot be set may work all the same. One that does not is logged as the cause of not being ready.
		err = d.configureStreams(ctx)
		if err != nil && !failing && ctx.Err() == nil && d.Ready() == nil {
			d.log.Warn("cannot check the streams' replicas and limits", "error", err)
		}
		failing = err != nil
	})
}

func (d *Daemon) configureStreams(ctx context.Context) error {
	if err := d.ConfigureStreams(ctx); err != nil || d.options.Replicas == 0 {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, configureTimeout)
	defer cancel()
	return d.SetReplicas(ctx, 1, ingest.StreamName, delivery.StreamName)
}

func (d *Daemon) restartFailedServer() error {
	if d.embedded == nil {
		return nil
	}
	failure := d.embedded.Failure()
	if failure == nil {
		return nil
	}
	if err := d.embedded.Restart(); err != nil {
		return fmt.Errorf("%w; %w", failure, err)
	}
	d.log.Warn("restarted the embedded NATS server", "cause", failure)
	return nil
}

// ConfigureStreams applies the limits. It also replaces a deleted alert stream,
// which its subscribers would otherwise miss until the next alert.
func (h *Host) ConfigureStreams(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, configureTimeout)
	defer cancel()
	if err := delivery.CreateStream(ctx, h.Conn); err != nil {
		return err
	}
	return errors.Join(
		h.limitStream(ctx, ingest.StreamName, h.options.Limits.MaxAge, h.options.Limits.MaxBytes, 0),
		h.limitStream(ctx, delivery.StreamName, 0, 0, int64(h.options.Limits.MaxAlerts)),
	)
}

func (h *Host) limitStream(ctx context.Context, name string, age time.Duration, bytes, messages int64) error {
	if age == 0 && bytes == 0 && messages == 0 {
		return nil
	}
	js, err := jetstream.New(h.Conn)
	if err != nil {
		return err
	}
	stream, err := js.Stream(ctx, name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil // it is about to be created again
	} else if err != nil {
		return fmt.Errorf("cannot open stream %s: %w", name, err)
	}
	was := stream.CachedInfo().Config
	next := was
	next.MaxAge, next.MaxBytes, next.MaxMsgs = cmp.Or(age, was.MaxAge), cmp.Or(bytes, was.MaxBytes), cmp.Or(messages, was.MaxMsgs)
	if next.MaxAge == was.MaxAge && next.MaxBytes == was.MaxBytes && next.MaxMsgs == was.MaxMsgs {
		return nil
	}
	if next.MaxAge > 0 {
		next.Duplicates = min(next.Duplicates, next.MaxAge) // the server insists
	}
	if _, err := js.UpdateStream(ctx, next); err != nil {
		return fmt.Errorf("cannot set the limits of stream %s: %w; check the --stream-max-* flags against the server's own limits", name, err)
	}
	h.log.Info("set a stream's limits", "stream", name, "max_age", next.MaxAge.String(), "max_bytes", next.MaxBytes, "max_messages", next.MaxMsgs)
	return nil
}

// DescribeStream asks NATS about the stream of readings.
func (h *Host) DescribeStream(ctx context.Context) (*jetstream.StreamInfo, error) {
	js, err := jetstream.New(h.Conn)
	if err != nil {
		return nil, err
	}
	stream, err := js.Stream(ctx, ingest.StreamName)
	if err != nil {
		return nil, err
	}
	return stream.CachedInfo(), nil
}
