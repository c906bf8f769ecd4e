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
	longestWaits      = 6  // any incident ends after this many times that wait,
	longestSteps      = 16 // and at least this many steps of its track
)

// over reports whether the series has recovered, or has stayed as it is for long enough to be the new normal.
func (c *Incident) over(in *Input) (over, learned bool) {
	c.quiet++
	for i := range in.Results {
		if d := &in.Results[i]; d.Tier <= c.tier && !d.Muted() && d.Near() {
			c.quiet = 0
		}
	}
	if c.returned++; !c.change.undone(in.Signal) {
		c.returned = 0
	}
	wait, fast := learningWait(float64(in.Signal.Cadence())), c.tier == expect.Fast
	elapsed, step := float64(in.Time-c.since), float64(in.Signal.Tracks[c.tier].Step)
	back, still := c.returned >= calmReadings, c.quiet >= calmReadings
	switch kind := c.change.kind; {
	case kind == test.Flatline:
		over = c.returned > 0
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
	return elapsed >= max(longestWaits*wait, longestSteps*step), true
}

// learningWait is how long a new level must hold to become the normal one, in microseconds.
func learningWait(cadence float64) float64 {
	if cadence > float64(expect.Hour) {
		return max(learnReadings*float64(expect.Hour), learnRareReadings*cadence)
	}
	return max(learnReadings*cadence, leastLearnHours*float64(expect.Hour))
}

// end closes the incident, and lists the detectors whose windows still hold it.
func (c *Incident) end(in *Input, learned bool) Result {
	c.phase = closed
	r := Result{Decision: c.decision(learned)}
	for i := range in.Results {
		d := &in.Results[i]
		fast, lasted := d.Tier == expect.Fast, c.change.kind != test.Outlier
		switch {
		case d.Kind == test.Outlier, fast && c.tier != expect.Fast && learned:
		case d.Kind == test.Flatline:
			r.Mutes = append(r.Mutes, test.Mute{Detector: i, Points: 1})
		case fast && (lasted || d.Near()),
			!fast && lasted && (learned || in.Time-c.change.onset > visibleSteps*in.Signal.Tracks[d.Tier].Step):
			r.Mutes = append(r.Mutes, test.Mute{Detector: i, Points: d.Span})
		}
	}
	return r
}
