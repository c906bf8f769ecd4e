//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/ingest/subject"
	"github.com/gaugewatch/gaugewatch/internal/broker"
)

// A client sends one reading in each message, and waits for probes' alerts.
type client struct {
	conn    *nats.Conn
	js      jetstream.JetStream
	payload []byte
	sent    int
}

func connect(url string) (*client, error) {
	conn, err := broker.Connect(url, broker.ConnectOptions{NoReconnect: true})
	if err != nil {
		return nil, err
	}
	js, err := jetstream.New(conn)
	return &client{conn: conn, js: js}, err
}

func (c *client) encode(o ingest.Observation) (to string, payload []byte) {
	c.payload = append(c.payload[:0], `{"station":"`+o.Station+`","variable":"`+o.Variable+`","time":"`...)
	c.payload = append(o.Time.AppendFormat(c.payload, time.RFC3339), `","value":`...)
	c.payload = append(strconv.AppendFloat(c.payload, o.Value, 'g', -1, 64), `,"unit":"`+o.Unit+`"}`...)
	c.sent++
	return subject.ObservationPrefix + o.Station, c.payload
}

// send does not wait for the stream.
func (c *client) send(o ingest.Observation) error { return c.conn.Publish(c.encode(o)) }

// store waits for the stream now and then, since it drops what comes too fast.
func (c *client) store(ctx context.Context, o ingest.Observation) error {
	if c.sent%4096 != 0 {
		return c.send(o)
	}
	to, payload := c.encode(o)
	_, err := c.js.Publish(ctx, to, payload)
	return err
}

func probe(number int) ingest.Observation {
	return ingest.Observation{Station: fmt.Sprint("probe-", number), Variable: "level", Time: time.Now().UTC(), Value: 2}
}

// storeBacklog stores the network's readings from one step up to another, and then a probe numbered as the latter.
func (b *bench) storeBacklog(ctx context.Context, c *client, from, to int) error {
	if err := b.network.readings(b.stations, from, to, func(o ingest.Observation) error { return c.store(ctx, o) }); err != nil {
		return err
	}
	name, payload := c.encode(probe(to))
	_, err := c.js.Publish(ctx, name, payload)
	return err
}

// awaitProbe returns once a probe's alert is in the stream. All that came before the probe is then committed.
func (c *client) awaitProbe(ctx context.Context, number int) error {
	ctx, cancel := context.WithTimeout(ctx, waitLimit)
	defer cancel()
	consumer, err := c.js.OrderedConsumer(ctx, "GAUGE_ALERTS", jetstream.OrderedConsumerConfig{FilterSubjects: []string{"gauge.alerts.*." + probe(number).Station}})
	if err != nil {
		return err
	}
	messages, err := consumer.Messages()
	if err != nil {
		return err
	}
	defer messages.Stop()
	_, err = messages.Next(jetstream.NextContext(ctx))
	return err
}

// withBroker makes a new data folder, and runs work against a server in this
// process. Its store is where the daemon's embedded server will look for it.
func (b *bench) withBroker(ctx context.Context, work func(url string, c *client) error) error {
	if err := b.network.writeFolder(b.dataFolder(), b.stations); err != nil {
		return err
	}
	server, err := broker.Start(broker.Options{Listen: "127.0.0.1:0", StoreDir: filepath.Join(b.dataFolder(), "nats")})
	if err != nil {
		return err
	}
	defer server.Close()
	c, err := connect(server.URL())
	if err != nil {
		return err
	}
	defer c.conn.Close()
	source, err := ingest.OpenSource(ctx, c.conn, ingest.SourceOptions{}) // creates the stream as the daemon does
	if err != nil {
		return err
	}
	source.Close()
	return work(server.URL(), c)
}

// measureBaseline reads the whole stream with consumers that only count, pulled
// and pushed, twice each. It keeps the best wall time and the least CPU time.
func (b *bench) measureBaseline(ctx context.Context, c *client) error {
	ctx, cancel := context.WithTimeout(ctx, waitLimit)
	defer cancel()
	best := timing{readings: c.sent, wall: waitLimit, cpu: waitLimit}
	for _, consume := range []func(context.Context, func()) (func(), error){c.pull, c.push, c.pull, c.push} {
		done, left := make(chan struct{}), c.sent
		began, cpu := time.Now(), ownCPU()
		stop, err := consume(ctx, func() {
			if left--; left == 0 {
				close(done)
			}
		})
		if err != nil {
			return err
		}
		select {
		case <-done:
		case <-ctx.Done():
			err = errors.New("the consumer that does nothing did not get every message")
		}
		best.wall, best.cpu = min(best.wall, time.Since(began)), min(best.cpu, ownCPU()-cpu)
		if stop(); err != nil {
			return err
		}
	}
	b.baseline = &best
	return nil
}

func (c *client) pull(ctx context.Context, count func()) (stop func(), err error) {
	consumer, err := c.js.CreateConsumer(ctx, ingest.StreamName, jetstream.ConsumerConfig{AckPolicy: jetstream.AckNonePolicy, MemoryStorage: true})
	if err != nil {
		return nil, err
	}
	consuming, err := consumer.Consume(func(jetstream.Msg) { count() }, jetstream.PullMaxMessages(16384))
	if err != nil {
		return nil, err
	}
	return consuming.Stop, nil
}

// push uses a bare subscription, which spares the client library's work on each message.
func (c *client) push(ctx context.Context, count func()) (stop func(), err error) {
	inbox := c.conn.NewInbox()
	subscription, err := c.conn.Subscribe(inbox, func(m *nats.Msg) {
		if len(m.Data) > 0 {
			count()
		} else if m.Reply != "" {
			_ = m.Respond(nil) // flow control; a failure shows as missing messages
		}
	})
	if err != nil {
		return nil, err
	}
	_, err = c.js.CreatePushConsumer(ctx, ingest.StreamName, jetstream.ConsumerConfig{
		AckPolicy: jetstream.AckNonePolicy, MemoryStorage: true, DeliverSubject: inbox, FlowControl: true, IdleHeartbeat: 5 * time.Second,
	})
	return func() { _ = subscription.Unsubscribe() }, err
}
