package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/daemon/health"
	"github.com/gaugewatch/gaugewatch/internal/web"
)

const (
	// checkEvery is the pace at which the streams are asked about, and changes are logged.
	checkEvery = time.Second
	// newCauseAfter is how long another cause must last to be logged. Steps recover one by one, which is no news.
	newCauseAfter = 5 * time.Second
)

// A Cluster is what a node of one adds to its host's health.
type Cluster struct {
	// Streams are those that its commits depend on.
	Streams []*health.Stream
	// Condition returns that of all but this node's pipelines. It must not block.
	Condition func() health.Condition
}

// Ready returns why a reading sent now would not be judged, or its alert would reach nobody. It never blocks.
func (h *Host) Ready() error {
	if err := h.takesReadings(); err != nil {
		return err
	}
	if cause := h.condition().NotReady; cause != "" {
		return errors.New(cause)
	}
	return nil
}

// alive reports whether the heartbeat may be sent.
func (h *Host) alive() bool { return h.Ready() == nil && h.condition().NoHeartbeat == "" }

// Trouble serves web.Options.Trouble.
func (h *Host) Trouble() web.Trouble {
	if !h.Started() {
		return web.Trouble{}
	}
	c := h.condition()
	return web.Trouble{Backlog: c.Backlog, FailingDestinations: c.Failing, OtherDaemons: h.others.Names()}
}

// condition joins the evidence of every step, with the causes before their effects.
func (h *Host) condition() health.Condition {
	parts := []health.Condition{h.streams.condition()}
	for _, p := range h.runningPipelines() {
		parts = append(parts, p.Condition())
	}
	if cluster := h.cluster.Load(); cluster != nil {
		parts = append(parts, cluster.Condition())
	}
	return health.Join(append(parts, h.BacklogCondition())...)
}

func (h *Host) runningPipelines() []*Pipeline {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.Collect(maps.Keys(h.running))
}

// countAsRunning has a pipeline count for the host's health until stopped is called.
func (h *Host) countAsRunning(p *Pipeline) (stopped func()) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.running[p] = true
	return func() {
		h.mu.Lock()
		defer h.mu.Unlock()
		delete(h.running, p)
	}
}

// Condition names the last step that has stalled, since that holds up those before it.
func (p *Pipeline) Condition() health.Condition {
	_, commitFailure := p.writer.committing.Waiting()
	return health.Join(
		health.NotReady("cannot commit", cmp.Or(commitFailure, p.commitStalled())),
		health.NotReady("cannot judge readings", p.processor.judging.Stalled(health.StallAfter)),
		health.NotReady(health.StreamsFail, p.readingStalled()),
		p.destinations.Condition(),
	)
}

func (p *Pipeline) commitStalled() error {
	return withCause(p.writer.committing.Stalled(p.host.StallAfter()), p.options.ReplicateFailure)
}

func (p *Pipeline) readingStalled() error {
	stall := p.processor.reading.Stalled(p.host.StallAfter())
	if stall == nil {
		return nil // and Run may not have set the source yet
	}
	return fmt.Errorf("cannot read stream %s: %w", ingest.StreamName, withCause(stall, p.source.Failure))
}

// withCause explains a stall by the latest failure of a part that retries by itself, if it has one.
func withCause(stall error, failure func() error) error {
	if stall == nil || failure == nil {
		return stall
	}
	return cmp.Or(failure(), stall)
}

// Working reports whether Run has got as far as a commit, or has found nothing to read.
func (p *Pipeline) Working() bool { return p.processor.caughtUp.Load() || p.writer.committed.Load() }

// WatchHealth gathers the evidence that the pipelines do not give, and logs each change
// of health, until ctx ends. The cluster is nil on a single node.
func (h *Host) WatchHealth(ctx context.Context, cluster *Cluster) {
	streams := requiredStreams()
	if h.cluster.Store(cluster); cluster != nil {
		streams = append(streams, cluster.Streams...)
	}
	var running sync.WaitGroup
	defer running.Wait()
	// These two can block on NATS, which must not hold up the log.
	running.Go(func() { every(ctx, checkEvery, func() { h.checkStreams(ctx, streams) }) })
	running.Go(func() { h.announce(ctx, cluster != nil) })
	var logged healthLog
	every(ctx, checkEvery, func() { logged.update(h) })
}

// every calls work at once, and again after each pause, until ctx ends.
func every(ctx context.Context, pause time.Duration, work func()) {
	for ctx.Err() == nil {
		work()
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
	}
}

// A healthLog says once what has gone wrong, and once that it is over.
type healthLog struct {
	notReady, noHeartbeat loggedCause
	others                []string
}

func (l *healthLog) update(h *Host) {
	if !h.Started() || h.Stopping() {
		return
	}
	var cause string
	if err := h.Ready(); err != nil {
		cause = err.Error()
	}
	if news := l.notReady.isNews(cause); news && cause != "" {
		h.log.Error("not ready, so the heartbeat stops", "cause", cause)
	} else if news {
		h.log.Info("ready again")
	}
	cause = h.condition().NoHeartbeat
	if news := l.noHeartbeat.isNews(cause); news && cause != "" {
		h.log.Error("alerts do not get through in time, so the heartbeat stops", "cause", cause)
	} else if news && l.notReady.what == "" {
		h.log.Info("alerts get through again")
	}
	others := h.others.Names()
	if slices.ContainsFunc(others, func(name string) bool { return !slices.Contains(l.others, name) }) {
		h.log.Warn("another daemon reads the same stream, so alerts can come twice; stop one, or run all with --cluster", "others", strings.Join(others, ", "))
	} else if len(others) == 0 && len(l.others) > 0 {
		h.log.Info("no other daemon reads the stream any more")
	}
	l.others = others
}

// A loggedCause is the last one that was logged.
type loggedCause struct {
	what    string // the part before the colon, which leaves out the details that vary
	differs health.Step
}

// isNews reports whether a cause, which is empty when there is none, is to be logged.
func (l *loggedCause) isNews(cause string) bool {
	what, _, _ := strings.Cut(cause, ": ")
	if what != l.what && what != "" && l.what != "" {
		l.differs.Begin()
		if lasted, _ := l.differs.Waiting(); lasted < newCauseAfter {
			return false
		}
	}
	l.differs.Done()
	news := what != l.what
	l.what = what
	return news
}
