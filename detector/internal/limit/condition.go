package limit

import (
	"math"
	"slices"
	"sort"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

const (
	// mostPeriods bounds a history. A regular series uses one for each change of state, and each gap.
	mostPeriods = 512
	// A variable that reports regularly is taken to be silent after this many intervals, and at least an hour.
	silentIntervals = 12
	// Readings of one scan are at most this far apart, and at most this part of an interval.
	longestScan, scanParts = expect.Hour / 3600, 10
)

// A Condition says that another variable of the station lies between two values, which may be infinite.
type Condition struct {
	Variable     string // empty when there is no condition
	Above, Below float64
}

// A State says whether a condition holds. Limits apply unless it is Off.
type State int

// The states.
const (
	Unknown State = iota
	On
	Off
	states
)

// A ConditionHistory remembers when a condition held, from readings in any order.
type ConditionHistory struct {
	Condition Condition

	periods []period // in order of time
	step    int64    // the variable's cadence
	regular bool     // it has repeated that the condition is off, so it does not report changes alone
	inOrder int      // readings so far
}

// A period is readings in one state, with none lacking between them.
type period struct {
	span
	state State
}

// Add takes a reading of the condition's variable. Its value is NaN if it cannot be used.
func (h *ConditionHistory) Add(r Reading) {
	state := Off
	if math.IsNaN(r.Value) {
		state = Unknown
	} else if r.Value > h.Condition.Above && r.Value < h.Condition.Below {
		state = On
	}
	if h.step = min(r.Cadence, expect.Year); r.Source == InOrder {
		h.inOrder++
	}
	i, added := h.after(r.Time), period{span{r.Time, r.Time}, state}
	if i > 0 && h.periods[i-1].holds(r.Time) {
		i = h.split(i-1, r.Time)
	}
	from, to := i, i
	if i > 0 && h.periods[i-1].state == state && h.adjoin(h.periods[i-1].last, r.Time) {
		from, added.first = i-1, h.periods[i-1].first
	}
	if i < len(h.periods) && h.periods[i].state == state && h.adjoin(r.Time, h.periods[i].first) {
		to, added.last = i+1, h.periods[i].last
	}
	h.regular = h.regular || state == Off && added.first < added.last
	h.periods = makeRoom(slices.Replace(h.periods, from, to, added), from, mostPeriods)
}

// after returns the place of the first period that begins after a time.
func (h *ConditionHistory) after(time int64) int {
	return sort.Search(len(h.periods), func(i int) bool { return h.periods[i].first > time })
}

func (h *ConditionHistory) adjoin(earlier, later int64) bool {
	return later-earlier <= place{step: h.step}.reach()
}

// split takes a time out of period i, and returns the place between what is left of it.
func (h *ConditionHistory) split(i int, time int64) int {
	p := h.periods[i]
	h.periods = slices.Delete(h.periods, i, i+1)
	if p.last > time {
		h.periods = slices.Insert(h.periods, i, period{span{min(time+max(h.step, 1), p.last), p.last}, p.state})
	}
	if p.first < time {
		h.periods = slices.Insert(h.periods, i, period{span{p.first, time - 1}, p.state})
		i++
	}
	for len(h.periods) > mostPeriods && i > 0 {
		h.periods, i = slices.Delete(h.periods, 0, 1), i-1
	}
	return i
}

// At returns the state at a time, which is that of the latest reading up to then.
// It is certain unless a reading that is still to come may change it.
func (h *ConditionHistory) At(time int64) (state State, certain bool) {
	if h == nil {
		return Unknown, false
	}
	i := h.after(time)
	if i == 0 {
		return Unknown, false
	}
	p := h.periods[i-1]
	if i < len(h.periods) && h.periods[i].state == Off && h.sameScan(p.last, time, h.periods[i].first) {
		return Off, true
	}
	if h.regular && time-p.last > max(silentIntervals*h.step, expect.Hour) {
		return Unknown, false
	}
	return p.state, time <= p.last || i < len(h.periods) && h.adjoin(p.last, h.periods[i].first)
}

// sameScan reports whether a time belongs with the variable's next reading rather than its previous one.
// A device that sends its variables one by one, without times, has them dated moments apart.
func (h *ConditionHistory) sameScan(previous, time, next int64) bool {
	return next-time <= min(longestScan, h.step/scanParts, time-previous)
}

func (h *ConditionHistory) count() int {
	if h == nil {
		return 0
	}
	return h.inOrder
}

// passed reports whether the variable has gone on beyond a time, since it had had the given number of readings.
func (h *ConditionHistory) passed(time int64, count int) bool {
	return h.count()-count >= readingsWellInside && len(h.periods) > 0 && h.periods[len(h.periods)-1].last >= time
}
