package admit

import (
	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

const (
	// mostStrays is how many readings in a row can be taken back. A clock that is ahead for longer is followed.
	mostStrays = 16
	// A lead explains a jump if it is over this part of it, or over twice the clock's tolerance.
	explainingPart = 8
)

// A ClockJump lets a series take back its latest readings.
//
// A reading far ahead of the last is either the end of an outage or a wrong
// date, and one that is dated after its own arrival may be a stray or the start
// of a fast clock. Only later readings tell which. A wrong date that stood would
// make every reading after it late. So the reading is accepted, and what the
// series had learned before it is kept for a while.
type ClockJump struct {
	Checkpoint []byte          // what the series had learned; nil when there is nothing to take back
	Since      []expect.Sample // the readings from the jump on
	from       int64           // the time of the reading before the jump
	leadBefore int64           // that reading's lead
	arrived    int64           // of the reading that jumped
}

// NewClockJump notes that a series' order is about to take a reading that jumps.
func NewClockJump(checkpoint []byte, before *Order, at Stamp) ClockJump {
	from, _, known := before.Latest()
	if !known { // what is older than this is history, or from a clock that was reset
		from = min(at.Time, at.Arrived) - expect.Day
	}
	return ClockJump{Checkpoint: checkpoint, from: from, leadBefore: before.Lead(), arrived: at.Arrived}
}

// Follow takes each reading in order, from the one that jumped. A second one
// lets the jump stand, unless that too is dated after its arrival.
func (j *ClockJump) Follow(at Stamp, value float64) {
	switch n := len(j.Since); {
	case j.Checkpoint == nil:
	case n == 0 || n < mostStrays && at.lead() > 0:
		j.Since = append(j.Since, expect.Sample{Time: at.Time, Value: value})
	default:
		*j = ClockJump{}
	}
}

// EndsInStray reports whether the latest reading jumped to a date after its arrival.
// If the next one jumps as well, it is the earlier checkpoint that is worth keeping.
func (j *ClockJump) EndsInStray() bool {
	return len(j.Since) == 1 && j.Since[0].Time-j.arrived > j.leadBefore+clockTolerance
}

// A Verdict is what a reading that is out of order shows about a jump.
type Verdict uint8

// The verdicts.
const (
	Unrelated Verdict = iota
	Misdated          // the readings since the jump have wrong dates
	Outage            // the jump was real, and this reading begins to fill the gap
)

// Judge takes a reading that is not after the series' latest.
func (j *ClockJump) Judge(at Stamp, cadence int64) Verdict {
	if j.Checkpoint == nil || at.Time <= j.from {
		return Unrelated
	}
	jump := Stamp{j.Since[0].Time, j.arrived}
	if at.Time > jump.Time || at.Time == jump.Time && len(j.Since) > 1 {
		return Unrelated
	}
	lead := jump.leadAt(at.Arrived)
	explains := lead-j.leadBefore > min((jump.Time-j.from)/explainingPart, 2*clockTolerance)
	switch {
	case explains && at.lead() < (lead+j.leadBefore)/2:
		return Misdated
	case at.Time-j.from >= jump.Time-at.Time: // readings from just before a jump show that it was real
		return Unrelated
	case -lead <= max(expect.Hour, 2*min(cadence, expect.Year)): // it was sent as soon as it was taken
		return Outage
	}
	return Misdated
}

// Code stores or restores what the first format of a series holds of j.
func (j *ClockJump) Code(c *codec.Coder) {
	c.Bytes(&j.Checkpoint)
	c.Int64(&j.from)
}

// CodeReadings stores or restores the rest.
func (j *ClockJump) CodeReadings(c *codec.Coder) {
	codec.List(c, &j.Since, func(s *expect.Sample) { s.Code(c) })
	c.Int64(&j.leadBefore, &j.arrived)
	c.Check(j.Checkpoint == nil || len(j.Since) > 0, "a clock jump has no reading")
}

// Upgrade completes a jump of the first format, which was always to the order's latest reading.
func (j *ClockJump) Upgrade(order *Order) {
	if time, value, _ := order.Latest(); j.Checkpoint != nil {
		j.Since, j.arrived = []expect.Sample{{Time: time, Value: value}}, NoArrival
	}
}
