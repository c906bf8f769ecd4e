package delivery

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/alerts/delivery/internal/destination"
	"github.com/gaugewatch/gaugewatch/alerts/delivery/internal/natsout"
	"github.com/gaugewatch/gaugewatch/state"
)

// stopTimeout is how long Stop waits for the destinations.
const stopTimeout = 3 * time.Second

// Options configure a Router. Store, Conn, Metrics and Logger are required.
type Options struct {
	Store   *state.Store
	Conn    *nats.Conn
	Metrics *Metrics
	Logger  *slog.Logger
	// Link returns the link that endpoints get with an event that was stored without one.
	Link func(*alerts.Event) string
	// Alive reports whether readings are being judged and alerts delivered. The heartbeat needs it.
	Alive func() bool
	// Failing, unless nil, is told of each failed attempt at a destination. It is told
	// nil once the destination works again, or is no longer used. It must not block.
	Failing func(destination string, err error)

	// Sender tells apart routers that publish to one stream.
	Sender string
	// MaySend is asked before each attempt to send. An error fails the attempt.
	MaySend func() error
	// CutOff, unless nil, reports whether another router may have taken over unnoticed. The alerts
	// sent meanwhile expire soon, since that one may already have resolved them, and will not do so again.
	CutOff func() bool
	// Delivered is called in place of the store's Delivered, and must have its effect.
	Delivered func(ctx context.Context, destination string, position uint64) error
	// DeliveredExcept is the same for the store's DeliveredExcept, and takes the place of Delivered.
	// With Delivered alone, the positions of deferred alerts go straight to the store.
	DeliveredExcept func(ctx context.Context, destination string, position uint64, deferred []uint64) error
}

// A Router keeps one queue running for each destination. It is safe for concurrent use.
type Router struct {
	options Options
	stream  *natsout.Destination

	// Delivery outlives detection, so that the last commits' alerts go out too.
	ctx     context.Context
	abort   context.CancelFunc
	started chan struct{}

	mu        sync.Mutex
	queues    map[string]*runningQueue
	inherited map[string]string // see Predecessors
}

type runningQueue struct {
	*queue
	cancel context.CancelFunc
	done   chan struct{}
}

// NewRouter calls [CreateStream], which is all that ctx limits. The router sends
// nothing until Apply and Start have been called. The caller must call Stop.
func NewRouter(ctx context.Context, options Options) (*Router, error) {
	stream, err := natsout.Open(ctx, options.Conn, options.Sender)
	if err != nil {
		return nil, err
	}
	r := &Router{options: options, stream: stream, queues: map[string]*runningQueue{}, started: make(chan struct{})}
	r.ctx, r.abort = context.WithCancel(context.WithoutCancel(ctx))
	return r, nil
}

// Apply puts settings in force. A destination whose name is unchanged keeps its
// place in the outbox, as does an unnamed one whose URL has changed. One that is failing
// is tried again at once. After an error nothing has changed.
func (r *Router) Apply(settings Settings) error {
	routes, err := r.routes(settings)
	if err != nil {
		return err
	}
	names := settings.names()
	r.mu.Lock()
	defer r.mu.Unlock()
	if err := r.setDestinations(settings); err != nil {
		return err
	}
	for name, old := range r.queues {
		if !slices.Contains(names, name) {
			old.cancel()
			<-old.done
			delete(r.queues, name)
			r.options.Metrics.remove(name)
		}
	}
	for _, route := range routes {
		if known := r.queues[route.name]; known != nil {
			known.replace(route)
		} else {
			r.queues[route.name] = r.startQueue(route)
		}
	}
	return nil
}

func (r *Router) routes(settings Settings) ([]route, error) {
	options := destination.Options{ResendEvery: settings.ResendEvery, MinFiring: settings.MinFiring, Firing: r.firing, CutOff: r.options.CutOff}
	if settings.Heartbeat {
		options.Alive, options.HeartbeatLabels = r.options.Alive, settings.HeartbeatLabels
	}
	routes := []route{{name: streamDestination, audience: archive, to: r.stream}}
	for _, endpoint := range settings.Endpoints {
		to, err := endpoint.open(options)
		if err != nil {
			return nil, err
		}
		routes = append(routes, route{name: endpoint.Name, audience: pagers, to: to})
	}
	return routes, nil
}

func (r *Router) startQueue(route route) *runningQueue {
	ctx, cancel := context.WithCancel(r.ctx)
	q := &runningQueue{newQueue(route, r.options), cancel, make(chan struct{})}
	go func() {
		defer close(q.done)
		select {
		case <-r.started:
			q.run(ctx)
		case <-ctx.Done():
		}
	}()
	return q
}

// firing returns the open incidents that pagers have been told of, or are about to be.
func (r *Router) firing() (firing []destination.Alert, err error) {
	open, held, err := loadOpen(r.options.Store)
	if err != nil {
		return nil, err
	}
	former, err := loadFormer(r.options.Store)
	for i := range open {
		if e := &open[i]; !held[e.ID] {
			r.options.addLink(e)
			firing = append(firing, destination.Alert{Event: *e, Former: former[e.ID]})
		}
	}
	return firing, err
}

// addLink supplies a link that is no part of the stored event, which must be the same as in a replay.
func (o *Options) addLink(e *alerts.Event) {
	if e.Link == "" && o.Link != nil {
		e.Link = o.Link(e)
	}
}

// Start lets the queues send. Call it once, when the state is recovered.
func (r *Router) Start() { close(r.started) }

// Wake says that the outbox has grown.
func (r *Router) Wake() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, q := range r.queues {
		q.wake()
	}
}

// Waiting returns each destination's number of undelivered alerts.
func (r *Router) Waiting() map[string]int {
	r.mu.Lock()
	defer r.mu.Unlock()
	depths := map[string]int{}
	for name, q := range r.queues {
		if _, depth, err := r.options.Store.Undelivered(name, 0); err == nil {
			depths[name] = depth + int(q.refusedCount.Load())
		}
	}
	return depths
}

// Idle reports whether nothing is left to send. Unlike Waiting, it counts the ends that are delayed by MinFiring.
func (r *Router) Idle() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	waiting, err := r.options.Store.Waiting()
	for name := range r.queues {
		if err != nil || waiting[name] > 0 {
			return false
		}
	}
	return true
}

// Abort cancels all sending at once, without waiting. What is undelivered stays in the outbox.
func (r *Router) Abort() { r.abort() }

// Stop gives the queues a few seconds to empty the outbox, and returns once they have ended. It may be called again.
func (r *Router) Stop() {
	r.mu.Lock()
	queues := r.queues
	r.queues = map[string]*runningQueue{}
	r.mu.Unlock()
	defer r.abort()
	select {
	case <-r.started:
	default: // The start failed.
		r.abort()
	}
	defer time.AfterFunc(stopTimeout, r.abort).Stop()
	for _, q := range queues {
		q.finish()
	}
	for _, q := range queues {
		<-q.done
	}
}
