package decide

import (
	"math"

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

// Others gives the other variables at a series' station. It is asked only when an incident opens.
type Others interface {
	OtherVariables() []Variable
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

const (
	noticeableActivity = 1.5 // above this, another variable was unusual at the same time
	// Another variable's level was steady below the first of these multiples of its ordinary peaks, and moved above the second.
	steadyLevel, movedLevel = 3, 5
	nearZeroFactor          = 20 // a fall by more than this factor is a fall to almost zero
)

// findCause says whether an incident looks like the sensor or the water, going by
// the station's other variables: water that changes seldom changes in one way
// only. It says nothing unless they clearly moved, or clearly did not.
func (c *Incident) findCause(in *Input) Cause {
	if c.tier == expect.Residual { // a burst and a meter that reads high look alike
		return ""
	}
	kind, abrupt := c.change.kind, c.change.abrupt
	// A sensor that loses power or is lifted from the water reads next to nothing.
	from, to := math.Abs(c.change.from), math.Abs(c.change.to)
	if kind == test.Flatline || abrupt && kind != test.Variance && to < from/nearZeroFactor {
		return Sensor
	}
	others, activity, levelChange := 0, 0.0, 0.0
	for _, v := range in.Others.OtherVariables() {
		if v.current(in.Time) {
			others++
			activity = max(activity, v.activity(in.Time, c.change.onset))
			levelChange = max(levelChange, v.Results.LevelChange())
		}
	}
	switch {
	case others == 0:
		return ""
	case kind == test.Shift && activity > noticeableActivity, (kind == test.Shift || kind == test.Trend) && !abrupt && levelChange > movedLevel:
		return Water // but not for a spike in several at once, which may as well be the logger
	case activity > noticeableActivity:
		return ""
	case abrupt, levelChange < steadyLevel && (kind == test.Variance || c.tier == expect.Slow):
		return Sensor // but not for a quick rise, which a storm brings to one variable before the others
	}
	return ""
}
