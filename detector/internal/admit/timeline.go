package admit

import (
	"slices"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
)

// mostRuns bounds a timeline. A regular series uses one run for each gap, and
// one with irregular times a run for every two readings.
const mostRuns = 128

// A timeline remembers at which times a series had readings, so that a repeat
// can be told from a late reading long after it has left the window.
type timeline struct{ runs []run }

// A run is evenly spaced times.
type run struct{ first, last, step int64 }

func (t *timeline) empty() bool { return len(t.runs) == 0 }

func (t *timeline) latest() int64 { return t.runs[len(t.runs)-1].last }

// add takes a time after the latest.
func (t *timeline) add(time int64) {
	if !t.empty() {
		if r := &t.runs[len(t.runs)-1]; r.step == 0 || r.step == time-r.last {
			r.step, r.last = time-r.last, time
			return
		}
	}
	if len(t.runs) == mostRuns {
		t.runs = slices.Delete(t.runs, 0, 1)
	}
	t.runs = append(t.runs, run{first: time, last: time})
}

func (t *timeline) holds(time int64) bool {
	for _, r := range slices.Backward(t.runs) {
		if time >= r.first {
			return time == r.first || time <= r.last && r.step > 0 && (time-r.first)%r.step == 0
		}
	}
	return false
}

// cutAt drops the times from the given one on.
func (t *timeline) cutAt(time int64) {
	t.runs = slices.DeleteFunc(t.runs, func(r run) bool { return r.first >= time })
	if !t.empty() && t.latest() >= time {
		r := &t.runs[len(t.runs)-1]
		r.last = r.first + (time-1-r.first)/r.step*r.step
	}
}

// prepend replaces the times before until with those of earlier, as far as there is room.
func (t *timeline) prepend(earlier *timeline, until int64) {
	later := slices.DeleteFunc(t.runs, func(r run) bool { return r.last < until })
	if len(later) > 0 && later[0].first < until {
		r := &later[0]
		r.first = r.last - (r.last-until)/r.step*r.step
	}
	runs := slices.Concat(earlier.runs, later)
	t.runs = runs[max(len(runs)-mostRuns, 0):]
}

func (t *timeline) code(c *codec.Coder) {
	codec.List(c, &t.runs, func(r *run) { c.Int64(&r.first, &r.last, &r.step) })
	c.Check(len(t.runs) <= mostRuns, "too many runs of times")
}
