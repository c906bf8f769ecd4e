package test

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

const (
	// ActivityPoints is for how many readings a series' activity counts as recent.
	ActivityPoints = 4
	// SlightActivity is the most that a rare error gives without odds of a fault. It takes three such variables to raise an alert.
	SlightActivity = 3

	fullActivity    = 5 // at the warning threshold; roughly in e-folds of rarity
	oddsPerActivity = ordinaryBelow / float64(fullActivity)
	mostActivity    = 12 // a long budget's threshold lies above fullActivity
)

// RecentActivity is how unusual a series has just been, whether or not that is worth an alert of its own.
type RecentActivity struct {
	level float64 // from 0 to mostActivity
	time  int64
}

// Observe takes the results for the reading at now.
func (a *RecentActivity) Observe(results Results, now, cadence int64) {
	level := 0.0
	for i := range results {
		if d := &results[i]; d.Tier == expect.Fast && d.signed() && d.Kind != Trend && d.muted == 0 {
			level = max(level, d.rarity())
		}
	}
	if level = min(level, mostActivity); level > 0 && level >= a.Near(now, cadence) {
		a.level, a.time = level, now
	}
}

// rarity is about how many e-folds rarer the statistic is than an ordinary peak.
func (d *Detector) rarity() float64 {
	w, weighs := d.statistic.(*weighed)
	if !weighs {
		return fullActivity * d.Score()
	}
	// A small error has next to no odds of being a fault by itself, and may still be rare.
	rarity := min(w.rarity, SlightActivity)
	if math.Abs(d.value) > d.thresholds().Ordinary {
		rarity = max(rarity, oddsRoot*math.Log(math.Abs(d.value)/d.thresholds().Ordinary)/oddsPerActivity)
	}
	return rarity
}

// Near returns the activity within a few readings of the given time.
func (a *RecentActivity) Near(time, cadence int64) float64 {
	if math.Abs(float64(time-a.time)) > ActivityPoints*float64(cadence) {
		return 0
	}
	return a.level
}

// PeakedAt reports whether the reading at the given time was the most unusual of the recent ones.
func (a *RecentActivity) PeakedAt(time int64) bool { return a.time == time }

// Code stores or restores a.
func (a *RecentActivity) Code(c *codec.Coder) {
	c.Float(&a.level)
	c.Int64(&a.time)
}
