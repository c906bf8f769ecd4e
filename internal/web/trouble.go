package web

import "time"

// Trouble is what a person should know of the daemon itself, even while it is ready.
type Trouble struct {
	Backlog             Backlog              `json:"backlog,omitzero"`
	FailingDestinations []FailingDestination `json:"failing_destinations,omitempty"`
	// OtherDaemons names those that judge the same readings, without sharing the work.
	OtherDaemons []string `json:"other_daemons,omitempty"`
}

// A Backlog is the messages that wait in the stream.
type Backlog struct {
	Messages uint64 `json:"messages"`
	// AgeSeconds is how long the oldest has waited.
	AgeSeconds float64 `json:"age_seconds"`
}

// Age returns how long the oldest message has waited.
func (b Backlog) Age() time.Duration { return time.Duration(b.AgeSeconds * float64(time.Second)) }

// A FailingDestination is one that takes no alerts.
type FailingDestination struct {
	Name       string  `json:"name"`
	ForSeconds float64 `json:"for_seconds"`
	Error      string  `json:"error"`
}
