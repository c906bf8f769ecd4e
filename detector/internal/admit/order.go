package admit

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/prefetch"
)

// A Place says where a reading's time falls among those of its series.
type Place uint8

// The first three are after the series' latest reading.
const (
	InOrder  Place = iota
	Ahead          // dated after its own arrival, as the reading before was not
	FarAhead       // after a clock jump or an outage
	Repeated       // the series already has a reading at this time
	Late
)

const (
	// jumpCadences is how far ahead a reading must be to count as a clock jump, if that is over a day.
	jumpCadences = 50
	// clockTolerance is how far a logger's clock may be ahead and still count as right.
	clockTolerance = 5 * minute
	minute         = expect.Hour / 60
)

// NoArrival is the arrival of a reading for which that is not known. No reading is dated after it.
const NoArrival = math.MaxInt64 / 2

// A Stamp is when a reading says it was taken, and when it arrived, in Unix microseconds.
type Stamp struct{ Time, Arrived int64 }

// lead is how long after its arrival the reading is dated. It is negative for a right one.
func (s Stamp) lead() int64 { return s.Time - s.Arrived }

// leadAt is the lead as it seems when a later reading arrives, which is more if the host's clock has been set back.
func (s Stamp) leadAt(arrived int64) int64 { return s.Time - min(s.Arrived, arrived) }

// An Order knows when a series has had readings.
type Order struct {
	times   timeline
	first   int64   // the time of the first reading, which the timeline may have forgotten
	value   float64 // of the latest reading
	arrived int64   // likewise
	upload  Stamp   // of readings out of order since then: the time of its first, and the arrival of its last
}

// Place judges a reading's time, given the series' cadence. It changes nothing.
func (o *Order) Place(at Stamp, cadence int64) Place {
	if o.times.empty() {
		if at.lead() > 0 {
			return Ahead
		}
		return InOrder
	}
	switch step := at.Time - o.times.latest(); {
	case step > max(expect.Day, jumpCadences*min(cadence, expect.Year)):
		return FarAhead
	case step > 0 && at.lead() > 0 && o.gainsLead(at, step, cadence):
		return Ahead
	case step > 0:
		return InOrder
	case o.times.holds(at.Time):
		return Repeated
	}
	return Late
}

// gainsLead reports whether a reading is further ahead of its arrival than the latest was.
// Within one upload from a clock that is always ahead, each reading is, so there it takes a gap too.
func (o *Order) gainsLead(at Stamp, step, cadence int64) bool {
	before, tolerance := o.Lead(), min(cadence/2, clockTolerance)
	return at.lead()-before > tolerance && (before <= tolerance || step > cadence+cadence/2)
}

// Lead returns how long after its arrival the latest reading is dated, or zero if it is not.
func (o *Order) Lead() int64 {
	if o.times.empty() {
		return 0
	}
	return max(o.times.latest()-o.arrived, 0)
}

// NoteOutOfOrder takes a reading that is not after the latest. Those that arrive together are one upload.
func (o *Order) NoteOutOfOrder(at Stamp, cadence int64) {
	if wait := at.Arrived - o.upload.Arrived; wait < 0 || wait > cadence/2 {
		o.upload.Time = at.Time
	}
	o.upload.Arrived = at.Arrived
}

// PutRight reports whether the reading just noted comes from a clock that has been put right: the latest
// is dated after its arrival, while this one is rightly dated, and its upload was taken since then.
// An upload from further back is old readings from a clock that is still ahead. A reading
// that is known to be no repeat may have been longer on its way.
func (o *Order) PutRight(at Stamp, cadence int64, noRepeat bool) bool {
	latest, cadence := Stamp{o.times.latest(), o.arrived}, min(cadence, expect.Year)
	lead, onItsWay := latest.leadAt(at.Arrived), 2*cadence+minute
	if noRepeat {
		onItsWay = max(onItsWay, lead)
	}
	return lead > cadence/2 && at.lead() < min(lead/2, cadence+clockTolerance) && min(at.Time, o.upload.Time) > latest.Time-lead-onItsWay
}

// Add takes a reading that is after the latest.
func (o *Order) Add(at Stamp, value float64) {
	if o.times.empty() {
		o.first = at.Time
	}
	o.times.add(at.Time)
	o.value, o.arrived, o.upload = value, at.Arrived, Stamp{}
}

// CutAt forgets the readings at and after a time. Add one before asking for the latest.
func (o *Order) CutAt(time int64) { o.times.cutAt(time) }

// Prepend replaces the times before until with those of another order, which all are before it.
func (o *Order) Prepend(earlier *Order, until int64) {
	o.times.prepend(&earlier.times, until)
	o.first = min(o.first, earlier.first)
}

// Earliest returns the time of the first reading. It is before any date if that is not known.
func (o *Order) Earliest() int64 { return o.first }

// HasForgotten reports whether a time is among those of the readings, but before all that are remembered.
func (o *Order) HasForgotten(time int64) bool {
	return !o.times.empty() && o.first <= time && time < o.times.runs[0].first
}

// Latest returns the latest reading, and whether there has been one.
func (o *Order) Latest() (time int64, value float64, ok bool) {
	if o.times.empty() {
		return 0, o.value, false
	}
	return o.times.latest(), o.value, true
}

// Prefetch asks for the memory that Place and Add need.
func (o *Order) Prefetch() { prefetch.Slice(o.times.runs[max(len(o.times.runs)-1, 0):]) }

// Code stores or restores o, apart from the arrivals, which are then not known.
func (o *Order) Code(c *codec.Coder) {
	o.times.code(c)
	if c.Float(&o.value); c.Reading() {
		o.first, o.arrived = -NoArrival, NoArrival
		if n := len(o.times.runs); n > 0 && n < mostRuns {
			o.first = o.times.runs[0].first
		}
	}
}

// CodeArrival stores or restores the arrivals, and the first time.
func (o *Order) CodeArrival(c *codec.Coder) {
	c.Int64(&o.first, &o.arrived, &o.upload.Time, &o.upload.Arrived)
}
