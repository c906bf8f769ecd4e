// Package limit judges readings against the operator's limits and the sensor's
// range. That needs no statistics, and is outside the false-alert budget.
//
// Readings that are in order show the present state of a series. Others show
// what happened at another time, and may come in any order. Each of the two has
// one incident for levels and one for the rate, so that none hides another.
package limit

import (
	"cmp"
	"iter"
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/admit"
)

// A Source says how a reading stands to the others of its series. The values are stored.
type Source string

// The sources.
const (
	InOrder  Source = ""
	Late     Source = "late"     // it fills a gap
	History  Source = "history"  // it is late, and from before the series' first reading
	Revised  Source = "revised"  // it replaces another value
	Repeated Source = "repeated" // its time has had a reading, whose value is no longer known
	Same     Source = "same"     // it repeats a reading exactly
	Misdated Source = "misdated"
)

// A Reading is what a [Watch] takes. Times are Unix microseconds.
type Reading struct {
	Time     int64
	Value    float64 // NaN when missing
	Source   Source
	Arrived  int64   // 0 when unknown
	Cadence  int64   // the series' usual step, or 0 until it is known
	Movement float64 // the usual size of a change between its readings
}

// Series is what a Watch may ask about the series that it belongs to.
type Series interface {
	// Recent yields the times and values of its latest readings in order.
	Recent() iter.Seq2[int64, float64]
	// ConditionHistory returns nil if the variable that its condition names has never reported.
	ConditionHistory() *ConditionHistory
}

// An Ending says why an incident ended.
type Ending string

// The endings.
const (
	Recovered       Ending = ""
	RecoveredMoved  Ending = "recovered_moved"   // inside limits that are not those that it opened under
	LimitChanged    Ending = "limit_changed"     // the config no longer makes it a breach
	ConditionEnded  Ending = "condition_ended"   // the limits stopped applying
	ClockWentBack   Ending = "clock_went_back"   // it goes on in an incident with an earlier onset
	NoFurtherRecord Ending = "no_further_record" // no reading shows when it ended
)

// A Breach opens, escalates or ends an incident.
type Breach struct {
	Open         bool
	Again        bool // it had eased to a warning, and is critical again
	Level        Level
	Name         Name
	Limit, Value float64 // for a rate, Value is the change
	Within       int64   // the time that this change took
	Time, Onset  int64
	Since        int64 // when readings went beyond this limit
	Source       Source
	Key          string // of an incident that is not InOrder: what tells it from others
	Serial       int    // of one that a revision of the latest reading opened, which may happen again
	Unconfirmed  bool   // the condition was not known, and was taken to hold
	Ending       Ending
}

// A Regrade says that a reading's condition has become known, and changes how it is to be flagged.
type Regrade struct {
	Time   int64
	Status admit.Status
}

// Result collects what a Watch finds.
type Result struct {
	Breaches []Breach
	Regrades []Regrade
}

// A Watch follows the limits of one series.
type Watch struct {
	Rules Rules

	first, latest int64 // the times of readings in order; first is MinInt64 if the series is older than its Watch
	firstArrival  int64
	// lastBeyond is the time of the latest such reading that was beyond a critical limit, whether or not that applied.
	lastBeyond int64
	levels     levels
	queue      []queued
	late       *late // nil unless readings have lately come out of order
	rate       rate

	records    [levelCount]record
	rateRecord record
	serial     int // counts the incidents whose times may be those of an earlier one
}

// NewWatch returns a Watch for a series that has had no reading.
func NewWatch(rules Rules) *Watch {
	return &Watch{Rules: rules, first: math.MaxInt64, latest: math.MinInt64, lastBeyond: math.MinInt64}
}

// Check takes a reading, and returns what its value is good for.
func (w *Watch) Check(r Reading, series Series, out *Result) admit.Status {
	if r.Source == InOrder {
		w.first, w.firstArrival = min(w.first, r.Time), cmp.Or(w.firstArrival, r.Arrived)
		if _, beyond := w.Rules.crossed(Critical, r.Value, On); beyond {
			w.lastBeyond = r.Time
		} else if r.Time <= w.lastBeyond {
			w.lastBeyond = math.MinInt64
		}
	}
	if w.Rules.While.Variable != "" {
		return w.enqueue(&r, series, out)
	}
	w.judge(&r, On, series, out)
	return w.status(r.Value, On)
}

func (w *Watch) status(value float64, condition State) admit.Status {
	b, beyond := w.Rules.crossed(Critical, value, condition)
	switch {
	case math.IsNaN(value):
		return admit.Missing
	case b.name == SensorRange:
		return admit.Impossible
	case beyond:
		return admit.OutsideLimits
	case condition == Off:
		if _, beyond := w.Rules.crossed(Warning, value, On); beyond {
			return admit.Exempt
		}
	}
	return admit.Usable
}

// judge takes a reading whose condition is as well known as it will be.
func (w *Watch) judge(r *Reading, condition State, series Series, out *Result) {
	revisesLatest := r.Source == Revised && r.Time == w.latest
	if r.Source != InOrder && !revisesLatest {
		w.judgeLate(r, condition, series, out)
		return
	}
	if w.late != nil {
		w.passLate(r, condition, out)
	}
	if r.Time <= w.latest && !revisesLatest { // a wrong date was taken back, so those times will come again
		w.records[Warning].forgetFrom(r.Time)
		w.records[Critical].forgetFrom(r.Time)
		w.rateRecord.forgetFrom(r.Time)
	}
	if w.latest = r.Time; math.IsNaN(r.Value) {
		return
	}
	w.judgeLevels(r, condition, out)
	if w.Rules.Per > 0 {
		w.judgeRate(r, condition, out)
	}
}

// Breached reports whether the limits answer for the series' state at the given time, so that a
// statistical incident would repeat them, or go round their delay or their condition.
func (w *Watch) Breached(now int64) bool {
	// Under a condition, the incident may be behind the readings, by an amount that depends on the clock.
	return w != nil && (w.lastBeyond == now || w.Rules.While.Variable == "" && w.levels.alarms[Critical].active)
}

// LastBeyond returns the time of the latest reading in order that was beyond a critical limit.
func (w *Watch) LastBeyond() int64 {
	if w == nil {
		return math.MinInt64
	}
	return w.lastBeyond
}

// FirstArrival returns when the first reading in order arrived, or 0.
func (w *Watch) FirstArrival() int64 {
	if w == nil {
		return 0
	}
	return w.firstArrival
}

// Detach keeps the next reading from being compared with earlier ones, as after a recalibration.
func (w *Watch) Detach() {
	if w != nil {
		w.rate.window = w.rate.window[:0]
		w.rate.beyond = false
	}
}

// Review ends the incidents that new rules leave no ground for. latest is the series' latest value.
func (w *Watch) Review(now int64, latest float64, series Series, out *Result) {
	if w.Rules.While.Variable == "" {
		w.drain(len(w.queue), series, out)
	}
	w.reviewLevels(now, latest, out)
	if w.Rules.Per == 0 {
		w.rate.end(now, LimitChanged, out)
		w.rate = rate{}
	}
	if w.late != nil && w.Rules.None() {
		w.late.levels.end(out)
		w.late.rate.end(out)
	}
}
