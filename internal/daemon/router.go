package daemon

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/destination"
	"github.com/gaugewatch/gaugewatch/internal/destination/alertmanager"
	"github.com/gaugewatch/gaugewatch/internal/destination/natsout"
	"github.com/gaugewatch/gaugewatch/internal/destination/webhook"
	"github.com/gaugewatch/gaugewatch/internal/metrics"
	"github.com/gaugewatch/gaugewatch/state"
)

// A router keeps one courier running for each destination. It is safe for concurrent use.
type router struct {
	store   *state.Store
	metrics *metrics.Metrics
	log     *slog.Logger
	stream  *natsout.Destination
	pageURL string         // for links, unless the config has an external_url
	alive   func() bool    // for the heartbeat
	fence   func(*courier) // nil outside a cluster

	// Delivery outlives detection, so that the last commits' alerts go out too.
	ctx     context.Context
	abandon context.CancelFunc
	begun   chan struct{}

	mu     sync.Mutex
	routes map[string]*route
}

// A route is a running courier.
type route struct {
	*courier
	cancel context.CancelFunc
	done   chan struct{}
}

// applyAlerting puts a config's destinations in force, and reads their secrets
// again. One whose name is unchanged keeps its place in the outbox. After an
// error nothing has changed. Call it at every reload, even if the config's Bundle
// is the same, for a bundle leaves the destinations out.
func (d *Daemon) applyAlerting(cfg *config.Config) error { return d.router.apply(cfg) }

func (d *Daemon) openRouter(ctx context.Context) error {
	stream, err := natsout.Open(ctx, d.conn)
	if err != nil {
		return err
	}
	d.router = &router{
		store: d.store, metrics: d.metrics, log: d.log, stream: stream, pageURL: d.PageURL(),
		alive: func() bool { return d.ready() == nil }, routes: map[string]*route{}, begun: make(chan struct{}),
	}
	d.router.ctx, d.router.abandon = context.WithCancel(context.WithoutCancel(ctx))
	d.undo = append(d.undo, func() error { d.router.stop(); return nil })
	return nil
}

func (r *router) apply(cfg *config.Config) error {
	targets, err := r.targets(cfg)
	if err != nil {
		return err
	}
	var names []string
	for _, t := range targets {
		names = append(names, t.name)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	abandoned, err := r.store.SetDestinations(names)
	if err != nil {
		return err
	}
	for name, count := range abandoned {
		r.log.Warn("a destination has left the config with alerts undelivered", "destination", name, "count", count)
	}
	for name, old := range r.routes {
		if !slices.Contains(names, name) {
			old.cancel()
			<-old.done
			delete(r.routes, name)
			r.metrics.ForgetDelivery(name)
		}
	}
	for _, t := range targets {
		if known := r.routes[t.name]; known != nil {
			known.replacement.Store(&t)
			known.wake()
			continue
		}
		ctx, cancel := context.WithCancel(r.ctx)
		added := &route{newCourier(t, r.store, r.metrics, r.log), cancel, make(chan struct{})}
		if r.routes[t.name] = added; r.fence != nil {
			r.fence(added.courier)
		}
		go func() {
			defer close(added.done)
			select {
			case <-r.begun:
				added.run(ctx)
			case <-ctx.Done():
			}
		}()
	}
	return nil
}

func (r *router) targets(cfg *config.Config) ([]target, error) {
	targets := []target{{name: natsDestination, batch: eventsPerSend, audience: archive, send: r.publish}}
	for _, endpoint := range cfg.Alerting.Alertmanagers {
		client, err := destination.NewClient(endpoint)
		if err != nil {
			return nil, err
		}
		options := alertmanager.Options{ResendEvery: cfg.Alerting.ResendEvery, MinFiring: cfg.Alerting.MinFiring, Firing: r.firing}
		if cfg.Alerting.Heartbeat {
			options.Alive, options.HeartbeatLabels = r.alive, cfg.DefaultLabels()
		}
		replica := alertmanager.New(client, options)
		targets = append(targets, target{name: endpoint.Name, batch: eventsPerSend, audience: pagers, send: r.linked(replica.Send), refresher: replica})
	}
	for _, endpoint := range cfg.Alerting.Webhooks {
		client, err := destination.NewClient(endpoint)
		if err != nil {
			return nil, err
		}
		targets = append(targets, target{name: endpoint.Name, batch: 1, audience: pagers, send: r.linked(webhook.New(client).Send)})
	}
	return targets, nil
}

func (r *router) publish(ctx context.Context, batch []destination.Alert) error {
	events := make([]alerts.Event, len(batch))
	for i := range batch {
		events[i] = batch[i].Event
	}
	return r.stream.Send(ctx, events)
}

func (r *router) linked(send sender) sender {
	return func(ctx context.Context, batch []destination.Alert) error {
		for i := range batch {
			r.link(&batch[i].Event)
		}
		return send(ctx, batch)
	}
}

// link falls back on the daemon's own address. That is no part of the stored
// event, which must be the same as in a replay.
func (r *router) link(e *alerts.Event) {
	if e.Link == "" {
		e.Link = config.Link(r.pageURL, e)
	}
}

// firing returns the open incidents that pagers have been told of, or are about to be.
func (r *router) firing() ([]alerts.Event, error) {
	open, held, err := loadOpen(r.store)
	open = slices.DeleteFunc(open, func(e alerts.Event) bool { return held[e.ID] })
	for i := range open {
		r.link(&open[i])
	}
	return open, err
}

// begin lets the couriers start, once the state is recovered.
func (r *router) begin() { close(r.begun) }

// wake says that the outbox has grown.
func (r *router) wake() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, route := range r.routes {
		route.wake()
	}
}

// waiting returns each destination's number of undelivered alerts.
func (r *router) waiting() map[string]int {
	r.mu.Lock()
	defer r.mu.Unlock()
	depths := map[string]int{}
	for name := range r.routes {
		if _, depth, err := r.store.Undelivered(name, 0); err == nil {
			depths[name] = depth
		}
	}
	return depths
}

// stop gives the couriers stopGrace to empty the outbox.
func (r *router) stop() {
	r.mu.Lock()
	routes := r.routes
	r.routes = map[string]*route{}
	r.mu.Unlock()
	defer r.abandon()
	select {
	case <-r.begun:
	default: // The start failed.
		r.abandon()
	}
	defer time.AfterFunc(stopGrace, r.abandon).Stop()
	for _, route := range routes {
		route.finish()
	}
	for _, route := range routes {
		<-route.done
	}
}
