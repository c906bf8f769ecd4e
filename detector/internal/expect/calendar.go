package expect

import (
	"math"
	"time"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
)

const hoursPerDay, hoursPerWeek = 24, 7 * 24

// Days, or weeks, over which each profile is averaged.
const (
	recentDays = 2.5
	usualDays  = 10
	likeDays   = 6
	likeWeeks  = 3
	spreadDays = 7
)

// An hourOfWeek counts from Monday's first hour, in local time.
type hourOfWeek int

func hourAt(micros int64, zone *time.Location) hourOfWeek {
	const epochWeekday = 3 // 1970 began on a Thursday
	if zone != nil {
		_, offset := time.UnixMicro(micros).In(zone).Zone()
		micros += int64(offset) * 1e6
	}
	return hourOfWeek(FloorMod(micros+epochWeekday*Day, 7*Day) / Hour)
}

func (h hourOfWeek) ofDay() int { return int(h) % hoursPerDay }

// dayType is 0 on a working day, and 1 at the weekend.
func (h hourOfWeek) dayType() int { return int(h) / (5 * hoursPerDay) }

// A calendar learns how far a series lies from its level at each hour. The profiles are rival
// forecasts, which the baseline weighs. Each one beyond the day holds what the one before leaves,
// so where the weekend falls on other days, the hour of the week makes up for it.
type calendar struct {
	recent, usual [hoursPerDay]float32
	byDayType     [2][hoursPerDay]float32
	byWeek        [hoursPerWeek]float32
	spread        [hoursPerDay]float32 // mean size of the baseline's error
	visits        [hoursPerDay]float32
}

func (c *calendar) forecasts(h hourOfWeek) (recent, usual, byDayType, byWeek float64) {
	i := h.ofDay()
	return float64(c.recent[i]), float64(c.usual[i]), float64(c.byDayType[h.dayType()][i]), float64(c.byWeek[h])
}

// spreadAt returns the usual error around an hour, or 0 until it is known.
func (c *calendar) spreadAt(h hourOfWeek) float64 {
	const neighbourWeight = 0.4
	i := h.ofDay()
	sum, weights := float64(c.spread[i]), 1.0
	for _, other := range [...]float32{c.spread[(i+hoursPerDay-1)%hoursPerDay], c.spread[(i+1)%hoursPerDay]} {
		if other > 0 {
			sum, weights = sum+neighbourWeight*float64(other), weights+neighbourWeight
		}
	}
	return sum / weights
}

// learn takes an hour's departure from the level, and the size of the baseline's error. The profiles that
// see an hour seldom take a departure that is clipped less, or a weekend would take months to learn.
func (c *calendar) learn(h hourOfWeek, departure, lessClipped, size float64) {
	i := h.ofDay()
	c.visits[i] = min(c.visits[i]+1, 1000)
	visits := float64(c.visits[i])
	follow := func(mean *float32, value, memory float64) { *mean += float32((value - float64(*mean)) / memory) }
	_, usual, byDayType, _ := c.forecasts(h)
	if visits > 1 {
		weeks := visits/7 + 1
		follow(&c.byWeek[h], lessClipped-usual-byDayType, min(weeks, likeWeeks))
		follow(&c.byDayType[h.dayType()][i], lessClipped-usual, min(2*weeks, likeDays))
		follow(&c.spread[i], size, min(visits-1, spreadDays))
	}
	follow(&c.recent[i], departure-byDayType, min(visits, recentDays))
	follow(&c.usual[i], departure, min(visits, usualDays))
}

// swing is the mean size of the usual day's departures.
func (c *calendar) swing() (mean float64) {
	for _, departure := range c.usual {
		mean += math.Abs(float64(departure)) / hoursPerDay
	}
	return mean
}

// centre takes the mean out of the daily profiles, and returns it.
func (c *calendar) centre() (mean float64) {
	hours := 0.0
	for i, visits := range c.visits {
		if visits > 0 {
			mean, hours = mean+float64(c.usual[i]), hours+1
		}
	}
	mean /= hours
	for i, visits := range c.visits {
		if visits > 0 {
			c.usual[i] -= float32(mean)
			c.recent[i] -= float32(mean)
		}
	}
	return mean
}

func (c *calendar) code(k *codec.Coder) {
	for _, profile := range [...][]float32{c.recent[:], c.usual[:], c.byDayType[0][:], c.byDayType[1][:], c.byWeek[:], c.spread[:], c.visits[:]} {
		k.Floats32(profile)
	}
}
