package test

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/budget"
	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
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
	share     float64 // of the whole budget, for each sign

	value  float64 // the latest statistic
	above  bool    // it is over the warning threshold
	muted  int     // points to go until the window has left an incident that is over
	tails  [2]budget.Tail
	peaks  [2]float64 // of the rises and falls in this window
	filled int        // points in this window
	weight float64    // what this window will count for
}

// Above reports whether the statistic is over its warning threshold.
func (d *Detector) Above() bool { return d.above }

// Near reports whether the statistic is near its warning threshold, or over it.
func (d *Detector) Near() bool { return d.ratio() >= nearRatio }

// Critical reports whether the statistic is over its critical threshold.
func (d *Detector) Critical() bool { return d.value != 0 && math.Abs(d.value) >= d.tail().Critical }

// Sign is 1 for a rise, and -1 for a fall.
func (d *Detector) Sign() float64 { return math.Copysign(1, d.value) }

// Muted reports whether the detector's window still holds an incident that is over.
func (d *Detector) Muted() bool { return d.muted > 0 }

// Score places the statistic on a scale that is alike for all detectors: 0 up
// to an ordinary peak, 1 at the warning threshold, and logarithmic between and beyond.
func (d *Detector) Score() float64 {
	size, tail := math.Abs(d.value), d.tail()
	if size <= tail.Ordinary {
		return 0
	}
	return math.Log(size/tail.Ordinary) / math.Log(tail.Warning/tail.Ordinary)
}

// Finding returns the statistic and its warning threshold.
func (d *Detector) Finding() Finding {
	return Finding{Detector: d.Name, Statistic: math.Abs(d.value), Threshold: d.tail().Warning}
}

func (d *Detector) window() int { return max(leastWindow, d.Span) }

func (d *Detector) sides() int {
	if d.signed() {
		return 2
	}
	return 1
}

func (d *Detector) tail() *budget.Tail {
	if d.value < 0 {
		return &d.tails[1]
	}
	return &d.tails[0]
}

// ratio is the statistic's size as a multiple of the warning threshold.
func (d *Detector) ratio() float64 {
	if d.value == 0 {
		return 0
	}
	return math.Abs(d.value) / d.tail().Warning
}

// observe measures the track's new point. The interval is the budget in
// microseconds, and weight is how much the series' present state may be learned from.
func (d *Detector) observe(signal *expect.Signal, interval, weight float64) {
	track := &signal.Tracks[d.Tier]
	d.value = d.statistic.measure(track, signal)
	// What has been learned as normal stays muted for as long as the detector still sees it.
	if d.muted > 1 || d.muted == 1 && d.ratio() < nearRatio {
		d.muted--
	}
	if track.Count < WarmUp+d.Span/2 {
		d.value = 0
		return
	}
	if d.tails[0].Warning == 0 {
		d.fit(track, interval)
	}
	if d.Kind != Flatline && signal.Tracks[expect.Fast].Idle() {
		d.value = 0
		return
	}
	if signal.Still.Frozen() { // the run must not raise the threshold for the next one
		d.peaks, d.filled = [2]float64{}, 0
		return
	}
	if d.filled == d.window() {
		for side := range d.sides() {
			d.tails[side].Add(d.prior, d.peaks[side], d.weight, interval/float64(track.Step)/float64(d.window()))
		}
		d.peaks, d.filled = [2]float64{}, 0
		d.fit(track, interval)
	}
	if d.filled++; d.filled == 1 || weight < d.weight {
		d.weight = weight
	}
	if d.value > d.peaks[0] {
		d.peaks[0] = d.value
	} else if -d.value > d.peaks[1] {
		d.peaks[1] = -d.value
	}
}

func (d *Detector) fit(track *expect.Track, interval float64) {
	prior := d.prior
	if d.Tier != expect.Residual { // whose track does not measure that
		prior.Slope *= track.TailWeight()
	}
	for side := range d.sides() {
		share := d.share * (1 + 2*d.rises*float64(1-2*side))
		d.tails[side].Fit(prior, interval/share/float64(track.Step)/float64(d.window()))
	}
}

func (d *Detector) code(c *codec.Coder) {
	c.Section(d.Name, 1)
	c.Float(&d.value, &d.peaks[0], &d.peaks[1], &d.weight)
	c.Bool(&d.above)
	c.Int(&d.muted)
	c.Index(&d.filled, d.window()+1)
	for side := range d.sides() {
		d.tails[side].Code(c)
	}
	d.statistic.code(c)
}
