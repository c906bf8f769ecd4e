package engine

import (
	"encoding/binary"

	"github.com/gaugewatch/gaugewatch/alerts"
)

const reasonStopped = "it repeats the time of the reading before it with another value; check whether the logger's clock has stopped"

// noteArrival tells silence, the judge of the logger's clock and the count of
// dropped readings what became of a reading. Call it before collect.
func (w *worker) noteArrival(s *series, o *Observation, outcome Outcome) {
	a, r := &s.arrivals, stamp{o.Time.UnixMicro(), o.Stored.UnixMicro()}
	if outcome == Accepted && (a.isNewest(r) || len(w.output.Retracted) > 0) {
		a.dateNewest(r)
		a.used++
		w.events = s.noteAccepted(w.events, r.time, r.stored)
		return
	}
	d := a.suspect()
	sameTime := r.time == d.last.time || r.time == a.time
	// Times that were covered before may be the same file, sent again after its logger has stopped.
	newGround := !sameTime && (d.run.count == 0 || r.time > d.run.latest || r.time < d.run.earliest)
	if outcome == Rejected && r.lag() < 0 {
		d.countAhead(r)
	} else if outcome != Rejected && !sameTime {
		d.extendRun(r, a.time)
	}
	lost := drop{station: s.station.name, variable: s.variable, stored: r.stored, misdated: true}
	switch {
	case outcome == Accepted:
		w.events = s.noteHistory(w.events, r)
	case outcome == Late && a.inGap(r.time): // the buffer of an outage, which has met the limits
		if newGround {
			d.heard = r.stored
		}
	case outcome == Duplicate || outcome == Late && s.station.detector.HasForgotten(s.variable, o.Time):
		if outcome == Late && d.run.count < fewestDropped { // a long run is more likely a file that is sent again
			lost.reason, lost.maybeRepeat = reasonLate, true
		}
		if newGround && d.run.count > 1 && (r.keepsPace(d.run.firstUpload) || d.run.slow(r)) {
			d.heard = r.stored // new readings, from a clock that is going over the same times again
		}
	case outcome == Late:
		lost.reason = reasonLate
	case outcome == Rejected:
		lost.reason = misdatedReason(o)
	case sameTime:
		lost.reason = reasonStopped
	default:
		lost.reason, lost.revision = "it repeats the time of an earlier reading with another value; check the logger's clock", true
	}
	if lost.reason != "" {
		lost.used = s.station.used()
		w.drops = append(w.drops, lost)
	} else if !sameTime {
		a.used++
	}
	if !sameTime || outcome == Rejected {
		d.last = r
	}
}

// noteHistory notes an accepted reading that is older than the series' latest. It shows how often the series reports.
func (s *series) noteHistory(events []alerts.Event, r stamp) []alerts.Event {
	a, d := &s.arrivals, s.arrivals.dating
	if d.run.count > 1 && r.time > d.last.time {
		a.steps.add(r.time - d.last.time)
	}
	d.heard = r.stored
	return s.resume(events, r.stored, "")
}

// A gap is the times of the readings on either side of an outage.
type gap struct{ from, to int64 }

// noteStep keeps the latest outage, for its buffer may follow. A much shorter one does not replace it for a day.
func (a *arrivals) noteStep(from, to int64) {
	if step := to - from; step > 2*a.steps[0] && a.steps[0] > 0 && (2*step > a.gap.to-a.gap.from || from-a.gap.to > oneDay) {
		a.gap = gap{from, to}
	}
}

func (a *arrivals) inGap(at int64) bool { return a.gap.from < at && at < a.gap.to }

// heard returns the latest arrival of anything but a repeat, whether or not it could be used.
func (a *arrivals) heard() int64 {
	heard := a.stored
	if a.dropped != 0 {
		heard = max(heard, a.dropped)
	}
	if a.dating != nil && a.dating.heard != 0 {
		heard = max(heard, a.dating.heard)
	}
	return heard
}

// overdue reports whether a series would be stale if only its newest readings counted.
func (s *series) overdue(now int64) bool {
	allowed := s.allowed()
	return allowed > 0 && now >= s.arrivals.stored+allowed
}

// displaced reports whether other readings, which came between two times, have kept
// an overdue series from being stale. One burst of them only puts that off.
func (s *series) displaced(since, last, now int64) bool {
	allowed := s.allowed()
	return s.overdue(now) && last > s.arrivals.stored && last-since >= allowed/(missedUploads+1) && now < last+allowed
}

func (a *arrivals) appendDates(dst []byte) []byte {
	if a.used != 0 {
		dst = binary.AppendVarint(dst, a.used)
	}
	if a.gap != (gap{}) {
		dst = binary.AppendVarint(binary.AppendVarint(dst, a.gap.from), a.gap.to)
	}
	if a.dating != nil {
		dst = a.dating.append(dst)
	}
	return dst
}

func (a *arrivals) readDates(d *decoder, bits uint64) {
	if bits&bitUsed != 0 {
		a.used = d.varint()
	}
	if bits&bitGap != 0 {
		a.gap = gap{d.varint(), d.varint()}
	}
	if bits&bitDating != 0 {
		a.suspect().read(d)
	}
}
