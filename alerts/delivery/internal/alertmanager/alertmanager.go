// Package alertmanager delivers alerts to one Alertmanager replica, by API v2.
//
// Alertmanager keeps no log of events. It knows an alert by its labels, takes it
// to be firing until its endsAt, and forgets it at a restart. So firing alerts
// are sent again and again, and a change of labels makes one more alert.
package alertmanager

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts/delivery/internal/destination"
)

const (
	apiPath          = "/api/v2/alerts"
	alertsPerRequest = 256
	// usualLifetime is how long an alert fires without being sent again. When it runs out, Alertmanager
	// says "resolved", so it outlasts any likely outage. It ends only for the sake of alerts that
	// no daemon follows any more.
	usualLifetime = 7 * 24 * time.Hour
	// While the sender is cut off, an alert outlasts this many resendings. That shortens none that is
	// firing, since Alertmanager keeps the later end, but one that was resolved does not stay revived.
	resendsWhileCutOff, shortestLifetime = 4, 4 * time.Minute
)

// A Destination is one replica. It is for one goroutine at a time.
type Destination struct {
	client  *destination.Client
	options destination.Options
	started time.Time
	resent  time.Time
	beaten  time.Time // when the heartbeat was last due
	// incidents holds, by id, those that fire at the replica.
	incidents map[string]incident
	// refused holds the ids of those whose latest Send was refused. They are left
	// out of the resending, where they might have all the others refused with them.
	refused map[string]bool
}

// New takes a client for the replica's base URL, and points it at the API.
func New(client *destination.Client, options destination.Options) *Destination {
	if !strings.HasSuffix(client.URL.Path, apiPath) {
		client.URL = client.URL.JoinPath(apiPath)
	}
	return &Destination{client: client, options: options, started: time.Now(), incidents: map[string]incident{}, refused: map[string]bool{}}
}

// Continue implements destination.Refresher. A replica at another address has seen nothing.
func (d *Destination) Continue(previous destination.Destination) {
	if old, ok := previous.(*Destination); ok && old.client.URL.String() == d.client.URL.String() {
		d.incidents = old.incidents
		d.client.KeepServerTime(old.client)
	}
}

// Delays implements destination.Refresher.
func (d *Destination) Delays(id string) bool { return d.incidents[id].ended != nil }

func (d *Destination) lifetime() time.Duration {
	if d.options.CutOff != nil && d.options.CutOff() {
		return max(shortestLifetime, resendsWhileCutOff*d.options.ResendEvery)
	}
	return usualLifetime
}

// BatchSize implements destination.Destination.
func (*Destination) BatchSize() int { return destination.FullBatch }

// Send posts the changes that a batch makes. Repeating it does no harm.
func (d *Destination) Send(ctx context.Context, batch []destination.Alert) error {
	changed := map[string]incident{}
	for i := range batch {
		in, ok := changed[batch[i].ID]
		if !ok {
			in = d.incidents[batch[i].ID]
		}
		changed[batch[i].ID] = in.with(&batch[i])
	}
	err := d.announce(ctx, changed, nil)
	for id := range changed {
		if d.refused[id] = true; !isRefusal(err) || changed[id].ended != nil {
			delete(d.refused, id)
		}
	}
	return err
}

// Due returns when Refresh next has something to do.
func (d *Destination) Due() time.Time {
	due := d.resent.Add(d.options.ResendEvery)
	if beat := d.beaten.Add(d.heartbeatEvery()); d.options.Alive != nil && beat.Before(due) {
		due = beat
	}
	for id := range d.incidents {
		if in := d.incidents[id]; in.ended != nil && in.noticed.Before(due) {
			due = in.noticed
		}
	}
	return due
}

// Refresh sends what is due: the firing alerts, the heartbeat, and the ends that
// were delayed. It reports whether there was anything to send.
func (d *Destination) Refresh(ctx context.Context) (bool, error) {
	now, due := time.Now(), map[string]incident{}
	resend := now.Sub(d.resent) >= d.options.ResendEvery
	if resend {
		firing, err := d.options.Firing()
		if err != nil {
			return false, err
		}
		for i := range firing {
			if id := firing[i].ID; !d.refused[id] {
				due[id] = d.incidents[id].with(&firing[i])
			}
		}
	}
	for id := range d.incidents {
		if in := d.incidents[id]; in.ended != nil && (resend || !now.Before(in.noticed)) {
			due[id] = in
		}
	}
	var posts []alert
	beat := d.options.Alive != nil && now.Sub(d.beaten) >= d.heartbeatEvery()
	if beat && d.options.Alive() {
		posts = append(posts, d.heartbeat(d.client.ServerTime()))
	}
	if err := d.announce(ctx, due, posts); err != nil {
		return false, err
	}
	if resend {
		d.resent = now
	}
	if beat {
		d.beaten = now
	}
	return len(due)+len(posts) > 0, nil
}

// announce posts some incidents, with any other alerts, and keeps them if the replica takes them.
//
// Times are by the replica's clock. It would take an end that lay even a moment in its
// future for a firing alert, and keep the later end that it had.
func (d *Destination) announce(ctx context.Context, incidents map[string]incident, posts []alert) error {
	now, replicaNow := time.Now(), d.client.ServerTime()
	for _, id := range slices.Sorted(maps.Keys(incidents)) {
		posts = incidents[id].appendAlerts(posts, incidents[id].mayResolve(now), replicaNow, d.lifetime())
	}
	if err := d.post(ctx, posts); err != nil {
		if !isRefusal(err) {
			d.forgetUnnoticed()
		}
		return err
	}
	for id := range incidents {
		if incidents[id].mayResolve(now) {
			delete(d.incidents, id)
		} else {
			d.incidents[id] = incidents[id].taken(time.Now(), d.options.MinFiring)
		}
	}
	return nil
}

// forgetUnnoticed has the newest incidents fire afresh, since the replica may have stopped before it told anyone.
func (d *Destination) forgetUnnoticed() {
	for id := range d.incidents {
		if in := d.incidents[id]; !in.outlasted {
			in.noticed = time.Time{}
			d.incidents[id] = in
		}
	}
}

// isRefusal reports whether an error is an answer that may be about one alert.
func isRefusal(err error) bool {
	status, ok := errors.AsType[*destination.StatusError](err)
	return ok && !status.Busy()
}

// post goes on after a refusal, which may be about one alert of one request.
func (d *Destination) post(ctx context.Context, posts []alert) (refusal error) {
	for some := range slices.Chunk(posts, alertsPerRequest) {
		body, err := json.Marshal(some)
		if err == nil {
			err = d.client.Post(ctx, body, nil)
		}
		if isRefusal(err) {
			refusal = err
		} else if err != nil {
			return err
		}
	}
	return refusal
}
