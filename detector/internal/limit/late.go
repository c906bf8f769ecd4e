package limit

import (
	"fmt"
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

const (
	// lateKept is for how many readings in order a series waits for more that are not.
	lateKept = 48

	// A clock that was reset gives dates further back than resetJump. They then move on at about
	// the pace at which they arrive, give or take one upload, whereas history is loaded far faster.
	resetJump     = 10 * expect.Year
	longestUpload = expect.Day
	loadingSpeed  = 2
	// Readings that keep this pace from the start are taken for misdated from wrongClock back.
	wrongClock = 7 * expect.Day
)

// late follows the readings that are not in order: a logger's buffer, sent oldest or
// newest first, revisions, or what a logger sends while its clock is wrong.
type late struct {
	previous      int64 // the time of the one that arrived last
	previousLevel Level // the highest that it was beyond, or inside
	gap           int64 // between it and the one before
	start         int64 // the time of the first since their dates last jumped by years
	startArrived  int64
	idle          int   // readings in order since
	inside        spans // when they were inside the limits, which shows where a breach that arrives afterwards ended

	levels, rate stretch
	window       window
}

// Levels of a reading that is beyond no limit.
const (
	inside   Level = -1
	unjudged Level = -2 // it is missing, or the limits do not apply
)

// A place is a reading's time, and how it stands to the one that arrived before it.
type place struct {
	time, previous int64
	step           int64 // between neighbouring readings
}

// reach is how far away the next reading may be.
func (p place) reach() int64 { return p.step + p.step/2 }

// incidentReach is how far apart two readings of one incident may be. As for
// readings in order, it takes readingsWellInside others to part them.
func (p place) incidentReach() int64 { return readingsWellInside*p.step + p.step/2 }

func (p place) followsPrevious() bool {
	return p.time != p.previous && span{p.time, p.time}.widened(p.incidentReach()).holds(p.previous)
}

func (p place) forwards() bool { return p.followsPrevious() && p.time > p.previous }

func (w *Watch) judgeLate(r *Reading, condition State, series Series, out *Result) {
	if w.late == nil {
		w.late = &late{previous: r.Time, previousLevel: unjudged, start: r.Time, startArrived: r.Arrived}
	}
	l := w.late
	at := l.place(r)
	if r.Source == Late {
		r.Source = w.lateSource(r)
	}
	level := w.levelOf(r.Value, condition)
	if f, found := w.findLevel(r, condition, at); found {
		w.extend(&l.levels, &f, at, out)
		for each := range f.level + 1 {
			w.records[each].report(f.runs[each], &l.levels, at)
		}
		if i, _ := l.inside.meeting(span{l.levels.last + 1, l.levels.last + 1}); i < len(l.inside) {
			l.levels.noteInside(l.inside[i].first, at)
		}
		if next, ok := neighbour(series, l.levels.last, at.reach()); ok && w.levelOf(next.value, On) == inside {
			l.levels.noteInside(next.time, at)
		}
	} else {
		l.levels.pass(at, level == inside, level == inside && w.Rules.wellInside(Warning, l.levels.outer, r), w.Rules.Deadband != nil, out)
	}
	if level == inside {
		run, _ := l.inside.join(span{r.Time, r.Time}, at.reach())
		l.inside.add(run)
	}
	if w.Rules.Per > 0 {
		w.judgeLateRate(r, condition, at, series, out)
	}
	if r.Source == Late && (l.levels.open || l.rate.open) && w.closesGap(at, series) {
		l.levels.end(out)
		l.rate.end(out)
	}
	l.previous, l.previousLevel, l.idle = r.Time, level, 0
}

// place takes the series' cadence for the step, unless these readings show a regular one of their own.
func (l *late) place(r *Reading) place {
	gap, step := max(r.Time-l.previous, l.previous-r.Time), r.Cadence
	if step == 0 || gap > 0 && gap == l.gap && gap <= max(step, expect.Hour) {
		step = gap
	}
	if l.gap = gap; gap > 2*expect.Year {
		l.start, l.startArrived = r.Time, r.Arrived
	}
	return place{time: r.Time, previous: l.previous, step: min(step, expect.Year)}
}

// lateSource tells apart readings that fill a gap, history, and those of a clock that was reset.
func (w *Watch) lateSource(r *Reading) Source {
	moved, waited := max(r.Time-w.late.start, w.late.start-r.Time), max(r.Arrived-w.late.startArrived, 0)
	behind, early := max(w.latest, r.Time)-r.Time, r.Time < w.first
	switch {
	case (early || w.first == math.MinInt64) && behind > resetJump && moved <= loadingSpeed*waited+longestUpload,
		early && behind > wrongClock && moved > 0 && moved <= loadingSpeed*waited:
		return Misdated
	case early:
		return History
	}
	return Late
}

func (w *Watch) levelOf(value float64, condition State) Level {
	for _, level := range []Level{Critical, Warning} {
		if _, beyond := w.Rules.crossed(level, value, condition); beyond {
			return level
		}
	}
	if math.IsNaN(value) || condition == Off {
		return unjudged
	}
	return inside
}

// findLevel reports whether a reading shows a breach that is in no incident yet.
func (w *Watch) findLevel(r *Reading, condition State, at place) (f finding, found bool) {
	f = finding{span: span{r.Time, r.Time}, value: r.Value, source: r.Source}
	for level := range levelCount {
		f.runs[level] = span{r.Time, r.Time}
		b, beyond := w.Rules.crossed(level, r.Value, condition)
		if level == Warning {
			f.outer = b
		}
		if !beyond {
			break
		}
		run, isNew := w.records[level].take(r.Source, at, w.late.previousLevel >= level, w.Rules.delay(b))
		if isNew {
			f.level, f.bound, f.span, f.runs[level], found = level, b, f.union(run), run, true
		}
	}
	f.unconfirmed = condition == Unknown && f.name != SensorRange
	return f, found
}

// take notes a reading that is beyond the limit, as the one that arrived before it may have been.
// It returns the run of such readings that it belongs to, if that is to be reported.
func (r *record) take(source Source, at place, previousBeyond bool, delay int64) (run span, isNew bool) {
	run = span{at.time, at.time}
	if source == Same || source != Misdated && r.reported.holds(at.time) {
		return run, false
	}
	if delay == 0 {
		return run, true
	}
	if previousBeyond && at.followsPrevious() {
		run = run.union(span{at.previous, at.previous})
	}
	run, _ = r.short.join(run, at.reach())
	r.short.add(run)
	_, continues := r.reported.join(run, at.reach())
	return run, continues || run.last-run.first >= delay
}

// report notes that a run lies in an incident. A wrong clock may give the same dates again, so those are not noted.
func (r *record) report(run span, s *stretch, at place) {
	if s.source != Misdated {
		run, _ = r.reported.join(run, at.reach())
		r.reported.add(span{max(run.first, s.first), min(run.last, s.last)})
	}
}

// extend adds a finding to a stretch, which it first ends if that is elsewhere.
func (w *Watch) extend(s *stretch, f *finding, at place, out *Result) {
	if s.open && s.near(f.span, at) {
		s.grow(f, out)
		return
	}
	s.end(out)
	// The key rests on the reading that arrived first, so it does not depend on when the incident is announced.
	key := fmt.Sprintf("%s %d %v", f.name, at.time, f.value)
	if f.source == Misdated {
		w.serial++
		key += fmt.Sprint(" ", w.serial)
	}
	if s.begin(f, key); f.source == Misdated || at.forwards() {
		s.release(out)
	}
}

// judgeLateRate has no delay, since a change can be followed only through readings that come in order.
func (w *Watch) judgeLateRate(r *Reading, condition State, at place, series Series, out *Result) {
	l, p := w.late, point{r.Time, r.Value}
	if condition == Off {
		l.window = l.window[:0]
	}
	if condition == Off || math.IsNaN(r.Value) || w.Rules.impossible(r.Value) {
		l.rate.pass(at, false, false, false, out)
		return
	}
	c, tooFast := l.window.tooFast(p, &w.Rules)
	l.window.add(p, w.Rules.Per)
	if !tooFast && r.Source != Same && w.Rules.While.Variable == "" { // the condition of the others is not kept
		var recent window
		for time, value := range series.Recent() {
			if max(time-p.time, p.time-time) <= max(w.Rules.Per, at.reach()) {
				recent = append(recent, point{time, value})
			}
		}
		c, tooFast = recent.tooFast(p, &w.Rules)
	}
	var run span
	isNew := false
	if tooFast {
		run, isNew = w.rateRecord.take(r.Source, place{time: c.to.time}, false, 0)
	}
	if !isNew {
		l.rate.pass(at, !tooFast, !tooFast, false, out)
		return
	}
	f := finding{
		span: run, bound: bound{name: Rate, limit: w.Rules.Rate}, value: c.size(), within: c.to.time - c.from.time,
		source: r.Source, unconfirmed: condition == Unknown,
	}
	f.runs[Warning] = run
	w.extend(&l.rate, &f, at, out)
	w.rateRecord.report(run, &l.rate, at)
}

// neighbour returns the series' nearest recent reading within reach after a time, or before it if reach is negative.
func neighbour(series Series, time, reach int64) (found point, ok bool) {
	for other, value := range series.Recent() {
		if other > time && other <= time+reach && !ok || other < time && other >= time+reach {
			found, ok = point{other, value}, true
		}
	}
	return found, ok
}

// closesGap reports whether a buffer has met the readings on the far side of its gap, and those are inside the limits.
func (w *Watch) closesGap(at place, series Series) bool {
	if !at.followsPrevious() {
		return false
	}
	reach := at.reach()
	if !at.forwards() {
		reach = -reach
	}
	next, ok := neighbour(series, at.time, reach)
	return ok && w.levelOf(next.value, On) == inside
}

// passLate takes a reading in order, which shows that others may have stopped coming.
func (w *Watch) passLate(r *Reading, condition State, out *Result) {
	l := w.late
	if w.levelOf(r.Value, condition) == inside {
		l.levels.noteInside(r.Time, place{step: min(r.Cadence, expect.Year)})
	}
	l.levels.passInOrder(out)
	l.rate.passInOrder(out)
	if l.idle++; l.idle >= lateKept {
		w.late = nil
	}
}
