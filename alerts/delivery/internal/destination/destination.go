// Package destination holds what the destinations of alerts share: their
// interface, the form in which they get an alert, an HTTP client that keeps secrets,
// and the meaning of each answer. Each destination is a package beside this one.
package destination

import (
	"context"
	"fmt"
	"maps"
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
	// again, perhaps with more after them. A [*StatusError] may have an alert deferred.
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
	// Delays reports whether it has taken an incident's end, and left it for a later
	// Refresh. Until then the outbox keeps that alert, to give it again after a restart.
	Delays(id string) bool
	// Continue goes on from the destination that this one replaces at a reload.
	Continue(previous Destination)
}

// Options configure a Refresher.
type Options struct {
	// ResendEvery is the time between two sendings of a firing alert.
	ResendEvery time.Duration
	// MinFiring is the least time for which an incident fires.
	// Alertmanager tells nobody of an alert that resolves before its group is flushed.
	MinFiring time.Duration
	// Firing returns the latest event of each incident that is to be kept firing.
	Firing func() ([]Alert, error)
	// CutOff, unless nil, reports whether Firing may be out of date.
	CutOff func() bool
	// Alive, unless nil, turns the heartbeat on. It is sent while Alive is true, with HeartbeatLabels.
	Alive           func() bool
	HeartbeatLabels map[string]string
}

// An Alert is an event on its way to a destination.
type Alert struct {
	alerts.Event
	// Former are the other classes in which the incident has been announced.
	Former []Class
	// FiringSummary is, for a resolved event, the summary of the last firing one, if that is known.
	FiringSummary string
}

// A Class is the part of an incident's identity in Alertmanager that changes when it gets worse or wider.
type Class struct {
	Severity detector.Severity `json:"severity"`
	Kind     detector.Kind     `json:"kind"`
	Station  string            `json:"station,omitempty"`
	Variable string            `json:"variable,omitempty"`
	Labels   map[string]string `json:"labels,omitempty"`
}

// ClassOf returns an event's class.
func ClassOf(e *alerts.Event) Class {
	return Class{Severity: e.Severity, Kind: e.Kind, Station: e.Station, Variable: e.Variable, Labels: e.Labels}
}

// Apply returns an event in this class.
func (c Class) Apply(e alerts.Event) alerts.Event {
	e.Severity, e.Kind, e.Station, e.Variable, e.Labels = c.Severity, c.Kind, c.Station, c.Variable, c.Labels
	return e
}

// Equal reports whether two classes are the same.
func (c Class) Equal(other Class) bool {
	return c.Severity == other.Severity && c.Kind == other.Kind && c.Station == other.Station && c.Variable == other.Variable && maps.Equal(c.Labels, other.Labels)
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
	case e.misdirected():
		return text + "; check the URL and the credentials in the config"
	}
	return text
}

// misdirected reports whether the answer faults the address or the credentials.
func (e *StatusError) misdirected() bool {
	switch e.Code {
	case http.StatusUnauthorized, http.StatusForbidden, http.StatusNotFound, http.StatusMethodNotAllowed, http.StatusProxyAuthRequired:
		return true
	}
	return e.Code < http.StatusBadRequest
}

// Busy reports whether the answer says that the server can take nothing just now.
// Any other answer may be about one alert alone.
func (e *StatusError) Busy() bool {
	switch e.Code {
	case http.StatusRequestTimeout, http.StatusTooEarly, http.StatusTooManyRequests,
		http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout:
		return true
	}
	return e.RetryAfter > 0
}

// FaultsAlert reports whether the answer objects to what was sent, and not to the address or the credentials.
func (e *StatusError) FaultsAlert() bool {
	return e.Code < http.StatusInternalServerError && !e.misdirected() && !e.Busy()
}

// Patience returns how long an alert that gets this answer keeps its place ahead of the others.
func (e *StatusError) Patience() time.Duration {
	if e.FaultsAlert() {
		return shortPatience
	}
	return longPatience
}

// The long patience outlasts the deployment of a receiver.
const shortPatience, longPatience = 5 * time.Second, time.Minute
