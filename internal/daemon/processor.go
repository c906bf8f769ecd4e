package daemon

import (
	"bytes"
	"context"
	"log/slog"
	"maps"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/alerts/delivery"
	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/daemon/health"
	"github.com/gaugewatch/gaugewatch/internal/engine"
	"github.com/gaugewatch/gaugewatch/state"
)

// snapshotBytesPerReading sets the pace of the rotation. The journal holds at
// most about one reading for this many bytes of state: 22 for a series of 11 KB.
// A restart after a crash has to apply about half of them again.
const snapshotBytesPerReading = 512

const (
	// Behind a backlog of longBacklog messages, clearing it comes before a quick restart.
	longBacklog         = 10_000
	backlogSnapshotPace = snapshotBytesPerReading / 4

	// After a small batch, the next gathers until the commit is done, and for at least gatherFor.
	gatherFor = 2 * time.Millisecond
)

// SmallBatch is the number of messages below which a batch costs less than its commit.
const SmallBatch = 256

// A processor turns the stream's batches into commits.
//
// Reading the stream, decoding and journalling are serial, so the rate at which a backlog clears stops
// rising after a few cores.
type processor struct {
	mu       sync.Mutex // guards engine and latest, which scrapes read
	engine   *engine.Engine
	recorder *delivery.Recorder
	log      *slog.Logger
	scope    Scope     // nil for the whole stream
	peers    Peers     // nil outside a cluster
	told     time.Time // when they were last sent a report
	latest   *commit   // the engine's state is that after this commit

	// turn holds the channel to the writer while nobody is preparing a commit, so
	// that batches and operators' changes are written in the order of their making.
	turn chan chan<- *commit
	// broken is why the engine no longer fits what is stored. Nothing more may be committed.
	broken error

	reading, judging health.Step
	caughtUp         atomic.Bool // at some time, with nothing to commit

	cursor          ingest.Cursor
	snapshotBalance int // zero or less: by how many bytes the snapshots are ahead of their pace
	clock           silenceClock
	origin          time.Time // of the steady clock: a moment before the source was opened
	lastOldReading  time.Time // when the stream stored it

	decoder      ingest.Decoder
	decoded      []ingest.Observation
	observations []engine.Observation
	ends         []int // for each message, the number of observations up to its end
	undecodable  []undecodable
}

// run sends commits until ctx ends, and then one that leaves the journal empty.
// Once it has returned, no change sends one either.
func (p *processor) run(ctx context.Context, source Source, conn *nats.Conn, commits chan<- *commit) error {
	defer close(p.turn)   // run has the turn, except while it waits for a batch
	var rest ingest.Batch // of one that was split
	for {
		p.turn <- commits
		p.reading.Begin()
		batch, err := rest, error(nil)
		if len(rest.Messages) == 0 {
			batch, err = source.Next(ctx)
		}
		if len(batch.Messages) > 0 || batch.CaughtUp || err != nil {
			p.reading.Done()
		}
		p.judging.Begin()
		<-p.turn
		if err != nil && ctx.Err() == nil {
			return err
		} else if err != nil {
			p.judging.Done()
			break
		}
		began, host := time.Now(), readHostTime(p.origin)
		batch, rest = p.clock.stream.split(batch, host)
		c, err := p.take(batch, p.clock.advance(batch, conn.Stats().Reconnects, host))
		if err != nil {
			return err
		}
		if p.judging.Done(); c == nil {
			p.caughtUp.Store(p.caughtUp.Load() || batch.CaughtUp)
			continue
		}
		if commits <- c; len(batch.Messages) < SmallBatch && batch.Pending < SmallBatch {
			select {
			case <-c.written:
				time.Sleep(gatherFor - time.Since(began))
			case <-ctx.Done():
			}
		}
	}
	last := newCommit()
	p.mu.Lock()
	err := p.complete(last, math.MaxInt)
	p.mu.Unlock()
	if err == nil {
		commits <- last
	}
	return err
}

// take applies a batch and then, unless it is zero, checks for silence at tick.
// It returns nil when there is nothing to commit.
func (p *processor) take(batch ingest.Batch, tick time.Time) (*commit, error) {
	c := newCommit()
	c.Messages, c.Break, c.Findings = batch.Messages, batch.Break, map[string]int{}
	p.decode(c)

	p.mu.Lock()
	defer p.mu.Unlock()
	p.followClocks()
	if len(p.observations) > 0 {
		if err := p.process(c); err != nil {
			return nil, err
		}
		p.noteOldReadings()
	} else {
		p.countForSenders(c, nil)
	}
	p.countUndecodable()
	c.Events = append(c.Events, p.streamAlerts(batch.Break, tick)...)
	released := false
	p.hearPeers()
	if !tick.IsZero() {
		silent := p.engine.Tick(tick, p.clock.receivingSince)
		c.Events = append(c.Events, silent...)
		for i := range silent {
			if silent[i].State == alerts.Firing && (silent[i].Topic == alerts.TopicSilence || silent[i].Topic == alerts.TopicDrivers) {
				c.Findings["silence"]++
			}
		}
		released = p.recorder.Tick(delivery.Tick{Seen: tick, ReceivingSince: p.clock.receivingSince, LastOldReading: p.lastOldReading})
	}
	c.Events = p.engine.Announce(c.Events, p.present())
	p.tellPeers(!tick.IsZero())
	if len(c.Events) == 0 && !released && !p.engine.Unsaved() && c.Break == nil && batch.Cursor == p.cursor {
		return nil, nil
	}
	p.cursor = batch.Cursor
	pace := snapshotBytesPerReading
	if batch.Pending >= longBacklog {
		pace = backlogSnapshotPace
	}
	return c, p.complete(c, p.snapshotBalance+pace*len(p.observations))
}

// process copies what it keeps of the result, which the engine will reuse while c is being written.
func (p *processor) process(c *commit) error {
	seq := p.engine.Seq() + 1
	result, err := p.engine.Process(engine.Batch{Seq: seq, Observations: p.observations})
	if err != nil {
		return err
	}
	c.change.Journal = state.Record{Position: seq, Data: bytes.Clone(result.Journal)}
	c.Events, c.grades = slices.Clone(result.Events), slices.Clone(result.Grades)
	maps.Copy(c.Findings, result.Findings)
	for outcome, count := range result.Counts {
		c.Outcomes[outcome] += count
	}
	for _, r := range result.Rejections {
		at, _ := slices.BinarySearch(p.ends, r.Index+1)
		rejected := rejection{message: c.Messages[at], reason: r.Reason, reading: &r.Reading, retracted: r.Retracted}
		if alone := p.ends[at] == r.Index+1 && (r.Index == 0 || at > 0 && p.ends[at-1] == r.Index); alone && !r.Retracted {
			rejected.original = rejected.message.Data
		}
		if r.Retracted {
			c.Retracted++
		}
		c.rejections = append(c.rejections, rejected)
	}
	p.countForSenders(c, result.Outcomes)
	return nil
}

// complete gives a commit the cursor, its events' records, and the
// snapshots that must be stored or that fit an allowance in bytes.
func (p *processor) complete(c *commit, allowance int) (err error) {
	if p.broken != nil {
		return p.broken
	}
	if p.scope != nil && !p.scope.Results(&c.Batch) {
		c.rejections, c.grades, c.receipts = nil, nil, nil
	}
	c.cursor = p.cursor
	if c.change.Cursor, err = encodeCursor(p.cursor, p.clock.stream.storedClock); err != nil {
		return err
	}
	for i := range c.Events {
		p.engine.Config().Annotate(&c.Events[i])
	}
	if err := p.recorder.Record(&c.change, c.Events, p.present()); err != nil {
		return err
	}
	snapshots, err := p.engine.Snapshots(allowance)
	if err != nil {
		return err
	}
	for _, s := range snapshots {
		c.change.Snapshots = append(c.change.Snapshots, state.Snapshot{Unit: s.Key, Data: s.Data})
		// The excess counts as one snapshot at most, so that urgent ones never hold up the rotation for long.
		allowance = max(allowance-len(s.Data), -len(s.Data))
	}
	p.snapshotBalance = min(allowance, 0)
	c.change.TrimJournal = p.engine.JournalStart() - 1
	p.latest = c
	return nil
}

// streamAlerts returns the alerts about the stream itself, for a batch that the cursor has yet to pass.
func (p *processor) streamAlerts(broke *ingest.Break, tick time.Time) []alerts.Event {
	switch {
	case broke != nil:
		return p.engine.StreamBroke(broke.String(), broke.Lost, p.cursor.Stored, p.present())
	case tick.IsZero():
		return nil
	}
	return p.engine.StreamFlows(tick, p.clock.receivingSince)
}
