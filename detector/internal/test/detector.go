package test

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/budget"
	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/shape"
)

// A statistic is what one detector measures. Each has a file of its own, and a line in the catalogue.
type statistic interface {
	// measure is called for each new point of the detector's track. Its result is
	// finite, free of the sensor's units, near zero when all is well, and
	// negative for a fall.
	measure(track *expect.Track, signal *expect.Signal) float64
	code(c *codec.Coder)
}

// stateless is embedded by statistics that need nothing but the track.
type stateless struct{}

func (stateless) code(*codec.Coder) {}

const (
	// WarmUp is how many points a track needs before its detectors count.
	WarmUp = 20

	leastWindow = 24  // points in the window whose peak a tail learns from
	nearRatio   = 0.7 // a statistic above this part of its threshold still sees something
)

// A Finding is a statistic's size, and the threshold in force.
type Finding struct {
	Detector             string
	Statistic, Threshold float64
}

// Ratio is the statistic as a multiple of the threshold.
func (f Finding) Ratio() float64 { return f.Statistic / f.Threshold }

// A Detector is a statistic with its thresholds for one series. Its exported methods only read.
type Detector struct {
	*Spec
	statistic statistic
	// Its thresholds are in one of these.
	common *weighing
	own    *ownThresholds

	value float64 // the latest statistic
	above bool    // it is over the warning threshold
	muted int     // points to go until the window has left an incident that is over
}

// Above reports whether the statistic is over its warning threshold.
func (d *Detector) Above() bool { return d.above }

// Near reports whether the statistic is near its warning threshold, or over it.
func (d *Detector) Near() bool { return d.ratio() >= nearRatio }

// Critical reports whether the statistic is over its critical threshold.
func (d *Detector) Critical() bool {
	return d.value != 0 && math.Abs(d.value) >= d.thresholds().Critical
}

// Certain reports whether the detector has found a shape that is very seldom natural, and that the budget allows an alert for.
func (d *Detector) Certain() bool { return d.above && d.Weighs(budget.Certain) }

// LogOdds returns those of a fault, by a detector that weighs a shape. It is far below zero for any other.
func (d *Detector) LogOdds() float64 {
	const least = -100
	if !d.weighs() || d.value == 0 {
		return least
	}
	return oddsRoot * math.Log(math.Abs(d.value))
}

// WatchesRange reports whether the detector looks for a series that has left its usual range. It sees that for as long as it lasts.
func (d *Detector) WatchesRange() bool { return d.weighs() && d.shape == shape.Range }

// UsualExtreme returns the high or low of most days that such a detector has seen the series pass.
func (d *Detector) UsualExtreme() float64 { return d.common.past.Extreme(d.value) }

// Weighs reports whether the detector has found a shape with at least these log odds, whatever the budget.
func (d *Detector) Weighs(logOdds float64) bool {
	return d.value != 0 && d.LogOdds() >= logOdds
}

// Sign is 1 for a rise, and -1 for a fall.
func (d *Detector) Sign() float64 { return math.Copysign(1, d.value) }

// Muted reports whether the detector's window still holds an incident that is over.
func (d *Detector) Muted() bool { return d.muted > 0 }

// Score places the statistic on a scale that is alike for all detectors: 0 up
// to an ordinary peak, 1 at the warning threshold, and logarithmic between and beyond.
func (d *Detector) Score() float64 {
	size, tail := math.Abs(d.value), d.thresholds()
	if size <= tail.Ordinary {
		return 0
	}
	return math.Log(size/tail.Ordinary) / math.Log(tail.Warning/tail.Ordinary)
}

// Finding returns the statistic and its warning threshold.
func (d *Detector) Finding() Finding {
	return Finding{Detector: d.Name, Statistic: math.Abs(d.value), Threshold: d.thresholds().Warning}
}

func (d *Detector) sides() int {
	if d.signed() {
		return 2
	}
	return 1
}

func (d *Detector) thresholds() *budget.Thresholds {
	switch {
	case d.own == nil:
		return &d.common.thresholds
	case d.value < 0:
		return &d.own.tails[1].Thresholds
	default:
		return &d.own.tails[0].Thresholds
	}
}

// ratio is the statistic's size as a multiple of the warning threshold.
func (d *Detector) ratio() float64 {
	if d.value == 0 {
		return 0
	}
	return math.Abs(d.value) / d.thresholds().Warning
}

// observe measures the track's new point, and learns from it.
func (d *Detector) observe(in *Input) {
	track := &in.Signal.Tracks[d.Tier]
	d.value = d.statistic.measure(track, in.Signal)
	// What has been learned as normal stays muted for as long as the detector still sees it.
	if d.muted > 1 || d.muted == 1 && d.ratio() < nearRatio {
		d.muted--
	}
	switch {
	case track.Count < d.firstJudged():
		d.value = 0
	case d.own != nil:
		d.own.learn(d, in)
	case d.muted == 0 && !in.Signal.Still.Frozen() && !in.Open:
		d.common.note(d.value, in.Weight)
	}
}

func (d *Detector) firstJudged() int {
	if d.weighs() {
		return FirstJudged(d.shape)
	}
	return WarmUp + d.Span/2
}

func (d *Detector) code(c *codec.Coder) {
	c.Section(d.Name, 1)
	c.Float(&d.value)
	if d.own != nil {
		c.Float(&d.own.peaks[0], &d.own.peaks[1], &d.own.weight)
	}
	c.Bool(&d.above)
	c.Int(&d.muted)
	if d.own != nil {
		c.Index(&d.own.filled, d.window()+1)
		for side := range d.sides() {
			d.own.tails[side].Code(c)
		}
	}
	d.statistic.code(c)
}
