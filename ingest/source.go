package ingest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gaugewatch/gaugewatch/ingest/subject"
)

// StreamName is the JetStream stream that stores observations.
const StreamName = "GAUGE_OBS"

const (
	// A request to a NATS server that has just died gets no answer, so the first wait for
	// one is short. Each timeout in a row adds to it, in case the server is only slow.
	shortestTimeout, timeoutStep, longestTimeout = 2 * time.Second, 250 * time.Millisecond, 20 * time.Second

	retryWait = 200 * time.Millisecond
)

// SourceOptions configure a Source. Each has a default.
type SourceOptions struct {
	// From is the cursor of the last batch that was committed.
	From Cursor
	// MaxBatch bounds the messages in a batch (default 8192). A batch also ends
	// once its payloads reach 4 MiB.
	MaxBatch int
	// IdleAfter is how long Next waits for a message before it checks the
	// stream and returns an empty batch (default 1 s).
	IdleAfter time.Duration
	// MaxAge, MaxBytes and Replicas shape the stream if it has to be created
	// (default 30 days, 2 GiB and 1). At a limit the oldest messages go.
	MaxAge   time.Duration
	MaxBytes int64
	Replicas int
	// Logger is told when the stream cannot be read. It may be nil.
	Logger *slog.Logger
}

// Batch is what the stream held next. It belongs to the caller.
type Batch struct {
	Messages []Message
	// Cursor is the position after the batch. Commit it with the batch's effects.
	// It can move in a batch without messages.
	Cursor Cursor
	// Pending is the number of messages known to wait behind the batch.
	Pending uint64
	// CaughtUp is set when the server has just confirmed that none wait.
	CaughtUp bool
	// Break is set if the stream did not simply continue before or within the batch.
	Break *Break
}

// Source reads the observation stream in order, from a cursor that the caller
// keeps. Next and Close are for one goroutine at a time.
type Source struct {
	conn    *nats.Conn
	js      jetstream.JetStream
	options SourceOptions
	feed    *feed
	cursor  Cursor
	// lastSequence is the stream's, when it was last asked.
	lastSequence uint64
	// opening is the batch that announces a new feed, until it is returned.
	opening *Batch
	// stalled is set when messages waited at the last idle check.
	stalled bool
	// timeout bounds each opening or check of the stream.
	timeout time.Duration
	// failure is the latest, until reading works again.
	failure atomic.Pointer[error]
}

// OpenSource creates the stream, unless it exists, and starts to read it. An
// existing stream's configuration is left alone.
func OpenSource(ctx context.Context, conn *nats.Conn, options SourceOptions) (*Source, error) {
	if options.MaxBatch < 0 || options.IdleAfter < 0 {
		return nil, errors.New("a source's MaxBatch and IdleAfter cannot be negative")
	}
	options.MaxBatch = cmp.Or(options.MaxBatch, 8192)
	options.IdleAfter = cmp.Or(options.IdleAfter, time.Second)
	options.Logger = cmp.Or(options.Logger, slog.New(slog.DiscardHandler))
	js, err := jetstream.New(conn)
	if err != nil {
		return nil, err
	}
	s := &Source{conn: conn, js: js, options: options, cursor: options.From, timeout: longestTimeout}
	if err := s.open(ctx); errors.Is(err, nats.ErrNoResponders) {
		return nil, fmt.Errorf("cannot open stream %s: JetStream does not answer; start the NATS server with -js: %w", StreamName, err)
	} else if err != nil {
		return nil, fmt.Errorf("cannot open stream %s: %w", StreamName, err)
	}
	s.timeout = shortestTimeout
	return s, nil
}

func (s *Source) open(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, s.timeout)
	defer cancel()
	reconnects := s.conn.Stats().Reconnects
	stream, err := s.js.Stream(ctx, StreamName)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		stream, err = s.js.CreateStream(ctx, jetstream.StreamConfig{
			Name:        StreamName,
			Description: "Gauge readings for gaugewatch",
			Subjects:    []string{subject.ObservationPrefix + ">"},
			Storage:     jetstream.FileStorage,
			MaxAge:      cmp.Or(s.options.MaxAge, 30*24*time.Hour),
			MaxBytes:    cmp.Or(s.options.MaxBytes, 2<<30),
			Replicas:    s.options.Replicas,
		})
	}
	if err != nil {
		return err
	}
	cursor, found, err := locate(ctx, stream, s.cursor)
	if err != nil {
		return err
	}
	feed, err := startFeed(ctx, s.conn, stream, cursor.Sequence, s.options.MaxBatch)
	if err != nil {
		return err
	}
	// The cursor is only good for the stream that it was checked against.
	feed.reconnects = reconnects
	s.feed = feed
	if err := s.refresh(ctx, cursor); err != nil {
		s.Close()
		return err
	}
	s.cursor, s.stalled = cursor, false
	s.opening = &Batch{Cursor: cursor, Pending: s.backlog(), CaughtUp: s.backlog() == 0, Break: found}
	return nil
}

// refresh asks for the stream's last sequence, and fails if the feed can no
// longer be trusted to continue from a cursor.
func (s *Source) refresh(ctx context.Context, cursor Cursor) error {
	ctx, cancel := context.WithTimeout(ctx, s.timeout)
	defer cancel()
	info, err := s.feed.stream.Info(ctx)
	switch {
	case err != nil:
		return err
	case s.conn.Stats().Reconnects != s.feed.reconnects:
		return errReconnected
	case !info.Created.Equal(cursor.StreamCreated) || info.State.LastSeq < cursor.Sequence:
		return errors.New("the stream was replaced")
	}
	s.lastSequence = info.State.LastSeq
	return nil
}

var errReconnected = errors.New("the connection was interrupted")

func (s *Source) backlog() uint64 { return s.lastSequence - min(s.cursor.Sequence, s.lastSequence) }

// Next returns the messages that have arrived, without waiting for more. It
// returns a batch without messages at the start, after each interruption, and
// whenever the stream has been idle for IdleAfter.
//
// While NATS is away, Next keeps trying and does not return. It fails only when
// ctx ends, which loses nothing, or when the connection is closed for good.
func (s *Source) Next(ctx context.Context) (Batch, error) {
	for ctx.Err() == nil {
		batch, err := s.read(ctx)
		if err == nil {
			// A new consumer shows nothing until it delivers.
			if (len(batch.Messages) > 0 || batch.CaughtUp) && s.failure.Swap(nil) != nil {
				s.options.Logger.Info("reading the stream again", "stream", StreamName, "after", s.cursor.Sequence)
				s.timeout = shortestTimeout
			}
			return batch, nil
		}
		if ctx.Err() != nil {
			break
		}
		s.Close()
		if s.conn.IsClosed() {
			return Batch{}, fmt.Errorf("cannot read stream %s: %w", StreamName, nats.ErrConnectionClosed)
		}
		if !s.conn.IsConnected() {
			err = nats.ErrDisconnected
		}
		if errors.Is(err, context.DeadlineExceeded) {
			s.timeout = min(s.timeout+timeoutStep, longestTimeout)
			err = errors.New("NATS does not answer")
		}
		if s.failure.Swap(&err) == nil {
			s.options.Logger.Warn("cannot read the stream; retrying", "stream", StreamName, "error", err)
		}
		select {
		case <-ctx.Done():
		case <-time.After(retryWait):
		}
	}
	return Batch{}, ctx.Err()
}

// Failure returns why Next last failed to read the stream, or nil if it has read
// or caught up since. Unlike the other methods, it is safe for concurrent use.
func (s *Source) Failure() error {
	if err := s.failure.Load(); err != nil {
		return *err
	}
	return nil
}

func (s *Source) read(ctx context.Context) (Batch, error) {
	if s.feed == nil {
		if err := s.open(ctx); err != nil {
			return Batch{}, err
		}
	}
	if opening := s.opening; opening != nil {
		s.opening = nil
		return *opening, nil
	}
	idle := time.NewTimer(s.options.IdleAfter)
	defer idle.Stop()
	for {
		messages, pending, err := s.feed.take()
		switch {
		case err != nil:
			return Batch{}, err
		case s.conn.Stats().Reconnects != s.feed.reconnects:
			return Batch{}, errReconnected
		case len(messages) > 0:
			return s.advance(ctx, messages, pending), nil
		}
		select {
		case <-ctx.Done():
			return Batch{}, ctx.Err()
		case <-s.feed.ready:
		case <-idle.C:
			return s.checkIdle(ctx)
		}
	}
}

func (s *Source) advance(ctx context.Context, messages []Message, pending uint64) Batch {
	batch := Batch{Messages: messages}
	for i := range messages {
		if m := &messages[i]; m.Sequence > s.cursor.Sequence+1 {
			if batch.Break == nil {
				batch.Break = &Break{Kind: Gap, After: s.cursor.Sequence}
			}
			batch.Break.Lost += m.Sequence - s.cursor.Sequence - 1
		}
		s.cursor.Sequence, s.cursor.Stored = messages[i].Sequence, messages[i].Stored
	}
	s.stalled = false
	// pending dates from when the message was sent. More may have come since,
	// and lie in the client's buffer, so a zero has to be confirmed.
	if pending == 0 && s.backlog() == 0 {
		batch.CaughtUp = s.refresh(ctx, s.cursor) == nil && s.backlog() == 0
	}
	batch.Cursor, batch.Pending = s.cursor, max(pending, s.backlog())
	return batch
}

// checkIdle tells a quiet stream from a dead consumer.
func (s *Source) checkIdle(ctx context.Context) (Batch, error) {
	if err := s.refresh(ctx, s.cursor); err != nil {
		return Batch{}, err
	}
	if s.stalled {
		return Batch{}, errors.New("messages wait in the stream, but none arrive")
	}
	s.stalled = s.backlog() > 0
	return Batch{Cursor: s.cursor, Pending: s.backlog(), CaughtUp: !s.stalled}, nil
}

// Close releases the source's consumer. It leaves the connection open.
func (s *Source) Close() {
	if s.feed != nil {
		s.feed.stop()
		s.feed = nil
	}
}
