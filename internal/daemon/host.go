package daemon

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gaugewatch/gaugewatch/internal/broker"
	"github.com/gaugewatch/gaugewatch/internal/daemon/health"
	"github.com/gaugewatch/gaugewatch/internal/metrics"
)

// stopTimeout bounds each wait for NATS and for HTTP clients at shutdown.
const stopTimeout = 3 * time.Second

// A Host is what a process has once, however many pipelines it runs: the HTTP
// server, the connection to NATS and the metrics. Call Listen, Serve, Connect,
// SetStarted and WatchHealth in that order, and Close in any case.
type Host struct {
	Metrics *metrics.Metrics
	Reloads *metrics.Reloads
	Conn    *nats.Conn // set by Connect

	options Options
	log     *slog.Logger
	undo    []func() error // run last to first

	listener net.Listener
	scheme   string
	served   chan error
	natsURL  string
	embedded *broker.Server // nil with an outside one

	started, stopping atomic.Bool
	// disconnected is kept here, since the connection's lock can be held for long by a write to a hung server.
	disconnected atomic.Bool
	streams      streamsHealth
	backlog      backlogGauge
	others       health.OtherDaemons
	cluster      atomic.Pointer[Cluster] // nil on a single node

	mu      sync.Mutex
	running map[*Pipeline]bool

	storedConfigs storedConfigs
}

// NewHost opens nothing. Each scrape of the metrics calls status.
func NewHost(options Options, status func(context.Context) metrics.Status) *Host {
	h := &Host{options: options, log: options.Logger, natsURL: options.NATSURL, served: make(chan error, 1), running: map[*Pipeline]bool{}}
	h.Metrics = metrics.New(metrics.Options{Version: options.Version, MaxSeries: options.MaxSeriesMetrics, Status: func(ctx context.Context) metrics.Status {
		s := status(ctx)
		s.Ready, s.OtherDaemons = h.Ready() == nil, len(h.others.Names())
		return s
	}})
	h.Reloads = h.Metrics.Reloads(time.Now())
	return h
}

// Listen takes the HTTP port.
func (h *Host) Listen() (err error) {
	if h.listener, err = net.Listen("tcp", h.options.HTTP); err != nil {
		return fmt.Errorf("cannot serve HTTP on %s: %w; pass another address with --http", h.options.HTTP, err)
	}
	h.OnClose(func() error { _ = h.listener.Close(); return nil }) // the server may have closed it
	return nil
}

// Addr returns the HTTP address, as host:port.
func (h *Host) Addr() string { return h.listener.Addr().String() }

// PageURL returns the address of the status page.
func (h *Host) PageURL() string { return h.scheme + "://" + h.Addr() }

// NATSURL returns the address that readings are published to.
func (h *Host) NATSURL() string { return h.natsURL }

// Connect connects to NATS, after starting the embedded server unless the options name another.
func (h *Host) Connect() (err error) {
	client := broker.ConnectOptions{Logger: h.log, Security: h.options.NATSSecurity, Disconnected: h.disconnected.Store}
	if h.natsURL == "" {
		server, err := broker.Start(broker.Options{
			Listen: h.options.NATSListen, StoreDir: filepath.Join(h.options.DataDir, "nats"), SyncAlways: h.options.SyncAlways, Logger: h.log,
			Security: h.options.NATSSecurity, MQTTListen: h.options.MQTTListen,
		})
		if err != nil {
			return err
		}
		if address := server.MQTTAddr(); address != "" {
			h.log.Info("listening for MQTT", "mqtt", address)
		}
		h.natsURL, h.embedded, client.Embedded = server.URL(), server, server
		h.OnClose(func() error { server.Close(); return nil })
	}
	if h.Conn, err = broker.Connect(h.natsURL, client); err != nil {
		return err
	}
	h.OnClose(func() error {
		_ = h.Conn.FlushTimeout(stopTimeout) // only notices can be left, and they are not promised
		h.Conn.Close()
		return nil
	})
	return nil
}

// SetStarted makes the host ready, and logs that with its addresses and any further attributes.
func (h *Host) SetStarted(attributes ...any) {
	h.started.Store(true)
	h.log.With("http", h.PageURL(), "nats", broker.Redact(h.natsURL), "data_dir", h.options.DataDir, "version", h.options.Version).Info("ready", attributes...)
}

// Started reports whether SetStarted has been called.
func (h *Host) Started() bool { return h.started.Load() }

// SetStopping ends the host's readiness for good.
func (h *Host) SetStopping() { h.stopping.Store(true) }

// Stopping reports whether SetStopping has been called.
func (h *Host) Stopping() bool { return h.stopping.Load() }

// takesReadings returns why readings cannot be handed to NATS, or nil.
func (h *Host) takesReadings() error {
	switch {
	case !h.Started():
		return errors.New("starting")
	case h.Stopping():
		return errors.New("stopping")
	case h.disconnected.Load():
		return errors.New("not connected to NATS")
	}
	return nil
}

// Append stores readings that came by HTTP. It goes on while the daemon
// is not ready, since the stream keeps them until they can be judged.
func (h *Host) Append(ctx context.Context, subject string, data []byte) (uint64, error) {
	if err := h.takesReadings(); err != nil {
		return 0, fmt.Errorf("the daemon is %w", err)
	}
	js, err := jetstream.New(h.Conn)
	if err != nil {
		return 0, err
	}
	ack, err := js.Publish(ctx, subject, data)
	if err != nil {
		return 0, err
	}
	return ack.Sequence, nil
}

// OnClose adds a step to Close, which takes them last to first.
func (h *Host) OnClose(undo func() error) { h.undo = append(h.undo, undo) }

// Close undoes all that was opened.
func (h *Host) Close() error {
	var errs []error
	for _, undo := range slices.Backward(h.undo) {
		errs = append(errs, undo())
	}
	return errors.Join(errs...)
}
