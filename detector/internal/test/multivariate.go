package test

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/budget"
	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
)

// MultivariateName is the name of the detector across a station's variables.
const MultivariateName = "multivariate"

const (
	multivariateShare = 0.02 // of the budget; one alert is charged to several series
	highestWeight     = 0.2  // how much the most active variable counts beside the others,
	highestCap        = 5    // and at most as this many times their sum
	troubledWeight    = 0.2  // what a peak counts for while the station has an incident
	backwardWindows   = 1000 // a reading this many windows before the present one begins a new one
)

// Multivariate is the detector across a station's variables, in the manner of the US
// EPA's CANARY: each variable's forecast errors are standardized, outliers are
// kept out of the history, and an event is several variables being unusual at once.
// The errors are put on a common scale of rarity first, so that a variable that
// is often unusual counts for no more than a steady one.
type Multivariate struct {
	tail        budget.Tail
	peak        float64
	windowStart int64
}

// Activities sum up the recent activity of a station's variables.
type Activities struct{ sum, highest float64 }

// Add takes one variable's activity.
func (a *Activities) Add(level float64) { a.sum, a.highest = a.sum+level, max(a.highest, level) }

// A MultivariateResult says where the statistic stands. The zero value is below its threshold.
type MultivariateResult struct {
	Finding
	Above, Critical bool
}

// Run judges the variables' present activities.
func (m *Multivariate) Run(a Activities) MultivariateResult {
	// One variable alone is for its own series' detectors to judge.
	others := a.sum - a.highest
	statistic := math.Expm1(0.25 * min(others+highestWeight*min(a.highest, highestCap*others), 100))
	m.peak = max(m.peak, statistic)
	if statistic < m.tail.Warning {
		return MultivariateResult{}
	}
	finding := Finding{Detector: MultivariateName, Statistic: statistic, Threshold: m.tail.Warning}
	return MultivariateResult{Finding: finding, Above: true, Critical: statistic >= m.tail.Critical}
}

// RefitDue reports whether the window whose peak the thresholds learn from is over.
func (m *Multivariate) RefitDue(now, cadence int64) bool {
	window := leastWindow * cadence
	return m.tail.Warning == 0 || now-m.windowStart >= window || now < m.windowStart-backwardWindows*window
}

// Refit learns from the window's peak and begins the next. The interval is the budget in
// microseconds, and troubled says whether the station has an incident.
func (m *Multivariate) Refit(now, cadence int64, interval float64, troubled bool) {
	prior := budget.Prior{Median: 1, Slope: 0.2, Least: 1.2}
	windows := interval / float64(leastWindow*cadence)
	if m.tail.Warning != 0 {
		weight := 1.0
		if troubled {
			weight = troubledWeight
		}
		m.tail.Add(prior, m.peak, weight, windows)
	}
	m.tail.Fit(prior, windows/multivariateShare)
	m.peak, m.windowStart = 0, now
}

// Code stores or restores m, with the finding of the station's incident, which the format holds among its fields.
func (m *Multivariate) Code(c *codec.Coder, incident *Finding) {
	m.tail.Code(c)
	c.Float(&m.peak, &incident.Statistic, &incident.Threshold)
	c.Int64(&m.windowStart)
}
