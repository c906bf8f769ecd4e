package engine

import (
	"encoding/binary"
	"time"
)

// This file judges a logger's clock, by comparing the dates of a series' readings
// with their arrivals. Times and spans are in microseconds.
const (
	oneSecond = int64(time.Second / time.Microsecond)
	oneMinute = 60 * oneSecond
	oneHour   = 60 * oneMinute
	oneYear   = 365 * oneDay

	// fewestMisdated readings in a row show a wrong clock. Fewer are strays.
	fewestMisdated = 3
	// A clock that is less than leastAhead fast, or leastBehind slow, has only drifted.
	leastAhead, leastBehind = 20 * oneMinute, oneMinute
	// clockSettle lets a burst of readings end before it is judged.
	clockSettle = 2 * oneSecond
	// A record is loaded at more than slowestLoad readings a second.
	slowestLoad = 2
	// A clock that has lost its time starts again from a date that is over resetAge ago, or from a New Year's Day.
	resetAge = 10 * oneYear
	// Nobody loads a history that is resetAgeRatio times as old as it is long: under three weeks from 2000, say.
	resetAgeRatio = 500
)

// A stamp is a reading's own time, and when the stream stored it.
type stamp struct{ time, stored int64 }

// lag is negative for a reading that is dated after its arrival.
func (s stamp) lag() int64 { return s.stored - s.time }

// keepsPace reports whether about as much time passed between two readings' arrivals as between their dates.
func (s stamp) keepsPace(earlier stamp) bool {
	step, wait := s.time-earlier.time, s.stored-earlier.stored
	return wait > 0 && 3*step >= 2*wait && 2*step <= 3*wait
}

// startsUpload is false for a reading that came much faster than it was taken.
func (s stamp) startsUpload(earlier stamp) bool {
	return s.stored-earlier.stored > (s.time-earlier.time)/2
}

// dating is what a series remembers while its readings are not simply the newest and on time.
type dating struct {
	last  stamp // the latest reading
	heard int64 // the latest arrival of a reading that was of use, but not the newest

	// The readings in a row that were dated ahead, and the arrival of the first.
	ahead, aheadSince int64
	run               oldRun

	// The verdict, which Tick reaches and readings take back.
	wrongLag   int64 // the lag that was found wrong, or zero
	wrongSince int64
	rightBelow int64 // the lag below which a slow clock has been put right
}

// An oldRun is readings in rising order that are dated long before their arrival.
// They are history, or a buffer, or they come from a clock that was set back.
type oldRun struct {
	count       int64
	first       stamp
	firstUpload stamp // the last reading of it
	setBack     int64 // how far the first is before the series' newest reading
	// earliest and latest also take in the runs just before, as from a history that comes in pieces.
	earliest, latest int64
}

func (a *arrivals) suspect() *dating {
	if a.dating == nil {
		a.dating = &dating{last: stamp{a.time, a.stored}}
	}
	return a.dating
}

// isNewest reports whether an accepted reading is now the series' latest, as opposed to history.
// It can be older than the one before, if it is nearer to its arrival than that was ahead.
func (a *arrivals) isNewest(r stamp) bool {
	return !a.seen || r.time > a.time || r.lag() < max(a.time-a.stored, oneSecond)
}

// dateNewest takes a reading that is about to become the series' latest.
func (a *arrivals) dateNewest(r stamp) {
	previous := stamp{a.time, a.stored}
	ahead := r.lag() < -leastAhead
	// A clock that was never right has no later reading to be older than.
	neverSet := r.lag() > resetAge && a.seen && r.keepsPace(previous)
	if a.dating == nil && !ahead && !neverSet {
		return
	}
	d := a.suspect()
	switch {
	case d.wrongLag > 0 && r.lag() < d.rightBelow:
		d.wrongLag = 0
	case d.wrongLag < 0 && r.lag() > -leastAhead/2 && (r.lag() < leastAhead || d.ahead == 0 && r.startsUpload(previous)):
		// A fast clock's buffer is dated in the past too, so a long lag counts only once it is steady.
		d.wrongLag = 0
	}
	if neverSet {
		d.extendRun(r, r.stored)
	} else {
		d.run = oldRun{}
	}
	if ahead {
		d.countAhead(r)
	} else {
		d.ahead = 0
	}
	if d.last = r; !ahead && !neverSet && d.wrongLag == 0 {
		a.dating = nil
	}
}

func (d *dating) countAhead(r stamp) {
	if d.ahead++; d.ahead == 1 {
		d.aheadSince = r.stored
	}
}

// extendRun takes an old reading, before it becomes d.last. newest is the series' latest time.
func (d *dating) extendRun(r stamp, newest int64) {
	run := &d.run
	if step := r.time - d.last.time; run.count == 0 || abs(step) > oneYear {
		*run = oldRun{earliest: r.time, latest: r.time}
	} else if step < 0 {
		run.count = 0
	}
	if run.count == 0 {
		run.first, run.firstUpload, run.setBack = r, r, newest-r.time
	} else if run.firstUpload == d.last && !r.startsUpload(d.last) {
		run.firstUpload = r
	}
	run.count, run.earliest, run.latest = run.count+1, min(run.earliest, r.time), max(run.latest, r.time)
}

// slow reports whether the run, up to its last reading, has come too slowly for a record that is being loaded.
func (run *oldRun) slow(last stamp) bool {
	return (run.count-1)*oneSecond <= slowestLoad*(last.stored-run.first.stored)
}

// runsOn reports whether the old readings come as they are taken, which those of a history do not.
func (d *dating) runsOn() bool { return d.run.count > 1 && d.last.keepsPace(d.run.firstUpload) }

// looksReset reports whether the old readings begin where a clock starts again, and are too few for a history.
func (d *dating) looksReset() bool {
	lag := d.last.lag()
	restarted := lag > resetAge || fromMicro(d.run.first.time).YearDay() == 1
	return restarted && d.run.setBack > oneYear && d.run.latest-d.run.earliest <= lag/resetAgeRatio
}

// judgeClock notes that a series' clock is wrong if its readings show so, and reports whether that is new.
func (s *series) judgeClock(now int64) bool {
	d := s.arrivals.dating
	lag := d.last.lag()
	switch {
	case s.seemsAhead(now):
		if now-d.aheadSince < clockSettle || d.wrongLag < 0 && (lag < -furthestAhead) == (d.wrongLag < -furthestAhead) {
			return false
		}
		d.wrongLag, d.wrongSince = lag, d.aheadSince
		return true
	case d.wrongLag <= 0 && lag >= leastBehind && s.seemsSetBack(now):
		d.wrongLag, d.wrongSince, d.rightBelow = lag, d.run.first.stored, d.run.first.lag()-d.run.setBack/2
		return true
	}
	return false
}

// seemsAhead needs one reading fewer once those that were rejected for it have kept the series from being stale.
func (s *series) seemsAhead(now int64) bool {
	d := s.arrivals.dating
	return d.last.lag() < 0 && (d.ahead >= fewestMisdated || d.ahead > 1 && s.displaced(d.aheadSince, d.last.stored, now))
}

func (s *series) seemsSetBack(now int64) bool {
	a, d := &s.arrivals, s.arrivals.dating
	if d.run.count == 0 || now-d.run.first.stored < clockSettle {
		return false
	}
	enough, slow := d.run.count >= fewestMisdated, d.run.slow(d.last)
	switch {
	case d.runsOn():
		return enough || s.overdue(now)
	case d.looksReset():
		return enough && (slow || now-d.last.stored >= clockSettle)
	}
	return enough && slow && !a.inGap(d.last.time) && s.displaced(d.run.first.stored, d.last.stored, now)
}

func abs(x int64) int64 { return max(x, -x) }

// fields lists what is stored, in order.
func (d *dating) fields() [16]*int64 {
	run := &d.run
	return [...]*int64{
		&d.last.time, &d.last.stored, &d.heard, &d.ahead, &d.aheadSince, &d.wrongLag, &d.wrongSince, &d.rightBelow,
		&run.count, &run.first.time, &run.first.stored, &run.firstUpload.time, &run.firstUpload.stored, &run.setBack, &run.earliest, &run.latest,
	}
}

func (d *dating) append(dst []byte) []byte {
	for _, field := range d.fields() {
		dst = binary.AppendVarint(dst, *field)
	}
	return dst
}

func (d *dating) read(from *decoder) {
	for _, field := range d.fields() {
		*field = from.varint()
	}
}
