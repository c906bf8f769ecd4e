package detector

import (
	"time"

	"github.com/gaugewatch/gaugewatch/detector/internal/limit"
)

// A Breach is what a decision on TopicLimits adds. A series may have four such incidents
// at once: for its levels and for its rate, each in readings that are in order and in others.
type Breach struct {
	// Limit is the config's key for it: low, high, warn_low, warn_high, rate or sensor_range.
	Limit string
	// Since is when readings went beyond that limit. After a warning, it is later than the onset.
	Since time.Time
	// For a rate, From is the most that is allowed Per that long, and To is a change Within that long.
	Per, Within time.Duration
	// Found is empty for readings that came in order.
	Found Found
	// Key is set, and tells the incident from all others of its series, when it does not describe the
	// series' present state. The onset of such an incident moves back if earlier readings show the breach too.
	Key string
	// Serial, unless it is 0, tells apart incidents that revisions of the latest reading opened at one time.
	Serial int
	// Again marks a critical incident that had eased to a warning, and is critical again.
	Again bool
	// Condition is the variable that says when the limits apply, and Assumed that it had no usable reading.
	Condition string
	Assumed   bool
	// Moved says that the limits were changed while the incident was open.
	Moved bool
}

// LimitRate is the Breach.Limit of a rate, and LimitSensorRange that of a sensor's range.
const (
	LimitRate        = string(limit.Rate)
	LimitSensorRange = string(limit.SensorRange)
)

// Found says in what sort of readings a breach was found.
type Found string

// The sorts.
const (
	FoundLate     = Found(limit.Late)     // they fill a gap
	FoundHistory  = Found(limit.History)  // they are late, and from before the series' first reading
	FoundRevised  = Found(limit.Revised)  // they replace other values
	FoundRepeated = Found(limit.Repeated) // they were sent again, and the first values are no longer known
	FoundMisdated = Found(limit.Misdated) // their dates cannot be believed
)

// The closures of an incident on TopicLimits.
const (
	ClosedLimitChanged    = Closure(limit.LimitChanged)    // under new settings it is no breach
	ClosedConditionEnded  = Closure(limit.ConditionEnded)  // the limits stopped applying
	ClosedClockWentBack   = Closure(limit.ClockWentBack)   // it goes on in an incident with an earlier onset
	ClosedNoFurtherRecord = Closure(limit.NoFurtherRecord) // it is in late readings, and none of them shows its end
)

func (s *series) reportBreach(b *limit.Breach, out *Output) {
	d := s.decision(TopicLimits, b.Time, b.Onset)
	d.Active, d.Kind, d.Severity, d.From, d.To = b.Open, KindRange, Warning, b.Limit, b.Value
	d.Breach = Breach{
		Limit: string(b.Name), Since: timeAt(b.Since), Found: Found(b.Source), Key: b.Key, Serial: b.Serial, Again: b.Again,
		Condition: s.limits.Rules.While.Variable, Assumed: b.Unconfirmed, Moved: b.Ending == limit.RecoveredMoved,
	}
	if b.Name == limit.Rate {
		d.Breach.Per, d.Breach.Within = durationOf(float64(s.limits.Rules.Per)), durationOf(float64(b.Within))
	}
	if b.Level == limit.Critical {
		d.Severity = Critical
	}
	if !d.Breach.Moved {
		d.Closed = Closure(b.Ending)
	}
	if b.Open {
		if b.Name == limit.SensorRange {
			d.Cause = CauseSensor
		}
		d.Evidence = []Finding{{Detector: "limits", Statistic: b.Value, Threshold: b.Limit}}
		out.Findings = append(out.Findings, d.Evidence...)
	}
	out.Decisions = append(out.Decisions, d)
}
