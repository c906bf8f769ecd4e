package decide

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/admit"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/test"
)

// A Cause says where the trouble seems to lie, and is empty when nothing can tell. The values are stored.
type Cause string

// The causes.
const (
	Sensor Cause = "sensor"
	Water  Cause = "water"
)

// Context is what is known of a series apart from its own readings. It is asked only when an incident is described.
type Context interface {
	OtherVariables() []Variable
	Possible() admit.Possible
}

// A Variable is another series at the station, as the earlier steps see it. It is only read.
type Variable struct {
	Signal   *expect.Signal
	Results  test.Results
	Activity test.RecentActivity
}

// current reports whether the variable is past its warm-up, and has reported lately.
func (v *Variable) current(now int64) bool {
	track := &v.Signal.Tracks[expect.Fast]
	return track.Count >= 2*test.WarmUp && math.Abs(float64(now-track.At(0).Time)) <= test.ActivityPoints*float64(track.Step)
}

// activity is the higher of the variable's activities near two times.
func (v *Variable) activity(a, b int64) float64 {
	return max(v.Activity.Near(a, v.Signal.Cadence()), v.Activity.Near(b, v.Signal.Cadence()))
}

// movedSmoothly reports whether the variable has clearly left its baseline, and not in one jump.
func (v *Variable) movedSmoothly() bool {
	track, largest := &v.Signal.Tracks[expect.Fast], 0.0
	for back := range suddenReadings {
		largest = max(largest, math.Abs(track.Change(back)))
	}
	return v.Signal.Strays() > movedErrors && largest < heldShare*math.Abs(track.At(0).Value-track.At(suddenReadings).Value)
}

// The log odds from which each shape is laid on the sensor. They were chosen by how often that is then
// right, in the tuning records. Gates and valves make steps too, so those need most.
const noiseOdds, flatOdds, spikeOdds, stepOdds = 1.2, 1.5, 2, 2.5

const (
	nearZeroFactor = 20 // a fall by more than this factor is a fall to almost zero
	// The water has changed if this many other variables have left their baselines, by this many of their usual errors.
	movedOthers, movedErrors = 2, 4
)

// findCause says whether an incident looks like the sensor or the water, and says nothing unless that is clear. Water does not
// jump and come back, scatter or stand still. And when it changes, it does so over some time and in more ways than one.
func (c *Incident) findCause(in *Input) Cause {
	change := &c.change
	if change.impossible(in) {
		return Sensor
	}
	if change.kind == test.Flatline {
		return causeIf(in.Signal.Still.Frozen() || c.odds >= flatOdds, Sensor)
	}
	jumped, moved := 0, 0
	for _, v := range in.Context.OtherVariables() {
		if !v.current(in.Time) {
			continue
		}
		if v.activity(in.Time, change.onset) > test.SlightActivity {
			jumped++
		}
		if v.movedSmoothly() {
			moved++
		}
	}
	switch {
	case change.kind == test.Variance:
		return causeIf(c.tier == expect.Fast && c.odds >= noiseOdds, Sensor)
	case change.kind == test.Outlier && change.undone(in.Signal):
		return causeIf(c.odds >= spikeOdds, Sensor)
	case change.abrupt: // a burst and a meter that reads high look alike, and so do a change of supply and a lifted sonde
		plain := c.odds >= stepOdds && (jumped == 0 && change.form != Departure || fellToNothing(change.from, change.to))
		return causeIf(plain && !in.Signal.FollowsBaseline(), Sensor)
	}
	return causeIf(moved >= movedOthers && in.Context.Possible().Holds(change.to), Water)
}

func causeIf(sure bool, cause Cause) Cause {
	if sure {
		return cause
	}
	return ""
}

// fellToNothing reports whether a value is almost zero beside an earlier one, as when a sensor loses power or is lifted from the water.
func fellToNothing(from, to float64) bool { return math.Abs(to) < math.Abs(from)/nearZeroFactor }

// impossible reports whether the series has gone from values that nature allows to one that it does not.
func (c *change) impossible(in *Input) bool {
	possible := in.Context.Possible()
	return c.kind != test.Variance && possible.Holds(c.from) && !possible.Holds(c.to)
}
