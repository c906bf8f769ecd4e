package limit

import (
	"math"
	"slices"

	"github.com/gaugewatch/gaugewatch/detector/internal/admit"
)

const (
	// longestWait is how long anything waits for readings that may be on their way, in microseconds.
	longestWait = 2e6
	// mostQueued bounds the readings that wait for their condition. The oldest is judged on what is known.
	mostQueued = 4096
)

// A timer runs from when it is first asked. It is not stored, so a restart begins it again.
type timer struct {
	running bool
	started int64
}

func (t *timer) expired(now int64) bool {
	if !t.running || now < t.started {
		*t = timer{true, now}
	}
	return now-t.started >= longestWait
}

// A queued reading waits for its condition, whose reading for the same time often comes just after it.
type queued struct {
	Reading
	status admit.Status // by what was known when it came
	count  int          // of the condition's readings by then
	timer  timer
}

// enqueue takes a reading under a condition, and returns its status by what is known so far.
func (w *Watch) enqueue(r *Reading, series Series, out *Result) admit.Status {
	history := series.ConditionHistory()
	state, certain := history.At(r.Time)
	status := w.status(r.Value, state)
	// It may be the first reading with the pump off, which would look like a fault to the detectors.
	switch b, beyond := w.Rules.crossed(Warning, r.Value, On); {
	case certain || !beyond:
	case status == admit.OutsideLimits:
		status = admit.Unconfirmed
	case status == admit.Usable && (b.lower && w.Rules.Critical.Low == nil || !b.lower && w.Rules.Critical.High == nil):
		status = admit.Exempt
	}
	w.queue = append(w.queue, queued{Reading: *r, status: status, count: history.count()})
	w.drain(len(w.queue)-mostQueued, series, out)
	return status
}

// Resume judges the readings whose condition has become known.
func (w *Watch) Resume(series Series, out *Result) { w.drain(0, series, out) }

// drain judges that many of the queued readings, and then those that need not wait.
func (w *Watch) drain(forced int, series Series, out *Result) {
	if len(w.queue) == 0 {
		return
	}
	history, done := series.ConditionHistory(), 0
	for ; done < len(w.queue); done++ {
		q := &w.queue[done]
		state, certain := history.At(q.Time)
		if w.Rules.While.Variable == "" {
			state = On
		}
		if done >= forced && !certain && w.needsCondition(&q.Reading) && !history.passed(q.Time, q.count) {
			break
		}
		if status := w.status(q.Value, state); status != q.status && q.Source == InOrder {
			out.Regrades = append(out.Regrades, Regrade{q.Time, status})
		}
		w.judge(&q.Reading, state, series, out)
	}
	switch {
	case done < len(w.queue):
		w.queue = w.queue[done:]
	case cap(w.queue) > 1:
		w.queue = nil
	default:
		w.queue = w.queue[:0]
	}
}

// needsCondition reports whether the condition makes any difference to a reading.
func (w *Watch) needsCondition(r *Reading) bool {
	if math.IsNaN(r.Value) || w.Rules.impossible(r.Value) {
		return false
	}
	return w.Rules.Per > 0 || w.levels.open || w.late != nil && w.late.levels.open || w.levelOf(r.Value, On) != inside
}

// Waiting reports whether anything is waiting for further readings.
func (w *Watch) Waiting() bool {
	return w != nil && (len(w.queue) > 0 || w.late != nil && (w.late.levels.held || w.late.rate.held))
}

// Tick stops waiting for readings that have not come in time, and reports whether that changed anything.
func (w *Watch) Tick(now int64, series Series, out *Result) bool {
	expired := 0
	for i := range w.queue {
		if w.queue[i].timer.expired(now) {
			expired = i + 1
		}
	}
	overdue := func(s *stretch) bool { return s.held && s.timer.expired(now) }
	if expired == 0 && (w.late == nil || !slices.ContainsFunc([]*stretch{&w.late.levels, &w.late.rate}, overdue)) {
		return false
	}
	w.drain(expired, series, out)
	if len(w.queue) == 0 || expired == 0 {
		w.releaseHeld(out)
	}
	return true
}

// Finish stops waiting, at the end of a record.
func (w *Watch) Finish(series Series, out *Result) {
	w.drain(len(w.queue), series, out)
	w.releaseHeld(out)
}

func (w *Watch) releaseHeld(out *Result) {
	if w.late != nil {
		w.late.levels.release(out)
		w.late.rate.release(out)
	}
}
