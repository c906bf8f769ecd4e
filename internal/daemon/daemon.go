// Package daemon runs one node. A [Pipeline] takes readings from the stream through
// the engine to the state file and its outbox. A [Host] has the HTTP server, the
// connection to NATS and the metrics. A [Daemon] is a host with one pipeline for the
// whole stream, and starts and stops their parts in order.
package daemon

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"os"

	"golang.org/x/sync/errgroup"

	"github.com/gaugewatch/gaugewatch/alerts/delivery"
	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/broker"
	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/web"
	"github.com/gaugewatch/gaugewatch/state"
)

// DefaultHTTP is where the routes are served unless told otherwise.
const DefaultHTTP = "127.0.0.1:9477"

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
	MQTTListen   string
	NATSSecurity broker.Security
	SyncAlways   bool
	Limits       Limits
	// Replicas is the number of copies of each stream. Zero leaves it as it is, or at its default.
	Replicas         int
	MaxSeriesMetrics int
	Version, Banner  string
	Logger           *slog.Logger
}

// A Daemon holds its ports and files from Start until Run returns.
type Daemon struct {
	*Host
	store    *state.Store
	router   *delivery.Router
	source   *ingest.Source
	pipeline *Pipeline
	names    *web.NameCheck
}

// Start opens everything and recovers the state. After an error, nothing is
// left open. Otherwise the caller must call Run.
func Start(ctx context.Context, options Options) (*Daemon, error) {
	d := &Daemon{}
	d.Host = NewHost(options, d.status)
	for _, step := range []func() error{
		d.Listen,
		d.openStore, // The state file's lock also guards the embedded server's folder, so it comes before Connect.
		func() error { return d.Serve(d.routes()) },
		d.Connect,
		d.checkReplicas,
		func() error { return d.openRouter(ctx) },
		func() error { return d.configureStreams(ctx) },
		func() error { return d.resume(ctx) },
	} {
		if err := step(); err != nil {
			return nil, errors.Join(err, d.Close())
		}
	}
	// The very first status already has the backlog, and the first probe a stream that refuses writes.
	d.countAsRunning(d.pipeline)
	d.checkStreams(ctx, requiredStreams())
	d.SetStarted()
	return d, nil
}

func (d *Daemon) openStore() (err error) {
	if err := makeDataDir(d.options.DataDir); err != nil {
		return err
	}
	if d.store, err = state.Open(StatePath(d.options.DataDir), state.Options{History: d.options.Limits.History}); err != nil {
		return err
	}
	d.OnClose(d.store.Close)
	d.pipeline = d.NewPipeline(PipelineOptions{Store: d.store, Logger: d.log})
	return nil
}

func makeDataDir(dataDir string) error {
	if err := os.MkdirAll(dataDir, 0o750); err != nil {
		return fmt.Errorf("cannot create the data folder: %w; pass another with --data-dir", err)
	}
	return nil
}

func (d *Daemon) routes() http.Handler {
	reader := web.NewLocalReader(d.store, d.pipeline.Inspect)
	d.names = web.NewNameCheck(reader.Known, d.log)
	return web.Handler(web.Options{
		Reader:  reader,
		Names:   d.names,
		Control: d.pipeline,
		Append:  d.Append,
		Backup:  d.serveBackup,
		Metrics: d.Metrics.Handler(),
		Ready:   d.Ready,
		Trouble: d.Trouble,
		Version: d.options.Version,
		Banner:  d.options.Banner,
	})
}

func (d *Daemon) openRouter(ctx context.Context) (err error) {
	if d.router, err = d.pipeline.NewRouter(ctx, delivery.Options{}); err != nil {
		return err
	}
	d.OnClose(func() error { d.router.Stop(); return nil })
	return nil
}

// resume opens the stream of readings, and brings the engine back to the last commit.
func (d *Daemon) resume(ctx context.Context) error {
	cursor, err := LoadCursor(d.store)
	if err != nil {
		return err
	}
	if d.source, err = ingest.OpenSource(ctx, d.Conn, ingest.SourceOptions{
		From: cursor, MaxAge: d.options.Limits.MaxAge, MaxBytes: d.options.Limits.MaxBytes, Replicas: d.options.Replicas, Logger: d.log,
	}); err != nil {
		return err
	}
	d.OnClose(func() error { d.source.Close(); return nil })
	if err := d.pipeline.Recover(d.options.Config, cursor, d.router); err != nil {
		return err
	}
	return d.pipeline.Start()
}

// Run takes in readings until ctx ends or something fails for good, and then
// shuts the daemon down.
func (d *Daemon) Run(ctx context.Context) error {
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return d.pipeline.Run(ctx, d.source) })
	group.Go(func() error { return d.reloadWhenAsked(ctx) })
	group.Go(func() error { d.maintainStreams(ctx); return nil })
	group.Go(func() error { d.WatchHealth(ctx, nil); return nil })
	group.Go(func() error { d.names.Watch(ctx); return nil })
	group.Go(func() error {
		defer d.SetStopping()
		select {
		case err := <-d.ServeFailed():
			return err
		case <-ctx.Done():
			d.log.Info("stopping")
			return nil
		}
	})
	err := group.Wait()

	if err = errors.Join(err, d.Close()); err == nil {
		d.log.Info("stopped")
	}
	return err
}
