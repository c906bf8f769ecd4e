// Package publish sends readings to the observation stream, in order, and
// waits until they are stored.
package publish

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"log/slog"
	"math"
	"strconv"
	"time"

	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/ingest/subject"
	"github.com/gaugewatch/gaugewatch/internal/broker"
)

// A message takes no more readings once it has the first size, or the second if messages go one at a time.
const messageBytes, loneMessageBytes = 32 << 10, 128 << 10

// DefaultRetryFor is the default of Options.RetryFor.
const DefaultRetryFor = 2 * time.Minute

// Options configure a Publisher.
type Options struct {
	URL      string
	Security broker.Security
	// Speed paces the readings at that multiple of real time; 0 does not pace them.
	Speed float64
	// RetryFor is how long to go on trying while nothing is acknowledged.
	RetryFor time.Duration
	// Receipts asks the daemon to say what became of the readings, for Await. Follow then logs those that it drops.
	Receipts bool
	// Logger is told of interruptions. It may be nil.
	Logger *slog.Logger
}

// Publisher gathers consecutive readings of a station into messages, and sends them.
// Where messages must go one at a time, each is filled with readings of any stations,
// and has the subject of its first.
type Publisher struct {
	sender sender
	speed  float64
	// started is when the first reading was sent, and origin that reading's time.
	started, origin time.Time
	station         string // of the open message's subject
	latest          time.Time
	open            message
	quoted          map[string][]byte
}

// Connect fails at once if nothing listens.
func Connect(options Options) (*Publisher, error) {
	p := &Publisher{speed: options.Speed, quoted: map[string][]byte{}, sender: sender{
		id:       rand.Text(),
		url:      options.URL,
		security: options.Security,
		retryFor: cmp.Or(options.RetryFor, DefaultRetryFor),
		logger:   cmp.Or(options.Logger, slog.New(slog.DiscardHandler)),
	}}
	if options.Receipts {
		p.sender.receipts = newReceipts(p.sender.id)
	}
	if err := p.sender.connect(); err != nil {
		return nil, err
	}
	return p, nil
}

// Add queues a reading. It waits while too much is unacknowledged, and until
// the reading is due.
func (p *Publisher) Add(ctx context.Context, o ingest.Observation) error {
	if p.speed > 0 {
		if err := p.waitUntilDue(ctx, o.Time); err != nil {
			return err
		}
	}
	// The daemon takes a message's readings in time order, so one that goes back begins another.
	if o.Station != p.station && !p.sender.oneAtATime || o.Time.Before(p.latest) || len(p.open.data) >= p.sender.messageBytes {
		if err := p.closeMessage(ctx); err != nil {
			return err
		}
	}
	p.latest = o.Time
	data, separator := p.open.data, byte(',')
	if p.open.readings == 0 {
		p.station, separator = o.Station, '['
	}
	data = append(data, separator, '{')
	if o.Station != p.station {
		data = append(append(append(data, `"station":`...), p.quote(o.Station)...), ',')
	}
	data = append(data, `"variable":`...)
	data = append(append(data, p.quote(o.Variable)...), `,"time":"`...)
	data = append(o.Time.UTC().AppendFormat(data, time.RFC3339Nano), `","value":`...)
	if math.IsNaN(o.Value) {
		data = append(data, "null"...)
	} else {
		data = strconv.AppendFloat(data, o.Value, 'g', -1, 64)
	}
	if o.Unit != "" {
		data = append(append(data, `,"unit":`...), p.quote(o.Unit)...)
	}
	p.open.data = append(data, '}')
	p.open.readings++
	return nil
}

func (p *Publisher) quote(name string) []byte {
	if p.quoted[name] == nil {
		p.quoted[name], _ = json.Marshal(name) // A string always encodes.
	}
	return p.quoted[name]
}

func (p *Publisher) closeMessage(ctx context.Context) error {
	m := p.open
	if m.readings == 0 {
		return nil
	}
	m.subject, m.data = subject.ObservationPrefix+subject.Encode(p.station), append(m.data, ']')
	p.open = message{data: make([]byte, 0, len(m.data))}
	return p.sender.send(ctx, m)
}

func (p *Publisher) waitUntilDue(ctx context.Context, at time.Time) error {
	if p.started.IsZero() {
		p.started, p.origin = time.Now(), at
	}
	// In seconds, because a record can be longer than a Duration.
	elapsed := float64(at.Unix()-p.origin.Unix()) + float64(at.Nanosecond()-p.origin.Nanosecond())/1e9
	due := p.started.Add(time.Duration(min(elapsed/p.speed, 1e9) * float64(time.Second)))
	if time.Until(due) <= 0 {
		return nil
	}
	if err := p.Flush(ctx); err != nil {
		return err
	}
	return sleep(ctx, time.Until(due))
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return errInterrupted
	case <-time.After(d):
		return nil
	}
}

// Flush returns once every reading added so far is stored.
func (p *Publisher) Flush(ctx context.Context) error {
	if err := p.closeMessage(ctx); err != nil {
		return err
	}
	return p.sender.sendAndWait(ctx, 0, 0)
}

// Stored returns how many readings the stream has acknowledged.
func (p *Publisher) Stored() int { return p.sender.stored }

// Close closes the connection, without a Flush.
func (p *Publisher) Close() { p.sender.disconnect() }
