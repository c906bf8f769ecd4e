package publish

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gaugewatch/gaugewatch/internal/broker"
)

const (
	// At most this much is unacknowledged, and so can be stored twice.
	windowMessages, windowBytes = 1024, 1 << 20

	ackTimeout = 15 * time.Second
	retryWait  = 100 * time.Millisecond
	// streamWait allows for a daemon that listens but has yet to create its stream.
	streamWait = 5 * time.Second
)

type message struct {
	subject  string
	data     []byte
	readings int
	ack      jetstream.PubAckFuture
}

// sender keeps messages until they are acknowledged. At any failure it drops
// the connection and sends them all again on a new one (go-back-N), because a
// connection that reconnected by itself would let later messages overtake lost ones.
type sender struct {
	url      string
	security broker.Security
	retryFor time.Duration
	logger   *slog.Logger

	conn   *nats.Conn
	js     jetstream.JetStream
	closed chan struct{}
	// confirmed is set once this connection has had an acknowledgement. Until then
	// messages go one at a time: a stream that is still starting could miss the
	// first and store the second.
	confirmed bool

	// The first sent messages of unacked are on their way over this connection.
	unacked      []message
	sent         int
	bytes        int
	stored       int
	failingSince time.Time
}

func (s *sender) connect() (err error) {
	if s.conn, err = broker.Connect(s.url, broker.ConnectOptions{Name: "gaugewatch publish", NoReconnect: true, Security: s.security}); err != nil {
		return err
	}
	closed := make(chan struct{})
	s.closed = closed
	s.conn.SetClosedHandler(func(*nats.Conn) { close(closed) })
	if s.js, err = jetstream.New(s.conn); err != nil {
		s.disconnect()
	}
	return err
}

func (s *sender) disconnect() {
	if s.conn != nil {
		s.conn.Close()
	}
	s.conn, s.sent, s.confirmed = nil, 0, false
}

func (s *sender) send(ctx context.Context, m message) error {
	s.unacked = append(s.unacked, m)
	s.bytes += len(m.data)
	return s.sendAndWait(ctx, windowMessages, windowBytes)
}

// sendAndWait sends what is queued, and waits until no more than the given amounts are unacknowledged.
func (s *sender) sendAndWait(ctx context.Context, messages, bytes int) error {
	for ctx.Err() == nil {
		s.dequeueAcknowledged()
		err := s.transmit()
		if err == nil {
			if s.sent == len(s.unacked) && s.sent <= messages && s.bytes <= bytes && (s.confirmed || s.sent == 0) {
				return nil
			}
			err = s.awaitOldest(ctx)
		}
		if err != nil {
			if err := s.backOff(ctx, err); err != nil {
				return err
			}
		}
	}
	return errInterrupted
}

var errInterrupted = errors.New("interrupted")

func (s *sender) transmit() (err error) {
	if s.conn == nil {
		if err := s.connect(); err != nil {
			return err
		}
	}
	for ; s.sent < len(s.unacked) && (s.confirmed || s.sent == 0); s.sent++ {
		m := &s.unacked[s.sent]
		// The library's own retries would reorder messages.
		if m.ack, err = s.js.PublishAsync(m.subject, m.data, jetstream.WithRetryAttempts(0)); err != nil {
			return err
		}
	}
	return nil
}

func (s *sender) awaitOldest(ctx context.Context) error {
	oldest := s.unacked[0]
	select {
	case <-oldest.ack.Ok():
		s.dequeueOldest()
		return nil
	case err := <-oldest.ack.Err():
		return err
	case <-s.closed:
		return errors.New("the connection was lost")
	case <-time.After(ackTimeout):
		return fmt.Errorf("no acknowledgement within %v", ackTimeout)
	case <-ctx.Done():
		return ctx.Err()
	}
}

// dequeueAcknowledged does not wait. It keeps what is stored from being sent again.
func (s *sender) dequeueAcknowledged() {
	for s.sent > 0 {
		select {
		case <-s.unacked[0].ack.Ok():
			s.dequeueOldest()
		default:
			return
		}
	}
}

func (s *sender) dequeueOldest() {
	oldest := s.unacked[0]
	if !s.failingSince.IsZero() && s.stored > 0 {
		s.logger.Info("publishing again")
	}
	s.unacked[0] = message{}
	s.unacked, s.sent, s.bytes = s.unacked[1:], s.sent-1, s.bytes-len(oldest.data)
	s.stored += oldest.readings
	s.confirmed, s.failingSince = true, time.Time{}
}

// backOff prepares another try after a failure, or returns why there is none.
func (s *sender) backOff(ctx context.Context, cause error) error {
	if ctx.Err() != nil {
		return errInterrupted
	}
	s.dequeueAcknowledged()
	s.disconnect()
	noStream := errors.Is(cause, jetstream.ErrNoStreamResponse)
	if s.failingSince.IsZero() {
		s.failingSince = time.Now()
		if !noStream || s.stored > 0 {
			s.logger.Warn("cannot publish; retrying", "error", cause)
		}
	}
	refusal, refused := errors.AsType[*jetstream.APIError](cause)
	switch failing := time.Since(s.failingSince); {
	case refused && refusal.Code < 429 || errors.Is(cause, nats.ErrMaxPayload):
		return fmt.Errorf("NATS at %s refuses the readings: %w; check the limits of the server and the stream", broker.Redact(s.url), cause)
	case noStream && s.stored == 0 && failing > min(streamWait, s.retryFor):
		return fmt.Errorf("NATS at %s has no stream for readings; start \"gaugewatch run\" on it, which creates one", broker.Redact(s.url))
	case failing > s.retryFor:
		return fmt.Errorf("gave up after %v: %w", s.retryFor, cause)
	}
	return sleep(ctx, retryWait)
}
