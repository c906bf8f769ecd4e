package detector

import (
	"time"

	"github.com/gaugewatch/gaugewatch/detector/internal/qartod"
)

// A Reading is one observation of a variable. A NaN Value means missing.
// Times are kept to the microsecond.
type Reading struct {
	Station, Variable string
	Time              time.Time
	Value             float64
	Unit              string // empty when the sender gave none
	// Maintenance marks a reading made while the sensor was being worked on. It
	// is not evaluated or learned from, and a new level after it is no shift.
	Maintenance bool
}

// An Admission says what became of a reading.
type Admission uint8

// A reading that is not Accepted is judged only against the limits. History, which is older
// than all the readings of a series that is still learning, is Accepted.
const (
	Accepted  Admission = iota
	Duplicate           // the series already has a reading at this time
	Conflict            // a duplicate with another value, which is shown in place of the first but not learned from
	Late                // older than the series' latest reading, and not a duplicate
)

// A Flag grades a reading, with QARTOD's codes.
type Flag uint8

// The flags.
const (
	Pass         Flag = 1
	NotEvaluated Flag = 2
	Suspect      Flag = 3
	Fail         Flag = 4
	Missing      Flag = 9
)

// Tests is a set of quality tests.
type Tests uint16

// String lists the tests' names, separated by spaces.
func (t Tests) String() string { return qartod.Tests(t).String() }

// A Grade is the flag of one reading, with its grounds. Every accepted reading gets one that
// is Final, a few readings after it arrived and in the order of arrival, history apart. One that
// looks suspect, bad or missing on arrival also gets a provisional grade at once.
type Grade struct {
	Reading      Reading
	Flag         Flag
	Final        bool
	Announced    Flag    // of a final grade: the flag of the provisional one, or 0
	OutlierScore float64 // higher is more likely an outlier; NaN when not evaluated
	Tests        Tests   // the tests that the reading did not pass
}

// A Kind says what sort of trouble a decision is about.
type Kind string

// The kinds.
const (
	KindOutlier       Kind = "outlier"
	KindShift         Kind = "shift"
	KindTrend         Kind = "trend"
	KindVariance      Kind = "variance"
	KindFlatline      Kind = "flatline"
	KindRange         Kind = "range"
	KindStale         Kind = "stale"
	KindMultivariate  Kind = "multivariate"
	KindTargetControl Kind = "target_control"
)

// A Severity says how urgent a decision is.
type Severity string

// The severities. Info pages nobody and is outside the false-alert budget.
const (
	Info     Severity = "info"
	Warning  Severity = "warning"
	Critical Severity = "critical"
)

// A Cause says where the trouble seems to lie. It is empty when nothing can tell.
type Cause string

// The causes.
const (
	CauseSensor Cause = "sensor"
	CauseWater  Cause = "water"
)

// A Finding is one detector's evidence: its statistic, and the threshold in
// force. Both are finite.
type Finding struct {
	Detector  string  `json:"detector"`
	Statistic float64 `json:"statistic"`
	Threshold float64 `json:"threshold"`
}

// A Topic is one of the things about a series, station or group that can be in
// trouble independently of the others.
type Topic string

// The topics, and what From and To mean in their decisions.
const (
	// TopicBehaviour is a series' statistical behaviour, under its budget. From
	// is the expected level and To the level seen; for KindVariance they are
	// standard deviations of the noise, and for KindFlatline both are the stuck value.
	TopicBehaviour Topic = "behaviour"
	// TopicLimits is a series against the operator's limits. From is the limit and To the value.
	TopicLimits Topic = "limits"
	// TopicUnit is a change of a series' unit, from Detail to Unit.
	TopicUnit Topic = "unit"
	// TopicMissing is a series whose readings still arrive, but without values.
	TopicMissing Topic = "missing"
	// TopicState is what the detectors of a level do not see in another kind of [Signal]. For KindFlatline, a state has
	// lasted too long: Detail is off, on, low or high, and From and To are its longest usual and its present length,
	// in seconds. For KindOutlier, To is a reading that such a signal should not have, and From what was expected.
	TopicState Topic = "state"
	// TopicStation is a station's variables taken together.
	TopicStation Topic = "station"
	// TopicGroup is a group's targets against its controls. From is the level
	// that the controls predict and To the level seen, at the target named in Detail.
	TopicGroup Topic = "group"
	// TopicControls is a group that goes on without the controls named in Detail.
	TopicControls Topic = "controls"
)

// The Detail of a decision on TopicBehaviour is empty, or says more of what From and To stand for.
const (
	// DetailDeparture is a series that has left what was expected. From and To are what was expected and what was read.
	DetailDeparture = "departure"
	// DetailUnsettled is a shift after which the series has gone on moving.
	DetailUnsettled = "unsettled"
	// DetailAfterGap is a change that came during a gap. From and To are the readings on either side of it.
	DetailAfterGap = "after_gap"
	// DetailRecurring is a series that keeps spiking. From and To are those of the spike that showed it.
	DetailRecurring = "recurring"
	// DetailBeyondUsualRange is a series that has passed From, which is its high or low on nearly all days.
	DetailBeyondUsualRange = "beyond_usual_range"
)

// A Decision opens, escalates or ends the trouble on one topic. It is made only
// on a change: the first active one opens, a later active one raises the
// severity or finds that the trouble is of another kind, and one that is not active ends it.
type Decision struct {
	Topic    Topic
	Station  string   // empty for a group
	Variable string   // empty for a station or a group
	Group    string   // empty for a series or a station
	Series   []string // the series concerned, as station/variable
	Active   bool
	Learned  bool    // it ended although the old level did not return, and the present one is judged against
	Closed   Closure // why, unless that level had held for long enough
	Kind     Kind
	Severity Severity
	Cause    Cause
	Time     time.Time // of the reading that caused this decision
	Onset    time.Time // the estimated start, never after Time
	From, To float64   // finite, in the sensor's units; see the topics
	Unit     string
	Detail   string
	Evidence []Finding
	Breach   Breach // for TopicLimits
	// Pass is zero unless the series has been at this Time before, because its clock was put back. It then tells the decision from an earlier one.
	Pass int
	// Signal is SignalCounter if From, To and Unit are those of a counter's rate,
	// SignalAngle if From and To are directions, and otherwise empty.
	Signal Signal
}

// Output collects what readings gave rise to. The caller may reuse it after Reset.
type Output struct {
	Grades    []Grade
	Decisions []Decision
	// Findings has an entry each time a detector crosses its threshold, whether
	// or not that led to a decision.
	Findings []Finding
	// Retracted holds readings accepted earlier that proved to be dated
	// ahead, when their series went on from an earlier time.
	Retracted []Reading

	// FlaggedOnly, which the caller sets, leaves out the grades of readings that
	// were never suspect, failed or missing. That saves working out their outlier scores.
	FlaggedOnly bool
}

// Reset empties o and keeps its memory and FlaggedOnly.
func (o *Output) Reset() {
	o.Grades, o.Decisions, o.Findings, o.Retracted = o.Grades[:0], o.Decisions[:0], o.Findings[:0], o.Retracted[:0]
}
