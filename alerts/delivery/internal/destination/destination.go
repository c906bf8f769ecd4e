// Package destination holds what the destinations of alerts share: their
// interface, the form in which they get an alert, an HTTP client that keeps secrets,
// and the meaning of each answer. Each destination is a package beside this one.
package destination

import (
	"context"
	"fmt"
	"net/http"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
)

// FullBatch is the most alerts that are read from the outbox at a time.
const FullBatch = 256

// A Destination takes alerts. It is used by one goroutine at a time.
type Destination interface {
	// Send takes alerts in order. After an error or a crash it is given the same ones
	// again, perhaps with more after them. A [*StatusError] may have an alert skipped.
	Send(context.Context, []Alert) error
	// BatchSize is the most that Send is given before the progress is noted on
	// disk: FullBatch if repeating an alert does no harm, and otherwise 1.
	BatchSize() int
}

// A Refresher is a Destination that forgets alerts unless it is told of them again.
type Refresher interface {
	// Due returns when Refresh next has something to do.
	Due() time.Time
	// Refresh sends what is due, and reports whether there was anything.
	Refresh(context.Context) (sent bool, err error)
}

// Options configure a Refresher.
type Options struct {
	// ResendEvery is the time between two sendings of a firing alert.
	ResendEvery time.Duration
	// MinFiring is how long an incident fires that ended before it could be sent.
	// Alertmanager tells nobody of an alert that resolves before its group is flushed.
	MinFiring time.Duration
	// Firing returns the latest event of each incident that is to be kept firing.
	Firing func() ([]alerts.Event, error)
	// Alive, unless nil, turns the heartbeat on. It is sent while Alive is true, with HeartbeatLabels.
	Alive           func() bool
	HeartbeatLabels map[string]string
}

// An Alert is an event on its way to a destination.
type Alert struct {
	alerts.Event
	// Replaces is how the incident was last announced, if this event changes that.
	Replaces *Class
	// Over says that the incident has ended by now, though this event may be a firing one.
	Over bool
}

// A Class is the part of an incident's identity in Alertmanager that can change.
type Class struct {
	Severity detector.Severity `json:"severity"`
	Kind     detector.Kind     `json:"kind"`
}

// A StatusError is an answer other than 2xx. It leaves out the body, which may repeat a token.
type StatusError struct {
	Code int
	// RetryAfter is the pause that the server asked for, or zero.
	RetryAfter time.Duration
}

func (e *StatusError) Error() string {
	text := fmt.Sprintf("the server answered %d %s", e.Code, http.StatusText(e.Code))
	switch {
	case e.Code < http.StatusBadRequest:
		return text + "; redirects are not followed, so put the final URL in the config"
	case e.Misdirected():
		return text + "; check the URL and the credentials in the config"
	}
	return text
}

// Misdirected reports whether the answer faults the address or the credentials.
// Such answers also come for a moment while a receiver is being deployed.
func (e *StatusError) Misdirected() bool {
	switch e.Code {
	case http.StatusUnauthorized, http.StatusForbidden, http.StatusNotFound, http.StatusMethodNotAllowed, http.StatusProxyAuthRequired:
		return true
	}
	return e.Code < http.StatusBadRequest
}

// Refused reports whether the answer faults the request itself, so that repeating it is of no use.
func (e *StatusError) Refused() bool {
	switch e.Code {
	case http.StatusRequestTimeout, http.StatusTooEarly, http.StatusTooManyRequests:
		return false
	}
	return e.Code < http.StatusInternalServerError && !e.Misdirected() && e.RetryAfter == 0
}
