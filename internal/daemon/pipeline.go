package daemon

import (
	"context"
	"errors"
	"log/slog"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gaugewatch/gaugewatch/alerts/delivery"
	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/daemon/health"
	"github.com/gaugewatch/gaugewatch/internal/engine"
	"github.com/gaugewatch/gaugewatch/internal/metrics"
	"github.com/gaugewatch/gaugewatch/state"
)

// A Source is where a pipeline reads, such as an *ingest.Source.
type Source interface {
	Next(context.Context) (ingest.Batch, error)
	// Failure returns why Next is getting nothing, or nil. It is called from any goroutine.
	Failure() error
}

// A Scope limits a pipeline to a part of the stream, whose other parts are watched elsewhere.
type Scope interface {
	// Config returns the part of a config that the engine runs.
	Config(*config.Config) *config.Config
	// Readings keeps the pipeline's part of one message.
	Readings([]ingest.Observation, []ingest.Rejection) ([]ingest.Observation, []ingest.Rejection)
	// Results takes out of a batch what is announced or counted elsewhere, and
	// reports whether the batch's flags and rejections are to be published.
	Results(*metrics.Batch) (publishNotices bool)
}

// A Replicate function copies a change elsewhere, and then calls write to commit it
// to the store. With cursorOnly, losing the change would only have the same messages read again.
type Replicate func(change *state.Change, cursorOnly bool, write func() error) error

// PipelineOptions configure a pipeline.
type PipelineOptions struct {
	Store  *state.Store
	Logger *slog.Logger
	// Scope and Peers are nil for the whole stream.
	Scope Scope
	Peers Peers
	// Replicate may be nil. With it, a commit that fails is not tried again, and ends Run.
	Replicate Replicate
	// ReplicateFailure, unless nil, returns what holds up Replicate, or nil.
	ReplicateFailure func() error
}

// A Pipeline takes readings from a source through the engine to one state file and its
// outbox. Call Recover, Start and Run in that order. It is a web.Control.
type Pipeline struct {
	host    *Host
	options PipelineOptions
	created time.Time

	router       *delivery.Router
	destinations health.Destinations
	source       Source // from Run on
	processor    *processor
	writer       *writer
	first        *commit // from Recover until Start
	started      atomic.Bool
	lastStatus   metrics.EngineStatus // for EngineStatus alone
}

// NewPipeline returns a pipeline that answers Inspect and the changes with an error until Start.
// Call it before opening the source.
func (h *Host) NewPipeline(options PipelineOptions) *Pipeline {
	return &Pipeline{host: h, options: options, created: time.Now()}
}

// Recover brings the engine back to the last commit, whose cursor is given, and
// puts a config in force there and in the router.
func (p *Pipeline) Recover(cfg *config.Config, cursor ingest.Cursor, router *delivery.Router) (err error) {
	o := p.options
	p.router = router
	p.writer = &writer{store: o.Store, replicate: o.Replicate, conn: p.host.Conn, metrics: p.host.Metrics, router: router, log: o.Logger, reader: p.readerName()}
	stored, err := p.host.storedConfigs.load(o.Store, cfg)
	if err != nil {
		return unreadable(err)
	}
	if err := p.checkEmpty(cfg, stored); err != nil {
		return err
	}
	if p.processor, p.first, err = recoverProcessor(o.Store, stored, cfg, cursor, o.Scope, o.Peers, o.Logger); err != nil {
		return err
	}
	p.processor.origin = p.created
	return p.applyAlerting(cfg)
}

// Start commits what Recover has changed.
func (p *Pipeline) Start() error {
	err := p.writer.write(p.first)
	p.first = nil
	p.started.Store(err == nil)
	return err
}

// Run starts the router, and takes in readings until ctx ends or something fails
// for good. It leaves the router running, for the caller to stop.
func (p *Pipeline) Run(ctx context.Context, source Source) error {
	stopAnswering, err := p.answerSenders()
	if err != nil {
		return err
	}
	defer stopAnswering()
	p.source = source
	defer p.host.countAsRunning(p)()
	p.router.Start()
	group, ctx := errgroup.WithContext(ctx)
	// Without a buffer, the engine works on one batch while the one before is written.
	commits := make(chan *commit)
	group.Go(func() error {
		defer close(commits)
		return p.processor.run(ctx, source, p.host.Conn, commits)
	})
	group.Go(func() error {
		err := p.writer.run(ctx, commits)
		go func() { // after a failure, nothing later may be committed
			for range commits { // drained, so that the processor can stop
			}
		}()
		return err
	})
	return group.Wait()
}

// Cursor returns that of the latest commit.
func (p *Pipeline) Cursor() ingest.Cursor { return *p.writer.cursor.Load() }

// Inspect runs read between two batches.
func (p *Pipeline) Inspect(read func(*engine.Engine)) error {
	if !p.started.Load() {
		return errors.New("gaugewatch is starting")
	}
	p.processor.mu.Lock()
	defer p.processor.mu.Unlock()
	read(p.processor.engine)
	return nil
}
