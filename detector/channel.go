package detector

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/budget"
	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/condition"
)

// A test is one detector at one time scale.
type test interface {
	// measure is called for each new point of the test's track. Its statistic is
	// finite, free of the sensor's units, near zero when all is well, and
	// negative for a fall.
	measure(track *condition.Track, signal *condition.Signal) float64
	code(c *codec.Coder)
}

// stateless is embedded by tests that need nothing but the track.
type stateless struct{}

func (stateless) code(*codec.Coder) {}

// A design says how a test takes part in the decision.
type design struct {
	name     string // in the config, the metrics and an alert's evidence
	tier     condition.Tier
	kind     Kind
	span     int     // how many points of its track the statistic looks back over
	lag      int     // how many points after a sudden change the statistic peaks
	share    float64 // of the budget, relative to the other designs
	prior    budget.Prior
	optional bool  // runs only when the settings name it
	flags    Tests // the quality test that it stands for, if any
	build    func(*Settings) test
}

// signed reports whether rises and falls have thresholds of their own. They do
// for levels: turbidity often leaps up by itself, and almost never down.
func (d *design) signed() bool { return d.kind != KindVariance && d.kind != KindFlatline }

const (
	warmUp       = 20   // points that a track needs before its tests are heeded
	leastWindow  = 24   // points in the window whose peak a tail learns from
	suspectAbove = 0.65 // the standing from which one reading is suspect
)

// A channel is a test with its thresholds for one series.
type channel struct {
	*design
	test  test
	share float64 // of the whole budget, for each sign

	value  float64 // the latest statistic
	above  bool    // it was over the warning threshold at the point before
	muted  int     // points to go until the window has left an incident that is over
	tails  [2]budget.Tail
	peaks  [2]float64 // of the rises and falls in this window
	filled int        // points in this window
	weight float64    // what this window will count for
}

func (c *channel) window() int { return max(leastWindow, c.span) }

func (c *channel) sides() int {
	if c.signed() {
		return 2
	}
	return 1
}

func (c *channel) tail() *budget.Tail {
	if c.value < 0 {
		return &c.tails[1]
	}
	return &c.tails[0]
}

// strength is the statistic's size as a multiple of the warning threshold.
func (c *channel) strength() float64 {
	if c.value == 0 {
		return 0
	}
	return math.Abs(c.value) / c.tail().Warning
}

func (c *channel) critical() bool { return c.value != 0 && math.Abs(c.value) >= c.tail().Critical }

// standing places the statistic on a scale that is alike for all channels: 0 up
// to an ordinary peak, 1 at the warning threshold, and logarithmic between and beyond.
func (c *channel) standing() float64 {
	size, tail := math.Abs(c.value), c.tail()
	if size <= tail.Ordinary {
		return 0
	}
	return math.Log(size/tail.Ordinary) / math.Log(tail.Warning/tail.Ordinary)
}

func (c *channel) finding() Finding {
	return Finding{Detector: c.name, Statistic: math.Abs(c.value), Threshold: c.tail().Warning}
}

// observe measures the track's new point. The interval is the budget in
// microseconds, and weight is how much the series' present state may be learned from.
func (c *channel) observe(signal *condition.Signal, interval, weight float64) {
	track := &signal.Tracks[c.tier]
	c.value = c.test.measure(track, signal)
	// What has been learned as normal stays muted for as long as the test still sees it.
	if c.muted > 1 || c.muted == 1 && c.strength() < holdStrength {
		c.muted--
	}
	if track.Count < warmUp+c.span/2 {
		c.value = 0
		return
	}
	if c.tails[0].Warning == 0 {
		c.fit(track, interval)
	}
	if c.kind != KindFlatline && signal.Tracks[fast].Idle() {
		c.value = 0
		return
	}
	if c.filled == c.window() {
		for side := range c.sides() {
			c.tails[side].Add(c.prior, c.peaks[side], c.weight, interval/float64(track.Step)/float64(c.window()))
		}
		c.peaks, c.filled = [2]float64{}, 0
		c.fit(track, interval)
	}
	if c.filled++; c.filled == 1 || weight < c.weight {
		c.weight = weight
	}
	if c.value > c.peaks[0] {
		c.peaks[0] = c.value
	} else if -c.value > c.peaks[1] {
		c.peaks[1] = -c.value
	}
}

func (c *channel) fit(track *condition.Track, interval float64) {
	prior := c.prior
	prior.Slope *= track.Wildness()
	for side := range c.sides() {
		c.tails[side].Fit(prior, interval/c.share/float64(track.Step)/float64(c.window()))
	}
}

func (c *channel) code(k *codec.Coder) {
	k.Section(c.name, 1)
	k.Float(&c.value, &c.peaks[0], &c.peaks[1], &c.weight)
	k.Bool(&c.above)
	k.Int(&c.muted)
	k.Index(&c.filled, c.window()+1)
	for side := range c.sides() {
		c.tails[side].Code(k)
	}
	c.test.code(k)
}
