package daemon

import (
	"bytes"
	"context"
	"maps"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/alerts/delivery"
	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/ingest"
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
	hurriedSnapshotPace = snapshotBytesPerReading / 4

	// A batch of under smallBatch messages costs less than its commit. The next
	// then gathers until that commit is done, and for at least gatherFor.
	smallBatch = 256
	gatherFor  = 2 * time.Millisecond
)

// A watcher turns the stream's batches into commits.
type watcher struct {
	mu       sync.Mutex // guards engine and latest, which scrapes read
	engine   *engine.Engine
	recorder *delivery.Recorder
	share    *share  // nil outside a cluster
	latest   *commit // the engine's state is that after this commit

	// turn holds the way to the writer while nobody is preparing a commit, so
	// that batches and operators' changes are written in the order of their making.
	turn chan chan<- *commit
	// broken is why the engine no longer fits what is stored. Nothing more may be committed.
	broken error

	cursor ingest.Cursor
	credit int // zero or less: bytes of snapshots that readings have yet to pay for
	clock  silenceClock

	decoder      ingest.Decoder
	decoded      []ingest.Observation
	observations []engine.Observation
	ends         []int // for each message, the number of observations up to its end
}

// run sends commits until ctx ends, and then one that leaves the journal empty.
// Once it has returned, no change sends one either.
func (w *watcher) run(ctx context.Context, source batches, conn *nats.Conn, commits chan<- *commit) error {
	defer close(w.turn) // run has the turn, except while it waits for a batch
	for {
		w.turn <- commits
		batch, err := source.Next(ctx)
		<-w.turn
		if err != nil && ctx.Err() == nil {
			return err
		} else if err != nil {
			break
		}
		began := time.Now()
		c, err := w.take(batch, w.clock.advance(batch, conn.Stats().Reconnects, began))
		if err != nil {
			return err
		}
		if c == nil {
			continue
		}
		if commits <- c; len(batch.Messages) < smallBatch && batch.Pending < smallBatch {
			select {
			case <-c.written:
				time.Sleep(gatherFor - time.Since(began))
			case <-ctx.Done():
			}
		}
	}
	last := newCommit()
	w.mu.Lock()
	err := w.seal(last, math.MaxInt)
	w.mu.Unlock()
	if err == nil {
		commits <- last
	}
	return err
}

// take applies a batch and then, unless it is zero, checks for silence at tick.
// It returns nil when there is nothing to commit.
func (w *watcher) take(batch ingest.Batch, tick time.Time) (*commit, error) {
	c := newCommit()
	c.Messages, c.Break, c.Findings = batch.Messages, batch.Break, map[string]int{}
	w.decode(c)

	w.mu.Lock()
	defer w.mu.Unlock()
	if len(w.observations) > 0 {
		if err := w.process(c); err != nil {
			return nil, err
		}
		w.noteOldReadings()
	}
	c.Events = append(c.Events, w.followStream(batch.Break, tick)...)
	released := false
	if !tick.IsZero() {
		if w.share != nil {
			w.engine.HeardElsewhere(batch.Cursor.Stored)
		}
		silent := w.engine.Tick(tick, w.clock.receivingSince)
		w.recorder.RelabelWidened(silent)
		c.Events = append(c.Events, silent...)
		for i := range silent {
			if silent[i].State == alerts.Firing {
				c.Findings["silence"]++
			}
		}
		released = w.recorder.Release(tick, w.clock.receivingSince)
	}
	if len(c.Events) == 0 && !released && c.Break == nil && batch.Cursor == w.cursor {
		return nil, nil
	}
	w.cursor = batch.Cursor
	pace := snapshotBytesPerReading
	if batch.Pending >= longBacklog {
		pace = hurriedSnapshotPace
	}
	return c, w.seal(c, w.credit+pace*len(w.observations))
}

func (w *watcher) decode(c *commit) {
	w.observations, w.ends = w.observations[:0], w.ends[:0]
	for _, message := range c.Messages {
		var rejections []ingest.Rejection
		w.decoded, rejections = w.decoder.Decode(w.decoded[:0], message)
		if w.share != nil {
			w.decoded, rejections = w.share.sift(w.decoded, rejections)
		}
		for _, o := range w.decoded {
			reading := detector.Reading{Station: o.Station, Variable: o.Variable, Time: o.Time, Value: o.Value, Unit: o.Unit}
			w.observations = append(w.observations, engine.Observation{Reading: reading, Stored: message.Stored})
		}
		w.ends = append(w.ends, len(w.observations))
		for _, r := range rejections {
			c.rejections = append(c.rejections, rejection{message: message, reason: r.Reason, original: r.Original})
		}
		c.Outcomes[engine.Rejected] += len(rejections)
	}
}

// process copies what it keeps of the result, which the engine will reuse while c is being written.
func (w *watcher) process(c *commit) error {
	seq := w.engine.Seq() + 1
	result, err := w.engine.Process(engine.Batch{Seq: seq, Observations: w.observations})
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
		at, _ := slices.BinarySearch(w.ends, r.Index+1)
		rejected := rejection{message: c.Messages[at], reason: r.Reason, reading: &r.Reading, retracted: r.Retracted}
		if alone := w.ends[at] == r.Index+1 && (r.Index == 0 || at > 0 && w.ends[at-1] == r.Index); alone && !r.Retracted {
			rejected.original = rejected.message.Data
		}
		if r.Retracted {
			c.Retracted++
		}
		c.rejections = append(c.rejections, rejected)
	}
	return nil
}

// seal completes a commit with the cursor, its events' records, and the
// snapshots that must be stored or that fit a budget in bytes.
func (w *watcher) seal(c *commit, budget int) (err error) {
	if w.broken != nil {
		return w.broken
	}
	if w.share != nil {
		w.share.disown(c)
	}
	c.cursor = w.cursor
	if c.change.Cursor, err = encodeCursor(w.cursor); err != nil {
		return err
	}
	for i := range c.Events {
		w.engine.Config().Annotate(&c.Events[i])
	}
	if err := w.recorder.Record(&c.change, c.Events, time.Now()); err != nil {
		return err
	}
	snapshots, err := w.engine.Snapshots(budget)
	if err != nil {
		return err
	}
	for _, s := range snapshots {
		c.change.Snapshots = append(c.change.Snapshots, state.Snapshot{Unit: s.Key, Data: s.Data})
		// Debt stops at one snapshot, so that urgent ones never hold up the rotation for long.
		budget = max(budget-len(s.Data), -len(s.Data))
	}
	w.credit = min(budget, 0)
	c.change.TrimJournal = w.engine.JournalStart() - 1
	w.latest = c
	return nil
}
