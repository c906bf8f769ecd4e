package publish

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/broker"
)

const (
	// At most this much is unacknowledged, and so can be stored twice.
	windowMessages, windowBytes = 1024, 1 << 20

	ackTimeout = 15 * time.Second
	// A message that a stream's leader drops gets no answer. So one that goes alone, and has
	// an id, is sent again sooner. Its wait doubles each time that it runs out, for a slow link.
	shortestLoneTimeout, longestLoneTimeout = 2 * time.Second, time.Minute
	retryWait                               = 100 * time.Millisecond
	// streamWait allows for a daemon that listens but has yet to create its stream.
	streamWait = 5 * time.Second
)

type message struct {
	subject  string
	data     []byte
	readings int
	number   int // zero until it is given an id
	ack      jetstream.PubAckFuture
}

// sender keeps messages until they are acknowledged. At any failure it drops
// the connection and sends them all again on a new one (go-back-N), because a
// connection that reconnected by itself would let later messages overtake lost ones.
//
// A cluster of servers can lose a message and store the next without the connection
// failing, as when the stream's leader steps down. So there, only one is on its way at a time.
// Chaining them with Nats-Expected-Last-Msg-Id is no way out: any other sender breaks the
// chain, and each replica checks it alone, against an id that it lacks after catching up.
type sender struct {
	id       string
	receipts *receipts // nil if none are wanted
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
	// These depend on the server.
	oneAtATime   bool
	messageBytes int
	loneTimeout  time.Duration
	numbered     int // the ids given to messages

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
	// A server without JetStream passes messages on to others, as a leaf node does.
	storesStreams, _ := s.conn.ConnectedServerJetStream()
	s.oneAtATime, s.messageBytes = s.conn.ConnectedClusterName() != "" || !storesStreams, messageBytes
	if s.oneAtATime {
		s.messageBytes = loneMessageBytes
	}
	s.messageBytes = min(s.messageBytes, int(s.conn.MaxPayload()/2))
	if s.js, err = jetstream.New(s.conn); err == nil && s.receipts != nil {
		err = s.receipts.listen(s.conn)
	}
	if err != nil {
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
		err := s.dequeueAcknowledged()
		if err == nil {
			err = s.transmit()
		}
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
	for ; s.sent < len(s.unacked) && (s.confirmed && !s.oneAtATime || s.sent == 0); s.sent++ {
		m := &s.unacked[s.sent]
		// The library's own retries would reorder messages.
		if m.ack, err = s.js.PublishMsgAsync(&nats.Msg{Subject: m.subject, Header: s.header(m), Data: m.data}, jetstream.WithRetryAttempts(0)); err != nil {
			return err
		}
	}
	return nil
}

// header gives a message that goes alone an id, so that it is stored once however often it
// is sent. The others are too many for that: the server remembers each id for minutes.
func (s *sender) header(m *message) nats.Header {
	header := nats.Header{}
	if s.receipts != nil {
		header.Set(ingest.SenderHeader, s.id)
	}
	if s.oneAtATime {
		if m.number == 0 {
			s.numbered++
			m.number = s.numbered
		}
		header.Set(jetstream.MsgIDHeader, s.id+"/"+strconv.Itoa(m.number))
	}
	return header
}

func (s *sender) awaitOldest(ctx context.Context) error {
	oldest, began, timeout := &s.unacked[0], time.Now(), ackTimeout
	if s.oneAtATime {
		timeout = max(s.loneTimeout, shortestLoneTimeout)
	}
	select {
	case ack := <-oldest.ack.Ok():
		s.loneTimeout = min(timeout, 4*time.Since(began))
		return s.dequeueOldest(ack)
	case err := <-oldest.ack.Err():
		if errors.As(err, new(*jetstream.APIError)) {
			oldest.number = 0 // the server may go on refusing that id
		}
		return err
	case <-s.closed:
		return errors.New("the connection was lost")
	case <-time.After(timeout):
		s.loneTimeout = min(2*timeout, longestLoneTimeout)
		return fmt.Errorf("no acknowledgement within %v", timeout.Round(time.Second))
	case <-ctx.Done():
		return ctx.Err()
	}
}

// dequeueAcknowledged does not wait. It keeps what is stored from being sent again.
func (s *sender) dequeueAcknowledged() error {
	for s.sent > 0 {
		select {
		case ack := <-s.unacked[0].ack.Ok():
			if err := s.dequeueOldest(ack); err != nil {
				return err
			}
		default:
			return nil
		}
	}
	return nil
}

func (s *sender) dequeueOldest(ack *jetstream.PubAck) error {
	if ack.Sequence == 0 { // a 2.10 server calls it a duplicate, though it may never store the first copy
		s.unacked[0].number = 0
		return errors.New("an earlier copy of a message may not have been stored")
	}
	oldest := s.unacked[0]
	if !s.failingSince.IsZero() && s.stored > 0 {
		s.logger.Info("publishing again")
	}
	s.unacked[0] = message{}
	s.unacked, s.sent, s.bytes = s.unacked[1:], s.sent-1, s.bytes-len(oldest.data)
	s.stored += oldest.readings
	s.confirmed, s.failingSince = true, time.Time{}
	return nil
}

// backOff prepares another try after a failure, or returns why there is none.
func (s *sender) backOff(ctx context.Context, cause error) error {
	if ctx.Err() != nil {
		return errInterrupted
	}
	_ = s.dequeueAcknowledged() // what is left is sent again
	defer s.disconnect()        // after the pause, so that receipts are missed only while the next connection opens
	noStream := errors.Is(cause, jetstream.ErrNoStreamResponse)
	if s.failingSince.IsZero() {
		s.failingSince = time.Now()
		if !noStream || s.stored > 0 {
			s.logger.Warn("cannot publish; retrying", "error", cause)
		}
	}
	refusal, refused := errors.AsType[*jetstream.APIError](cause)
	switch failing := time.Since(s.failingSince); {
	case refused && refusal.Code < http.StatusTooManyRequests && refusal.Code != http.StatusConflict || errors.Is(cause, nats.ErrMaxPayload):
		return fmt.Errorf("NATS at %s refuses the readings: %w; check the limits of the server and the stream", broker.Redact(s.url), cause)
	case noStream && s.stored == 0 && failing > min(streamWait, s.retryFor):
		return fmt.Errorf("NATS at %s has no stream for readings; start \"gaugewatch run\" on it, which creates one", broker.Redact(s.url))
	case failing > s.retryFor:
		return fmt.Errorf("gave up after %v: %w", s.retryFor, cause)
	}
	return sleep(ctx, retryWait)
}
