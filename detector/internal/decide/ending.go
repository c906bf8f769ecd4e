package decide

import (
	"github.com/gaugewatch/gaugewatch/detector/internal/budget"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/test"
)

// When a series has recovered.
const (
	calmReadings     = 3                // this many in a row show that something is over,
	calmNoise        = 4 * calmReadings // or this many for noise, which comes and goes
	returnedReadings = 8                // after more than this many at the old level, the slow detectors need not agree
	longLasting      = 24               // readings
	trendPause       = 8                // a trend that has got no further for this many steps has stopped
	visibleSteps     = 4                // an incident longer than this many of a slow detector's steps shows in its window
)

// When a new level becomes the normal one.
const (
	learnReadings     = 48             // after this many readings,
	leastLearnHours   = 6              // and at least this long
	learnRareReadings = 12             // where they are over an hour apart: after this many, and at least learnReadings hours
	repairTime        = 5 * expect.Day // but a clear jump, or a series beyond its usual range, is given this long to be put right
	longestWaits      = 6              // any other incident but a dead sensor's ends after this many times that wait,
	longestSteps      = 16             // and at least this many steps of its track
)

// over reports whether the series has recovered, or has stayed as it is for long enough to be the new normal.
func (c *Incident) over(in *Input) (over, learned bool) {
	wait := learningWait(float64(in.Signal.Cadence()))
	if c.change.form == Beyond || c.odds >= budget.Certain && c.change.abrupt && c.change.kind != test.Outlier {
		wait = max(wait, float64(repairTime))
	}
	elapsed := float64(in.Time - c.since)
	switch {
	case c.change.form == Recurring:
		return in.Time-c.earlier.lastSpike > recurringPause(in.Signal.Cadence()), false
	case c.tier == expect.Residual:
		return c.departureOver(in)
	case c.change.kind == test.Jump:
		return elapsed >= wait, true
	}
	c.quiet++
	for i := range in.Results {
		if d := &in.Results[i]; d.Tier <= c.tier && !d.Muted() && d.Near() && !d.WatchesRange() {
			c.quiet = 0
		}
	}
	// The cycle can come round to a value that has not moved since the change, which is no return.
	if c.returned++; !c.change.undone(in.Signal) || c.tier == expect.Fast && in.Signal.Still.Since <= c.change.onset {
		c.returned = 0
	}
	fast, step := c.tier == expect.Fast, float64(in.Signal.Tracks[c.tier].Step)
	back, still := c.returned >= calmReadings, c.quiet >= calmReadings
	switch kind := c.change.kind; {
	case kind == test.Flatline:
		if over = c.returned > 0; !over && c.standsStill(in) {
			return false, false
		}
	case kind == test.Variance && fast:
		over = c.returned >= calmNoise
	case kind == test.Variance || kind == test.Outlier:
		over = still
	case c.change.form == Beyond:
		if !back {
			return elapsed >= wait, true
		}
		over = true
	case back && (fast || c.quiet > 0 || c.returned > returnedReadings):
		over = true
	case kind == test.Trend && float64(in.Time-c.change.advanced) < trendPause*step && elapsed < expect.Window*step:
		return false, false // still moving
	case still && (!fast || elapsed >= wait):
		return true, true
	}
	if over {
		return true, false
	}
	return elapsed >= max(wait, longestWaits*learningWait(float64(in.Signal.Cadence())), longestSteps*step), c.change.kind != test.Flatline || !c.hasMoved(in)
}

// learningWait is how long a new level must hold to become the normal one, in microseconds.
func learningWait(cadence float64) float64 {
	if cadence > float64(expect.Hour) {
		return max(learnReadings*float64(expect.Hour), learnRareReadings*cadence)
	}
	return max(learnReadings*cadence, leastLearnHours*float64(expect.Hour))
}

// end closes the incident, and calls that a recovery only if the readings are back.
func (c *Incident) end(in *Input, learned bool) Result {
	c.phase = closed
	r := Result{Mutes: c.mutes(in, learned), Learned: learned && c.change.kind != test.Variance || c.earlier.displaced}
	c.earlier.displaced = false
	switch {
	case c.change.form == Recurring:
		r.Decision = c.decision(false)
	case c.tier != expect.Residual && c.change.kind != test.Jump && c.change.reversed(in.Signal):
		r.Decision = c.closing(Reversed)
	default:
		r.Decision = c.decision(learned || c.lingers(in.Signal))
	}
	if learned {
		c.earlier.remember(&c.change, c.odds >= budget.Certain && c.change.kind != test.Jump, in)
	} else if c.change.abrupt && c.age > longLasting && !c.change.cameBackAtOnce(in.Signal) {
		c.earlier.remember(&c.change, false, in) // the level may have wandered back, with the sensor still wrong
	}
	return r
}

// repaired ends an incident whose series has jumped back.
func (c *Incident) repaired(in *Input) Result {
	c.phase = closed
	r := Result{Mutes: c.mutes(in, false), Decision: c.decision(false), Learned: c.earlier.displaced}
	c.earlier.displaced = false
	return r
}

// mutes lists the detectors whose windows still hold the incident.
func (c *Incident) mutes(in *Input, learned bool) (mutes []test.Mute) {
	// A jump that ends one trouble by beginning another must not be hidden with it.
	jumped := c.change.reversed(in.Signal) || c.change.kind == test.Flatline && c.change.size != 0
	for i := range in.Results {
		d := &in.Results[i]
		fast, lasted := d.Tier == expect.Fast, c.change.kind != test.Outlier
		switch {
		case d.Kind == test.Outlier, d.Sudden() && c.tier != expect.Fast && learned, fast && jumped && d.Kind == test.Shift:
		case d.Tier == expect.Residual && (lasted || d.Near()):
			mutes = append(mutes, test.Mute{Detector: i, Points: d.Span})
		case d.Kind == test.Flatline:
			mutes = append(mutes, test.Mute{Detector: i, Points: 1})
		case fast && (lasted || d.Near()),
			!fast && lasted && (learned || in.Time-c.change.onset > visibleSteps*in.Signal.Tracks[d.Tier].Step):
			mutes = append(mutes, test.Mute{Detector: i, Points: d.Span})
		}
	}
	return mutes
}
