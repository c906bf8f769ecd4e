package decide

import (
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/test"
)

// When a series has recovered.
const (
	calmReadings     = 3                // this many in a row show that something is over,
	calmNoise        = 4 * calmReadings // or this many for noise, which comes and goes
	returnedReadings = 8                // after more than this many at the old level, the slow detectors need not agree
	trendPause       = 8                // a trend that has got no further for this many steps has stopped
	visibleSteps     = 4                // an incident longer than this many of a slow detector's steps shows in its window
)

// When a new level becomes the normal one.
const (
	learnReadings     = 48 // after this many readings,
	leastLearnHours   = 6  // and at least this long
	learnRareReadings = 12 // where they are over an hour apart: after this many, and at least learnReadings hours
	longestWaits      = 6  // any other incident but a dead sensor's ends after this many times that wait,
	longestSteps      = 16 // and at least this many steps of its track
)

// over reports whether the series has recovered, or has stayed as it is for long enough to be the new normal.
func (c *Incident) over(in *Input) (over, learned bool) {
	if c.tier == expect.Residual {
		return c.departureOver(in)
	}
	if c.change.kind == test.Jump {
		return c.jumpOver(in)
	}
	c.quiet++
	for i := range in.Results {
		if d := &in.Results[i]; d.Tier <= c.tier && !d.Muted() && d.Near() {
			c.quiet = 0
		}
	}
	// The cycle can come round to a value that has not moved since the change, which is no return.
	if c.returned++; !c.change.undone(in.Signal) || c.tier == expect.Fast && in.Signal.Still.Since <= c.change.onset {
		c.returned = 0
	}
	wait, fast := learningWait(float64(in.Signal.Cadence())), c.tier == expect.Fast
	elapsed, step := float64(in.Time-c.since), float64(in.Signal.Tracks[c.tier].Step)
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
	return elapsed >= max(longestWaits*wait, longestSteps*step), c.change.kind != test.Flatline || !c.hasMoved(in)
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
	r := Result{Mutes: c.mutes(in, learned), Learned: learned && c.change.kind != test.Variance}
	if c.tier != expect.Residual && c.change.kind != test.Jump && c.change.reversed(in.Signal) {
		r.Decision = c.closing(Reversed)
	} else {
		r.Decision = c.decision(learned || c.lingers(in.Signal))
	}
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
		case d.Kind == test.Outlier, fast && c.tier != expect.Fast && learned, fast && jumped && d.Kind == test.Shift:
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
