// Package decide is the step that turns the detectors' results into incidents.
// A series has at most one [Incident] at a time, and so has a [StationIncident].
//
// The constants here say how an incident is described and when it ends. They were chosen by eye.
package decide

import (
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/test"
)

// A Severity says how urgent an incident is. The values are stored.
type Severity string

// The severities.
const (
	Warning  Severity = "warning"
	Critical Severity = "critical"
)

type phase int

const (
	closed  phase = iota
	pending       // a threshold was crossed, and the next few readings will show the shape of the change
	open
	phases
)

// Input is what a series' decision rests on. It is only read.
type Input struct {
	Time    int64
	Signal  *expect.Signal
	Results test.Results
	// Breached says that the operator's limits have an open incident, which a new one would repeat.
	Breached bool
	// LastBeyond is the time of the latest reading that was beyond them. An outlier is raised only once it is over.
	LastBeyond int64
	// AlertWeight is how much an alert now would count against the budget.
	AlertWeight float64
	Context     Context
}

// Result is what follows from a reading. The zero value means nothing.
type Result struct {
	Decision *Decision
	Charge   float64     // the decision is a new alert, and counts this much against the budget
	Mutes    []test.Mute // for the detectors whose windows still hold an incident that has ended
	Learned  bool        // an incident has ended without the old level returning
	Sudden   bool        // a sudden change has lately begun, so the station's other variables are in doubt too
}

// A Closure says why an incident ended, when the readings neither returned nor held their new level for long enough.
type Closure string

// The closures.
const (
	Superseded Closure = "superseded"
	Reversed   Closure = "reversed"
	Restarted  Closure = "restarted"
)

// A Form says what the sizes of a change stand for, where its kind does not. The values are stored.
type Form string

// The forms. Without one, From and To are the levels before and after.
const (
	Departure Form = "departure"          // they are the means of what was expected and of what was read, since the onset
	Unsettled Form = "unsettled"          // the series has gone on moving
	AfterGap  Form = "after_gap"          // the change came while there were no readings
	Recurring Form = "recurring"          // spikes keep coming; the sizes are those of the latest
	Beyond    Form = "beyond_usual_range" // From is the high or low of most days
)

// A Decision opens, escalates or ends a series' incident.
type Decision struct {
	Open     bool
	Learned  bool // it ended although the old level did not return
	Closed   Closure
	Kind     test.Kind
	Severity Severity
	Cause    Cause
	Onset    int64
	From, To float64
	Form     Form
	Evidence []test.Finding // strongest first
}
