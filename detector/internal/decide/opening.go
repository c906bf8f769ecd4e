package decide

import (
	"github.com/gaugewatch/gaugewatch/detector/internal/budget"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/shape"
	"github.com/gaugewatch/gaugewatch/detector/internal/test"
)

// This file opens an incident.

const (
	// A spike, a step and a burst of noise all start alike, so a sudden change waits for shapeReadings to show which
	// it is. Where readings are over rareCadence apart, one must do, and
	// a change that is certain does not wait hours for it. A daily series is in no such hurry.
	shapeReadings = 3
	rareCadence   = expect.Hour
)

// strongest returns the detector that is furthest over its threshold, if any is. A flat line has rules of its own.
func strongest(in *Input) (lead *test.Detector) {
	for i := range in.Results {
		d := &in.Results[i]
		if !d.Above() || d.Muted() || d.Kind == test.Flatline {
			continue
		}
		if lead == nil || d.Score() > lead.Score() {
			lead = d
		}
	}
	return lead
}

func (c *Incident) begin(lead *test.Detector, in *Input) {
	*c = Incident{
		phase: pending, tier: lead.Tier, severity: Warning, since: in.Time, odds: lead.LogOdds(), earlier: c.earlier,
		change: change{kind: lead.Kind, span: lead.Span, lag: lead.Lag, size: lead.Sign()},
	}
	if back, found := startingJump(lead, in.Signal); found {
		c.change.kind, c.change.lag = test.Outlier, back
	} else if lead.WatchesRange() {
		c.change.form, c.change.from = Beyond, lead.UsualExtreme()
	}
	switch cadence := in.Signal.Cadence(); {
	case c.change.kind != test.Outlier:
	case cadence <= rareCadence:
		c.wait = shapeReadings - c.change.lag
	case !lead.Certain() || cadence > expect.LongestDailyCadence:
		c.wait = 1 - c.change.lag
	}
}

func (c *Incident) raise(in *Input) Result {
	c.phase = open
	step := c.change.kind == test.Shift && c.change.lag > 0
	c.change.describe(in, c.tier, c.age)
	// The fast track knows only one sort of day, so in such a series the baseline says better what a small step has done.
	if plain := c.change.kind == test.Shift && c.change.form == ""; step && !plain && c.change.lag >= shape.HeldStepLag && in.Signal.FollowsBaseline() {
		c.tier, c.change.kind, c.change.abrupt = expect.Residual, test.Shift, false
		c.change.describeDeparture(in.Signal, in.Signal.Tracks[expect.Fast].At(c.change.lag).Miss() > 0)
	}
	c.suppressed = in.Breached || c.change.toldByLimits(in)
	if c.earlier.repairedBy(&c.change, in) {
		c.phase = closed
		return Result{Mutes: c.mutes(in, true), Learned: true}
	}
	c.cause = c.findCause(in)
	if c.suppressed {
		return Result{}
	}
	if c.change.kind == test.Outlier && c.cause == Sensor && c.earlier.spiked(c.change.onset, in.Signal.Cadence()) {
		c.change.form, c.change.onset = Recurring, c.earlier.firstSpike
	}
	c.weight = in.AlertWeight
	return Result{Decision: c.decision(false), Charge: c.charge()}
}

// charge is how much the incident counts against the budget. A change of level always counts for a good part, since gates and storms make those.
func (c *Incident) charge() float64 {
	const leastLevelCharge = 0.3
	if kind := c.change.kind; kind == test.Shift || kind == test.Jump || kind == test.Trend {
		return max(budget.Charge(c.odds), leastLevelCharge)
	}
	return budget.Charge(c.odds)
}
