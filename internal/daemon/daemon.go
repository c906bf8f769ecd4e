// Package daemon wires the stream, the engine, the state file, the outbox and
// the HTTP routes together, and starts and stops them in order.
package daemon

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"golang.org/x/sync/errgroup"

	"github.com/gaugewatch/gaugewatch/alerts/delivery"
	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/broker"
	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/metrics"
	"github.com/gaugewatch/gaugewatch/state"
)

// DefaultHTTP is where the routes are served unless told otherwise.
const DefaultHTTP = "127.0.0.1:9477"

const (
	// stopGrace bounds each wait for others at shutdown: for NATS and HTTP clients.
	stopGrace = 3 * time.Second
)

// Options configure a daemon.
type Options struct {
	Config *config.Config
	// Each signal on Reload has the config read again from ConfigPath.
	Reload     <-chan os.Signal
	ConfigPath string
	DataDir    string
	HTTP       string
	// WebConfig names exporter-toolkit's file of TLS and basic auth settings, or is empty.
	WebConfig string
	// NATSURL names an outside server. Without it, one is embedded on NATSListen.
	NATSURL, NATSListen string
	// MQTTListen, unless empty, is where the embedded server takes MQTT.
	MQTTListen       string
	NATSSecurity     broker.Security
	SyncAlways       bool
	Limits           Limits
	MaxSeriesMetrics int
	Version, Banner  string
	Logger           *slog.Logger
	// Partitions and Replicas are for RunNode. Zero leaves the choice to it.
	Partitions, Replicas int
}

// A Daemon holds its ports and files from Start until Run returns.
type Daemon struct {
	options Options
	log     *slog.Logger
	undo    []func() error // run last to first

	listener net.Listener
	scheme   string
	natsURL  string
	embedded *broker.Server // nil with an outside one
	conn     *nats.Conn
	store    *state.Store
	metrics  *metrics.Metrics
	reloads  *metrics.Reloads
	source   *ingest.Source
	watcher  *watcher
	writer   *writer
	router   *delivery.Router

	started, stopping atomic.Bool
	streamFailure     atomic.Pointer[error]
	served            chan error
	lastWatch         metrics.Watch // for status alone
}

// Start opens everything and recovers the state. After an error, nothing is
// left open. Otherwise the caller must call Run.
func Start(ctx context.Context, options Options) (*Daemon, error) {
	d := &Daemon{options: options, log: options.Logger, natsURL: options.NATSURL, served: make(chan error, 1)}
	d.metrics = metrics.New(metrics.Options{
		Version: options.Version, MaxSeries: options.MaxSeriesMetrics, Status: d.status,
	})
	d.reloads = d.metrics.Reloads(time.Now())
	// The state file's lock also guards the embedded server's folder, so it comes first.
	for _, step := range []func(context.Context) error{d.listen, d.openStore, d.serve, d.connect, d.openRouter, d.shapeStreams, d.resume} {
		if err := step(ctx); err != nil {
			return nil, errors.Join(err, d.close())
		}
	}
	d.started.Store(true)
	d.log.Info("ready", "http", d.PageURL(), "nats", broker.Redact(d.natsURL), "data_dir", options.DataDir, "version", options.Version)
	return d, nil
}

// PageURL returns the address of the status page.
func (d *Daemon) PageURL() string { return d.scheme + "://" + d.listener.Addr().String() }

// NATSURL returns the address that readings are published to.
func (d *Daemon) NATSURL() string { return d.natsURL }

func (d *Daemon) listen(context.Context) (err error) {
	if d.listener, err = net.Listen("tcp", d.options.HTTP); err != nil {
		return fmt.Errorf("cannot serve HTTP on %s: %w; pass another address with --http", d.options.HTTP, err)
	}
	d.undo = append(d.undo, func() error { _ = d.listener.Close(); return nil }) // the server may have closed it
	return nil
}

func (d *Daemon) openStore(context.Context) (err error) {
	if err := os.MkdirAll(d.options.DataDir, 0o750); err != nil {
		return fmt.Errorf("cannot create the data folder: %w; pass another with --data-dir", err)
	}
	if d.store, err = state.Open(StatePath(d.options.DataDir), state.Options{History: d.options.Limits.History}); err != nil {
		return err
	}
	d.undo = append(d.undo, d.store.Close)
	return nil
}

func (d *Daemon) connect(context.Context) (err error) {
	client := broker.ConnectOptions{Logger: d.log, Security: d.options.NATSSecurity}
	if d.natsURL == "" {
		server, err := broker.Start(broker.Options{
			Listen: d.options.NATSListen, StoreDir: filepath.Join(d.options.DataDir, "nats"), SyncAlways: d.options.SyncAlways, Logger: d.log,
			Security: d.options.NATSSecurity, MQTTListen: d.options.MQTTListen,
		})
		if err != nil {
			return err
		}
		if address := server.MQTTAddr(); address != "" {
			d.log.Info("listening for MQTT", "mqtt", address)
		}
		d.natsURL, d.embedded, client.Embedded = server.URL(), server, server
		d.undo = append(d.undo, func() error { server.Close(); return nil })
	}
	if d.conn, err = broker.Connect(d.natsURL, client); err != nil {
		return err
	}
	d.undo = append(d.undo, func() error {
		_ = d.conn.FlushTimeout(stopGrace) // only notices can be left, and they are not promised
		d.conn.Close()
		return nil
	})
	return nil
}

// resume opens the streams, and brings the engine back to the last commit.
func (d *Daemon) resume(ctx context.Context) error {
	cursor, err := loadCursor(d.store)
	if err != nil {
		return err
	}
	if d.source, err = ingest.OpenSource(ctx, d.conn, ingest.SourceOptions{From: cursor, MaxAge: d.options.Limits.MaxAge, MaxBytes: d.options.Limits.MaxBytes, Logger: d.log}); err != nil {
		return err
	}
	d.undo = append(d.undo, func() error { d.source.Close(); return nil })
	d.writer = &writer{store: d.store, conn: d.conn, metrics: d.metrics, router: d.router, log: d.log}
	var first *commit
	if d.watcher, first, err = recoverWatcher(d.store, d.options.Config, cursor, nil, d.log); err != nil {
		return err
	}
	if err := d.applyAlerting(d.options.Config); err != nil {
		return err
	}
	return d.writer.write(first)
}

// Run takes in readings until ctx ends or something fails for good, and then
// shuts the daemon down.
func (d *Daemon) Run(ctx context.Context) error {
	d.router.Start()
	pipeline, ctx := errgroup.WithContext(ctx)
	// Without a buffer, the engine works on one batch while the one before is written.
	commits := make(chan *commit)
	pipeline.Go(func() error {
		defer close(commits)
		return d.watcher.run(ctx, d.source, d.conn, commits)
	})
	pipeline.Go(func() error { return d.reloadWhenAsked(ctx) })
	pipeline.Go(func() error { return d.tendStreams(ctx) })
	pipeline.Go(func() error {
		err := d.writer.run(ctx, commits)
		go func() { // after a failure, nothing later may be committed
			for range commits { // drained, so that the watcher can stop
			}
		}()
		return err
	})
	pipeline.Go(func() error {
		defer d.stopping.Store(true)
		select {
		case err := <-d.served:
			return fmt.Errorf("the HTTP server failed: %w", err)
		case <-ctx.Done():
			d.log.Info("stopping")
			return nil
		}
	})
	err := pipeline.Wait()

	if err = errors.Join(err, d.close()); err == nil {
		d.log.Info("stopped")
	}
	return err
}

func (d *Daemon) close() error {
	var errs []error
	for _, undo := range slices.Backward(d.undo) {
		errs = append(errs, undo())
	}
	return errors.Join(errs...)
}
