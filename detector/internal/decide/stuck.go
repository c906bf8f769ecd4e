package decide

import (
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/shape"
	"github.com/gaugewatch/gaugewatch/detector/internal/test"
)

// This file holds the rules for a sensor that has stopped moving. Whatever else is open,
// muted or beyond a limit, it has a flat-line incident until it moves or a person accepts it.

// stuck returns the index of the flat-line detector if the sensor seems dead, and otherwise -1.
func stuck(in *Input) int {
	still := &in.Signal.Still
	if still.Repeats < shape.FlatRepeats || still.Accepted {
		return -1
	}
	// An analyser also stands still at the end of its range when the trouble is real. So beyond
	// a limit, whose own incident is open meanwhile, it takes a freeze to blame the sensor.
	for i := range in.Results {
		if d := &in.Results[i]; d.Kind == test.Flatline && (still.Frozen() || d.Above() && !in.Breached && unnatural(d, in.Signal)) {
			return i
		}
	}
	return -1
}

// unnatural reports whether a run that the detector has found cannot be put down to the series' nature.
// Long runs at other values may have been freezes too, so they do not outweigh very high odds.
func unnatural(d *test.Detector, signal *expect.Signal) bool {
	const sureLogOdds = 6
	return !signal.StillByNature() || !signal.Resting() && d.Weighs(sureLogOdds)
}

// Stuck reports whether the incident is an open one about a flat line.
func (c *Incident) Stuck() bool { return c.phase == open && c.change.kind == test.Flatline }

// becomeStuck opens a flat-line incident, or makes one of the incident that is open, such
// as the shift with which the sensor died. A breach of a limit does not say that, and so does not suppress it.
func (c *Incident) becomeStuck(in *Input, flat int) Result {
	d, r := &in.Results[flat], Result{Mutes: []test.Mute{{Detector: flat}}}
	if c.phase != open {
		c.begin(d, in)
	}
	if c.odds = max(c.odds, d.LogOdds()); c.phase != open || c.suppressed {
		c.weight, r.Charge = in.AlertWeight, c.charge()
	}
	c.phase, c.tier, c.suppressed, c.since, c.returned = open, expect.Fast, false, in.Time, 0
	c.change = change{kind: test.Flatline, span: d.Span}
	c.change.describeFlat(in)
	c.cause = c.findCause(in)
	finding := d.Finding()
	if !d.Above() {
		finding.Statistic, finding.Threshold = float64(in.Signal.Still.Repeats), min(in.Signal.FrozenAfter(), float64(in.Signal.Still.Repeats))
	}
	c.note(finding)
	r.Decision = c.decision(false)
	return r
}

// standsStill reports whether a flat line must stay open, however long it has been.
func (c *Incident) standsStill(in *Input) bool {
	return in.Signal.Still.Frozen() || !c.hasMoved(in) && !in.Signal.StillByNature()
}

// hasMoved reports whether the value has left the one at which the incident began.
func (c *Incident) hasMoved(in *Input) bool { return in.Signal.Still.Since > c.since }

// Resumes takes a reading that is yet to be added to the signal. It reports whether that ends the
// incident's freeze at a believable value. The jump to it is then the sensor's return, and no news.
func (c *Incident) Resumes(signal *expect.Signal, value float64) bool {
	if !c.Stuck() {
		return false
	}
	thaws, believable := signal.Thaws(value)
	if thaws && !believable {
		c.change.size = value - c.change.to
	}
	return believable
}
