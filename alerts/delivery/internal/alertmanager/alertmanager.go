// Package alertmanager delivers alerts to one Alertmanager replica, by API v2.
//
// Alertmanager keeps no log of events. It knows an alert by its labels, takes it
// to be firing until its endsAt, and forgets it at a restart. So firing alerts
// are sent again and again, and a change of labels has to end the old alert.
package alertmanager

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/alerts/delivery/internal/destination"
)

const (
	apiPath          = "/api/v2/alerts"
	alertsPerRequest = 256
	// shortestLifetime lets gaugewatch restart without its alerts resolving meanwhile.
	shortestLifetime = 4 * time.Minute
)

// A Destination is one replica. It is for one goroutine at a time.
type Destination struct {
	client  *destination.Client
	options destination.Options
	started time.Time
	resent  time.Time
	beaten  time.Time // when the heartbeat was last due
	// belated holds, by id, the incidents that are firing only for MinFiring. Each
	// was sent with its end, so Alertmanager resolves it even if this is lost.
	belated map[string]alert
}

// New takes a client for the replica's base URL, and points it at the API.
func New(client *destination.Client, options destination.Options) *Destination {
	if !strings.HasSuffix(client.URL.Path, apiPath) {
		client.URL = client.URL.JoinPath(apiPath)
	}
	return &Destination{client: client, options: options, started: time.Now(), belated: map[string]alert{}}
}

func (d *Destination) lifetime() time.Duration { return max(shortestLifetime, 4*d.options.ResendEvery) }

// BatchSize implements destination.Destination.
func (*Destination) BatchSize() int { return destination.FullBatch }

// Send posts the changes that a batch makes. Repeating it does no harm.
func (d *Destination) Send(ctx context.Context, batch []destination.Alert) error {
	now, belated := time.Now(), maps.Clone(d.belated)
	var posts []alert
	// Only the last alert with each set of labels is sent, so the order within a request cannot matter.
	post := func(a alert) {
		posts = append(slices.DeleteFunc(posts, a.sameAs), a)
	}
	for i := range batch {
		a := &batch[i]
		if a.Replaces != nil {
			former := a.Event
			former.Severity, former.Kind = a.Replaces.Severity, a.Replaces.Kind
			post(newAlert(&former, now, now))
		}
		switch waiting, isBelated := belated[a.ID]; {
		case a.State == alerts.Resolved && isBelated:
			belated[a.ID] = newAlert(&a.Event, now, waiting.EndsAt)
		case a.State == alerts.Resolved:
			post(newAlert(&a.Event, now, now))
		case a.Over:
			belated[a.ID] = newAlert(&a.Event, now, now.Add(d.options.MinFiring))
			post(belated[a.ID])
		default:
			post(newAlert(&a.Event, now, now.Add(d.lifetime())))
		}
	}
	if err := d.post(ctx, posts); err != nil {
		return err
	}
	d.belated = belated
	return nil
}

// Due returns when Refresh next has something to do.
func (d *Destination) Due() time.Time {
	due := d.resent.Add(d.options.ResendEvery)
	if beat := d.beaten.Add(d.heartbeatEvery()); d.options.Alive != nil && beat.Before(due) {
		due = beat
	}
	for _, a := range d.belated {
		if a.EndsAt.Before(due) {
			due = a.EndsAt
		}
	}
	return due
}

// Refresh sends what is due: the firing alerts, the heartbeat, and the ends of
// belated incidents. It reports whether there was anything to send. Call it
// only when every alert has been given to Send, or it could overtake them.
func (d *Destination) Refresh(ctx context.Context) (bool, error) {
	now := time.Now()
	ended := func(_ string, a alert) bool { return !a.EndsAt.After(now) }
	var posts []alert
	for id, a := range d.belated {
		if ended(id, a) {
			posts = append(posts, a)
		}
	}
	resend := now.Sub(d.resent) >= d.options.ResendEvery
	if resend {
		firing, err := d.options.Firing()
		if err != nil {
			return false, err
		}
		for i := range firing {
			posts = append(posts, newAlert(&firing[i], now, now.Add(d.lifetime())))
		}
	}
	beat := d.options.Alive != nil && now.Sub(d.beaten) >= d.heartbeatEvery()
	if beat && d.options.Alive() {
		posts = append(posts, d.heartbeat(now))
	}
	if err := d.post(ctx, posts); err != nil {
		return false, err
	}
	if maps.DeleteFunc(d.belated, ended); resend {
		d.resent = now
	}
	if beat {
		d.beaten = now
	}
	return len(posts) > 0, nil
}

// post goes on after a refusal, which may be about one alert of one request.
func (d *Destination) post(ctx context.Context, posts []alert) (refusal error) {
	for some := range slices.Chunk(posts, alertsPerRequest) {
		body, err := json.Marshal(some)
		if err == nil {
			err = d.client.Post(ctx, body, nil)
		}
		if status, ok := errors.AsType[*destination.StatusError](err); ok && status.Refused() {
			refusal = err
		} else if err != nil {
			return err
		}
	}
	return refusal
}
