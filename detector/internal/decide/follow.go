package decide

import (
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/test"
)

// follow brings an open incident up to date. It reports whether its alert has become untrue, as when a spike proves to be a shift.
func (c *Incident) follow(in *Input) (reworded bool) {
	change := &c.change
	if change.form == Recurring {
		if d := spikeIn(in); d != nil {
			c.earlier.spiked(in.Signal.Tracks[expect.Fast].At(d.Lag).Time, in.Signal.Cadence())
		}
		return false
	}
	announced := change.kind
	if c.tier != expect.Residual {
		change.refine(in.Signal, c.age)
	}
	if change.kind != announced {
		c.cause = c.findCause(in)
		return true
	}
	if c.cause != Sensor && change.impossible(in) {
		c.cause = Sensor
		return true
	}
	if c.cause == "" && (c.age <= suddenReadings && !change.abrupt || change.kind == test.Flatline) { // later alerts carry it
		c.cause = c.findCause(in)
	}
	return false
}

// spikeIn returns a detector that has found a spike which is as likely a fault as not, if any has.
func spikeIn(in *Input) *test.Detector {
	for i := range in.Results {
		if d := &in.Results[i]; d.Kind == test.Outlier && d.Lag > 0 && (d.Above() || d.Weighs(0)) {
			return d
		}
	}
	return nil
}
