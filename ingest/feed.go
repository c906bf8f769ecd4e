package ingest

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// batchBytes bounds a batch's payloads, and also what is asked of the server ahead.
const batchBytes = 4 << 20

// feed is one ephemeral consumer, and the messages that it has delivered. It
// never acknowledges and never repairs itself: at any doubt it fails, and the
// source starts another from its cursor.
type feed struct {
	stream     jetstream.Stream
	name       string
	consuming  jetstream.ConsumeContext
	reconnects uint64
	maxBatch   int
	// ready holds a token when there may be something to take.
	ready chan struct{}

	mu        sync.Mutex
	room      sync.Cond
	queue     []Message
	bytes     int
	delivered uint64
	// pending is the server's backlog when it sent the last message.
	pending uint64
	err     error
}

func startFeed(ctx context.Context, conn *nats.Conn, stream jetstream.Stream, after uint64, maxBatch int) (*feed, error) {
	consumer, err := stream.CreateConsumer(ctx, jetstream.ConsumerConfig{
		Description:       "gaugewatch",
		DeliverPolicy:     jetstream.DeliverByStartSequencePolicy,
		OptStartSeq:       after + 1,
		AckPolicy:         jetstream.AckNonePolicy,
		MemoryStorage:     true,
		Replicas:          1,
		InactiveThreshold: time.Minute,
	})
	if err != nil {
		return nil, err
	}
	f := &feed{stream: stream, name: consumer.CachedInfo().Name, maxBatch: maxBatch, ready: make(chan struct{}, 1)}
	f.room.L = &f.mu
	// Half of what is asked for must hold the largest message, or the pulls stall.
	f.consuming, err = consumer.Consume(f.receive,
		jetstream.PullMaxBytes(max(batchBytes, 4*int(conn.MaxPayload()))),
		jetstream.ConsumeErrHandler(func(_ jetstream.ConsumeContext, err error) { f.fail(err) }))
	return f, err
}

func (f *feed) receive(msg jetstream.Msg) {
	d, ok := parseDelivery(msg.Reply())
	f.mu.Lock()
	defer f.mu.Unlock()
	for f.err == nil && (len(f.queue) >= f.maxBatch || f.bytes >= batchBytes) {
		f.room.Wait()
	}
	switch f.delivered++; {
	case f.err != nil:
		return
	case !ok:
		f.err = fmt.Errorf("a message came with the unknown reply subject %q", msg.Reply())
	case d.consumerSequence != f.delivered:
		f.err = errors.New("a message was lost on its way from the server")
	default:
		f.queue = append(f.queue, Message{msg.Subject(), msg.Data(), time.Unix(0, int64(d.storedNanos)).UTC(), d.streamSequence, msg.Headers().Get(SenderHeader)})
		f.bytes += len(msg.Data())
		f.pending = d.pending
	}
	f.signal()
}

func (f *feed) signal() {
	select {
	case f.ready <- struct{}{}:
	default:
	}
}

func (f *feed) fail(err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.err == nil {
		f.err = err
	}
	f.room.Broadcast()
	f.signal()
}

// take returns the queue. Once that is empty, it returns the feed's failure, if any.
func (f *feed) take() (messages []Message, pending uint64, err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if len(f.queue) == 0 {
		return nil, 0, f.err
	}
	messages, f.queue, f.bytes = f.queue, make([]Message, 0, len(f.queue)), 0
	f.room.Broadcast()
	return messages, f.pending, nil
}

func (f *feed) stop() {
	f.fail(errors.New("stopped"))
	f.consuming.Stop()
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	// If this fails, the server drops the consumer once it has been inactive.
	_ = f.stream.DeleteConsumer(ctx, f.name)
}

type delivery struct{ streamSequence, consumerSequence, storedNanos, pending uint64 }

// parseDelivery reads a message's metadata as jetstream.Msg.Metadata does, but
// without allocating. The reply subject has one of two forms:
//
//	$JS.ACK.<stream>.<consumer>.<deliveries>.<stream seq>.<consumer seq>.<time>.<pending>
//	$JS.ACK.<domain>.<account>.<stream>.<consumer>.<deliveries>.<stream seq>...
func parseDelivery(reply string) (d delivery, ok bool) {
	leading := 5
	if strings.Count(reply, ".") > 8 {
		leading = 7
	}
	for range leading {
		_, reply, _ = strings.Cut(reply, ".")
	}
	var numbers [4]uint64
	for i := range numbers {
		var token string
		var err error
		token, reply, _ = strings.Cut(reply, ".")
		if numbers[i], err = strconv.ParseUint(token, 10, 64); err != nil {
			return d, false
		}
	}
	return delivery{numbers[0], numbers[1], numbers[2], numbers[3]}, true
}
