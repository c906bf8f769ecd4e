package decide

import (
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/test"
)

// AbsurdName stands for a detector in the evidence of an incident about absurd readings.
const AbsurdName = "absurd_value"

// Absurd takes a reading that is factor times the size of its series, and so is kept from the detectors.
// It is an outlier that stays open for as long as such readings come, and is outside the budget.
// Any other incident is superseded first.
func (c *Incident) Absurd(in *Input, value, factor float64) (superseded, opened *Decision) {
	announced := c.phase == open && !c.suppressed
	if c.phase != open || len(c.evidence) == 0 || c.evidence[0].Detector != AbsurdName {
		superseded, announced = c.Abandon(Superseded), false
		before := in.Signal.Tracks[expect.Fast].At(0)
		*c = Incident{
			phase: open, severity: Critical, cause: Sensor, earlier: c.earlier, age: suddenReadings, // too old to be described again
			change:   change{kind: test.Outlier, onset: in.Time, abrupt: true, from: before.Value, to: value, base: before.Level, size: value},
			evidence: []test.Finding{{Detector: AbsurdName, Statistic: factor, Threshold: expect.AbsurdFactor}},
		}
	}
	c.since, c.quiet = in.Time, 0
	if !announced {
		c.suppressed = in.Breached
		opened = c.decision(false)
	}
	return superseded, opened
}
