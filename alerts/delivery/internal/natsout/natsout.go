// Package natsout delivers alerts to a JetStream stream.
package natsout

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/alerts/delivery/internal/destination"
	"github.com/gaugewatch/gaugewatch/ingest/subject"
)

const (
	// StreamName is the stream that stores alerts.
	StreamName = "GAUGE_ALERTS"
	// Subjects matches gauge.alerts.<severity>.<station or group>.
	Subjects = subjectPrefix + ">"

	subjectPrefix = "gauge.alerts."
	eventsKept    = 1_000_000
)

// A Destination publishes alerts. It is for one goroutine at a time.
type Destination struct {
	// sender tells apart the shards of a cluster. After an upgrade, several may end
	// an incident of the network that each had announced, with one id and one time.
	sender string

	js jetstream.JetStream
}

// Open creates the stream, unless it exists. An existing one is left as it is configured.
func Open(ctx context.Context, conn *nats.Conn, sender string) (*Destination, error) {
	js, err := jetstream.New(conn)
	if err != nil {
		return nil, err
	}
	d := &Destination{sender: sender, js: js}
	if _, err := d.stream(ctx); err != nil {
		return nil, err
	}
	return d, nil
}

func (d *Destination) stream(ctx context.Context) (jetstream.Stream, error) {
	stream, err := d.js.Stream(ctx, StreamName)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		stream, err = d.js.CreateStream(ctx, jetstream.StreamConfig{
			Name:        StreamName,
			Description: "Alerts from gaugewatch",
			Subjects:    []string{Subjects},
			Storage:     jetstream.FileStorage,
			MaxMsgs:     eventsKept,
		})
	}
	if errors.Is(err, context.DeadlineExceeded) {
		return nil, fmt.Errorf("cannot open stream %s: NATS does not answer; check that its servers are up and have elected a leader: %w", StreamName, err)
	} else if err != nil {
		return nil, fmt.Errorf("cannot open stream %s: %w", StreamName, err)
	}
	return stream, nil
}

// BatchSize implements destination.Destination.
func (*Destination) BatchSize() int { return destination.FullBatch }

// Send publishes alerts in order, and returns nil once the stream has stored
// them all. After an error or a crash, call it with the same alerts, and
// perhaps more after them: those that arrived before are not stored again.
func (d *Destination) Send(ctx context.Context, batch []destination.Alert) error {
	stream, err := d.stream(ctx)
	if err != nil {
		return err
	}
	// The server knows a repeated id for two minutes only, but its last message
	// shows how far an earlier attempt got, however long ago that was.
	last, err := stream.GetLastMsgForSubject(ctx, Subjects)
	if err == nil {
		arrived := last.Header.Get(jetstream.MsgIDHeader)
		batch = batch[1+slices.IndexFunc(batch, func(a destination.Alert) bool { return d.messageID(a.Event) == arrived }):]
	} else if !errors.Is(err, jetstream.ErrMsgNotFound) {
		return fmt.Errorf("cannot read the last message of stream %s: %w", StreamName, err)
	}
	for i := range batch {
		event := batch[i].Event
		payload, err := json.Marshal(event)
		if err == nil {
			to := subjectPrefix + string(event.Severity) + "." + subject.Encode(cmp.Or(event.Group, event.Station))
			_, err = d.js.Publish(ctx, to, payload, jetstream.WithMsgID(d.messageID(event)))
		}
		if err != nil {
			return fmt.Errorf("cannot publish alert %s to stream %s: %w", event.ID, StreamName, err)
		}
	}
	return nil
}

// messageID tells apart the events of an incident, which share its id.
func (d *Destination) messageID(e alerts.Event) string {
	id := fmt.Sprintf("%s/%s/%s/%s", e.ID, e.State, e.Severity, e.Time.UTC().Format(time.RFC3339Nano))
	if d.sender != "" && e.Station == "" && e.Group == "" {
		id += "/" + subject.Encode(d.sender)
	}
	return id
}
