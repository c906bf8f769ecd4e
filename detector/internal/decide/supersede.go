package decide

import (
	"math"
	"slices"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/test"
)

// This file keeps an open incident from hiding a new fault.

// noiseSpike is the multiple of an incident's noise beyond which a jump is no part of it.
const noiseSpike = 8

// Supersede ends an incident when a detector finds something that is neither part of it nor its end.
// Call it before Decide, and mute the detectors in between.
func (c *Incident) Supersede(in *Input) Result {
	if c.phase != open || c.Stuck() {
		return Result{}
	}
	isNews := func(i int) bool {
		d := &in.Results[i]
		return d.Above() && !d.Muted() && c.isNews(d, in)
	}
	found := c.tier != expect.Fast && stuck(in) >= 0
	for i := range in.Results {
		found = found || isNews(i)
	}
	if !found {
		return Result{}
	}
	c.phase = closed
	if c.change.abrupt && c.change.kind != test.Outlier {
		c.earlier.remember(&c.change, false, in)
		c.earlier.displaced = true
	}
	mutes := slices.DeleteFunc(c.mutes(in, true), func(m test.Mute) bool { return isNews(m.Detector) })
	return Result{Decision: c.closing(Superseded), Mutes: mutes}
}

// isNews reports whether what a detector has found is other trouble than the incident's.
func (c *Incident) isNews(d *test.Detector, in *Input) bool {
	change := &c.change
	switch {
	case d.Kind == test.Flatline: // it takes the incident over instead
		return false
	case change.kind == test.Outlier:
		const spikeReach = 3 // readings; the return from a spike looks like a step
		sinceSpike := in.Signal.Tracks[expect.Fast].At(d.Lag).Time - c.earlier.lastSpike
		return change.form == Recurring && d.Kind != test.Outlier && d.Kind != test.Variance && sinceSpike > spikeReach*in.Signal.Cadence()
	case d.Sudden():
		jump := in.Signal.Tracks[expect.Fast].At(d.Lag)
		switch {
		case jump.Time <= c.since, change.mayUndo(d, in.Signal):
			return false
		case change.kind == test.Variance && c.tier == expect.Fast:
			return math.Abs(jump.Miss()) > noiseSpike*change.to
		}
		return c.tier != expect.Fast || d.Certain()
	case d.Tier == expect.Residual && c.tier == expect.Residual:
		return d.Sign()*change.size < 0
	case d.Kind == test.Variance && d.Tier == expect.Fast:
		return change.kind != test.Variance && (c.tier != expect.Fast || d.Certain() && c.age > shapeReadings+1)
	}
	return false
}

// mayUndo reports whether the jump that a detector has found could be the end of the change.
func (c *change) mayUndo(d *test.Detector, signal *expect.Signal) bool {
	const mostOvershoot = 2
	jump := signal.Tracks[expect.Fast].At(d.Lag)
	if d.Sign()*c.size >= 0 || c.kind == test.Variance || fellToNothing(c.from, jump.Value) {
		return false
	}
	return math.Abs(jump.Miss()) <= mostOvershoot*math.Abs(c.displacement()) || math.Abs(jump.Level-c.base) < undoneShare*math.Abs(jump.Miss())
}

// displacement is how far the change has taken the series.
func (c *change) displacement() float64 { return c.size * max(c.reach, 1) }
