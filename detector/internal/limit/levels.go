package limit

import "math"

// An alarm follows readings in order against the limits at one level.
type alarm struct {
	bound        // that the latest reading beyond it crossed
	beyond bool  // the latest reading was
	since  int64 // the first of those in a row
	active bool
	from   int64 // since, when it became active

	wellInside, justInside int
}

// levels is the incident for readings in order that are too low or too high.
type levels struct {
	alarms [levelCount]alarm
	open   bool
	level  Level // the highest that was announced
	onset  int64
	value  float64 // of the latest reading
	moved  bool    // a limit was changed while it was open
}

func (w *Watch) judgeLevels(r *Reading, condition State, out *Result) {
	l := &w.levels
	l.value = r.Value
	ending, wasCritical := Recovered, l.alarms[Critical].active
	var beyond bool
	for level := range levelCount {
		a := &l.alarms[level]
		if b, crossed := w.Rules.crossed(level, r.Value, condition); crossed {
			a.raise(b, r.Time, w.Rules.delay(b), &w.records[level])
			beyond = true
			continue
		}
		switch a.beyond = false; {
		case !a.active:
		case condition == Off && a.name != SensorRange:
			a.active, ending = false, ConditionEnded
		default:
			a.active = !a.cleared(w.Rules.wellInside(level, a.bound, r), w.Rules.Deadband != nil)
		}
	}
	if l.open && beyond && r.Time < l.onset {
		l.end(r.Time, ClockWentBack, out)
	}
	switch level, active := l.highest(); {
	case !active:
		l.end(r.Time, ending, out)
	case !l.open:
		l.open, l.level, l.moved = true, level, false
		l.onset = min(l.alarms[Warning].since, l.alarms[level].since, r.Time)
		l.announce(r, condition, false, out)
		if r.Source == Revised {
			w.serial++
			out.Breaches[len(out.Breaches)-1].Serial = w.serial
		}
	case level == Critical && !wasCritical:
		again := l.level == Critical
		l.level = Critical
		l.announce(r, condition, again, out)
	}
}

// raise takes a reading that is beyond the limit.
func (a *alarm) raise(b bound, now, delay int64, record *record) {
	if !a.beyond || now < a.since {
		a.since = now
	}
	a.bound, a.beyond, a.wellInside, a.justInside = b, true, 0, 0
	if !a.active || now < a.from {
		a.from = a.since
	}
	if a.active = a.active || now-a.since >= delay; a.active {
		record.reported.add(span{a.from, now})
	} else {
		record.short.add(span{a.since, now})
	}
}

// cleared takes a reading that is inside the limit, and reports whether that ends the alarm.
func (a *alarm) cleared(wellInside, deadband bool) bool {
	if deadband {
		return wellInside
	}
	a.justInside++
	if a.wellInside++; !wellInside {
		a.wellInside = 0
	}
	return a.wellInside >= readingsWellInside || a.justInside >= readingsJustInside
}

func (l *levels) highest() (level Level, active bool) {
	if l.alarms[Critical].active {
		return Critical, true
	}
	return Warning, l.alarms[Warning].active
}

func (l *levels) breach(now int64) Breach {
	a := &l.alarms[l.level]
	return Breach{Open: l.open, Level: l.level, Name: a.name, Limit: a.limit, Value: l.value, Time: now, Onset: l.onset, Since: min(a.since, now)}
}

func (l *levels) announce(r *Reading, condition State, again bool, out *Result) {
	b := l.breach(r.Time)
	b.Again, b.Source, b.Unconfirmed = again, r.Source, condition == Unknown && b.Name != SensorRange
	out.Breaches = append(out.Breaches, b)
}

func (l *levels) end(now int64, ending Ending, out *Result) {
	if !l.open {
		return
	}
	l.open = false
	b := l.breach(now)
	if b.Ending = ending; ending == Recovered && l.moved {
		b.Ending = RecoveredMoved
	}
	out.Breaches = append(out.Breaches, b)
}

func (w *Watch) reviewLevels(now int64, latest float64, out *Result) {
	l := &w.levels
	if !math.IsNaN(latest) {
		l.value = latest
	}
	for level := range levelCount {
		a := &l.alarms[level]
		if !a.active && !a.beyond || w.Rules.has(level, a.bound) {
			continue
		}
		l.moved = true
		if b, beyond := w.Rules.crossed(level, l.value, On); beyond {
			a.bound = b
		} else {
			a.active, a.beyond = false, false
		}
	}
	if _, active := l.highest(); !active {
		l.end(now, LimitChanged, out)
	}
}
