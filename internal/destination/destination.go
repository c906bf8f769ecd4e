// Package destination holds what the destinations of alerts share: the form in
// which they get an alert, an HTTP client that keeps secrets, and the meaning
// of each answer. Each destination is a package below this one.
package destination

import (
	"fmt"
	"net/http"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
)

// An Alert is an event on its way to a destination.
type Alert struct {
	alerts.Event
	// Replaces is how the incident was last announced, if this event changes that.
	Replaces *Grade
	// Over says that the incident has ended by now, though this event may be a firing one.
	Over bool
}

// A Grade is the part of an incident's identity in Alertmanager that can change.
type Grade struct {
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
