package admit

import "github.com/gaugewatch/gaugewatch/detector/internal/codec"

// A ClockJump lets a series take back its latest reading.
//
// A reading far ahead of the last is either the end of an outage or a wrong
// date, and only the next reading tells which. A wrong date that stood would
// make every reading after it late. So the reading is accepted, and what the
// series had learned before it is kept until the next one arrives.
type ClockJump struct {
	Checkpoint []byte // what the series had learned; nil when there is nothing to take back
	From       int64  // the time of the reading before the jump
}

// Disproved reports whether a reading at the given time carries on from before the jump, which went to latest.
func (j *ClockJump) Disproved(time, latest int64) bool {
	return j.Checkpoint != nil && time > j.From && time < latest && time-j.From < latest-time
}

// Confirm lets the jump stand, if there was one.
func (j *ClockJump) Confirm() { j.Checkpoint = nil }

// Code stores or restores j.
func (j *ClockJump) Code(c *codec.Coder) {
	c.Bytes(&j.Checkpoint)
	c.Int64(&j.From)
}
