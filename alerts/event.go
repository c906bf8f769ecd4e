// Package alerts turns the detectors' decisions, and silence, into incidents
// that fire, escalate and resolve, and announces each change as an [Event].
// Package delivery, below this one, sends the events to their destinations.
package alerts

import (
	"time"

	"github.com/gaugewatch/gaugewatch/detector"
)

// A State says whether an incident is open.
type State string

// The states.
const (
	Firing   State = "firing"
	Resolved State = "resolved"
)

// TopicSilence is the topic of incidents of kind stale.
const TopicSilence detector.Topic = "silence"

// TopicStream is the topic of the network's incident, of kind stale, about
// readings that left the stream before they were read. Its Detail says how.
const TopicStream detector.Topic = "stream"

// TopicDrivers is the topic of the incident, of kind stale, on the series of a
// watershed model that is suspended. Its Detail names the drivers that it lacks.
const TopicDrivers detector.Topic = "drivers"

// An Event announces that an incident opened, became more severe or wider, or ended.
// Its JSON form is what every destination receives. Copies of an event share
// its slices and pointers, so treat those as read-only.
type Event struct {
	// ID is the same for every event of one incident, and on every replay.
	ID       string            `json:"id"`
	State    State             `json:"state"`
	Severity detector.Severity `json:"severity"`
	Kind     detector.Kind     `json:"kind"`
	// Series names the series concerned, as station/variable; for a group, its targets.
	Series   []string `json:"series"`
	Station  string   `json:"station,omitempty"`  // empty for a group or the network
	Variable string   `json:"variable,omitempty"` // empty for a whole station or a group
	Group    string   `json:"group,omitempty"`
	// Time is that of the reading whose arrival caused this event. It is by the
	// wall clock for silence, and for an incident ended by a change of config.
	Time time.Time `json:"time"`
	// Onset is the estimated start, the same in every event of the incident.
	Onset    time.Time          `json:"onset"`
	Summary  string             `json:"summary"`
	Evidence []detector.Finding `json:"evidence"`

	// Topic tells apart incidents that are open at once on one series, station or group.
	Topic detector.Topic `json:"topic"`
	Cause detector.Cause `json:"cause,omitempty"`
	// From and To give the size of the trouble in Unit, as the topic defines
	// them. A resolved event repeats those of the latest firing one.
	From *float64 `json:"from,omitempty"`
	To   *float64 `json:"to,omitempty"`
	Unit string   `json:"unit,omitempty"`
	// Signal is counter if From, To and Unit are those of a counter's rate, and angle if From and To are directions.
	Signal detector.Signal `json:"signal,omitempty"`
	// Detail is the former unit after a change of unit, the controls that a group
	// lacks, the other variables that strayed at a station, or how many of the
	// network's stations are silent.
	Detail string `json:"detail,omitempty"`
	// Limit is the config's key for the limit that was broken: low, high, warn_low, warn_high, rate or sensor_range.
	Limit string `json:"limit,omitempty"`
	// Late marks a breach that was found in late, revised or misdated readings, as Detail says. It is
	// an incident beside any about the series' present state, and further such readings may move its onset back.
	Late bool `json:"late,omitempty"`
	// Ending says how a resolved incident ended. Events that an earlier release stored have none.
	Ending Ending `json:"ending,omitempty"`
	// Learned says that the readings did not return, and that later ones are judged against their new level.
	Learned bool `json:"learned,omitempty"`

	// Labels come from the config, and are the same in every event of the incident.
	Labels map[string]string `json:"labels,omitempty"`
	// Link is the address of the plot on the status page, if that is known.
	Link string `json:"link,omitempty"`
	// NoControls marks the alert of a group that is judged against its own past alone.
	NoControls bool `json:"no_controls,omitempty"`
	// Acknowledged is set once someone has taken the incident on, until it gets worse.
	Acknowledged *Acknowledgement `json:"acknowledged,omitempty"`
}

// An Acknowledgement says who is dealing with an incident.
type Acknowledgement struct {
	By      string    `json:"by"`
	Time    time.Time `json:"time"` // by the wall clock
	Comment string    `json:"comment,omitempty"`
}
