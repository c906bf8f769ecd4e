package admit

import (
	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/prefetch"
)

// A Place says where a reading's time falls among those of its series.
type Place uint8

// Only the first two are used.
const (
	InOrder  Place = iota
	FarAhead       // in order, but after a clock jump or an outage
	Repeated       // the series already has a reading at this time
	Late
)

// jumpCadences is how far ahead a reading must be to count as a clock jump, if that is over a day.
const jumpCadences = 50

// An Order knows when a series has had readings.
type Order struct {
	times timeline
	value float64 // of the latest reading
}

// Place judges a reading's time, given the series' cadence. It changes nothing.
func (o *Order) Place(time, cadence int64) Place {
	if o.times.empty() {
		return InOrder
	}
	switch latest := o.times.latest(); {
	case time > latest && time-latest <= max(expect.Day, jumpCadences*min(cadence, expect.Year)):
		return InOrder
	case time > latest:
		return FarAhead
	case o.times.holds(time):
		return Repeated
	}
	return Late
}

// Add takes a reading that is after the latest.
func (o *Order) Add(time int64, value float64) {
	o.times.add(time)
	o.value = value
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

// Code stores or restores o.
func (o *Order) Code(c *codec.Coder) {
	o.times.code(c)
	c.Float(&o.value)
}
