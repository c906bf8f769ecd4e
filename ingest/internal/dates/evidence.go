package dates

import (
	"math/bits"
	"time"
)

// Evidence gathers what a file's dates say of their order. The zero value knows nothing.
type Evidence struct {
	excluded Order
	last     Date
}

// Add takes in the next date.
func (e *Evidence) Add(d Date) {
	if d.Plain || d.Orders&e.Open() == 0 {
		return
	}
	e.excluded |= AnyOrder &^ d.Orders
	// No calendar tells 17/07/26 from 26/07/17, but years change more slowly than days.
	if e.last.Orders != 0 && e.Open()&YearFirst != 0 && !e.Settled() {
		was, is := e.last.numbers, d.numbers
		step := d.In(YearFirst).Sub(e.last.In(YearFirst)).Abs()
		switch {
		case is[0] != was[0] && is[1] == was[1] && is[2] == was[2]:
			e.excluded |= YearFirst
		case is[2] != was[2] && (step < 24*time.Hour || step == 24*time.Hour && is[1] != was[1]):
			e.excluded = DayFirst | MonthFirst
		}
	}
	e.last = d
}

// Open returns the orders that are still possible.
func (e *Evidence) Open() Order { return AnyOrder &^ e.excluded }

// Settled reports whether only one is.
func (e *Evidence) Settled() bool { return bits.OnesCount8(uint8(e.Open())) == 1 }

// Readings returns the different times that a date could be, in the open orders.
func (e *Evidence) Readings(d Date) (times []time.Time) {
	open := d.Orders
	if !d.Plain {
		open &= e.Open()
	}
	for order := DayFirst; order <= YearFirst; order <<= 1 {
		if open&order != 0 && (len(times) == 0 || !times[0].Equal(d.In(order))) {
			times = append(times, d.In(order))
		}
	}
	return times
}

// Choose settles the order if it is one that is open.
func (e *Evidence) Choose(order Order) {
	if e.Open()&order != 0 {
		e.excluded = AnyOrder &^ order
	}
}
