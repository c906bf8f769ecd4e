package engine

import (
	"math"
	"slices"
	"strings"
	"time"
)

// Times in this file are in microseconds, and days are UTC days counted from 1970.
const (
	oneDay = int64(24 * time.Hour / time.Microsecond)
	// dailyCadence allows for a daily reading that is taken by hand.
	dailyCadence = oneDay * 3 / 4
	// coveredPercent of a day must have usable readings, or the day is missing.
	coveredPercent = 80
	// mostDaysHeld bounds the days of one driver that wait for the other's.
	mostDaysHeld = 400
)

func dayOf(at int64) int64 { return fromMicro(at).Truncate(24*time.Hour).UnixMicro() / oneDay }

// A quantity says what a driver measures, and what its readings can be.
type quantity struct {
	low, high float64
	// The units, in lower case and without spaces, whose readings are summed over a day, and those that are averaged.
	summed, averaged []string
}

func precipitation() quantity {
	return quantity{high: 2000, summed: []string{"", "mm", "millimetres", "millimeters"}, averaged: []string{"mm/d", "mm/day"}}
}

func temperature() quantity {
	return quantity{low: -90, high: 60, averaged: []string{"", "c", "°c", "ºc", "℃", "degc", "deg_c", "cel", "celsius"}}
}

// possible is false for NaN, and for what no weather gives.
func (q *quantity) possible(value float64) bool { return value >= q.low && value <= q.high }

// sample returns an unusable one for an impossible value, or a unit that the model would misread.
func (q *quantity) sample(at int64, value float64, unit string) sample {
	unit = strings.ToLower(strings.ReplaceAll(unit, " ", ""))
	averaged := slices.Contains(q.averaged, unit)
	if !q.possible(value) || !averaged && !slices.Contains(q.summed, unit) {
		return sample{Time: at}
	}
	return sample{Time: at, Value: value, Usable: true, Averaged: averaged}
}

// A sample is a driver's reading. An unusable one still shows that time has passed.
type sample struct {
	Time     int64   `json:"time"`
	Value    float64 `json:"value"`
	Usable   bool    `json:"usable"`
	Averaged bool    `json:"averaged"`
}

type dayValue struct {
	Day   int64   `json:"day"`
	Value float64 `json:"value"`
}

// A driver gathers one series' readings into days. It is stored as JSON.
type driver struct {
	quantity quantity

	Seen   bool      `json:"seen"`
	Latest int64     `json:"latest"`
	Steps  intervals `json:"steps"`
	// AfterGap came after a gap, or is dated after its arrival. It may be misdated, so it waits for the next reading to follow on.
	AfterGap *sample `json:"leap,omitempty"`

	Open     int64   `json:"open"` // the day being gathered; those before it are over
	Sum      float64 `json:"sum"`
	Count    int64   `json:"count"`
	Averaged bool    `json:"averaged"` // as its latest usable reading is

	Days []dayValue `json:"days,omitempty"` // usable ones that the model has yet to take
}

// observe takes a reading, unless it is a duplicate or late.
func (d *driver) observe(s sample, arrived int64) {
	if d.Seen && s.Time <= d.Latest || d.AfterGap != nil && s.Time == d.AfterGap.Time {
		return
	}
	if d.AfterGap != nil && s.Time > d.AfterGap.Time {
		d.add(*d.AfterGap)
	}
	step := s.Time - d.Latest
	stray := s.Time > arrived && step > 2*d.Steps.median()
	if d.AfterGap = nil; d.Seen && (step > oneDay+oneDay/2 || stray) {
		d.AfterGap = new(s)
	} else {
		d.add(s)
	}
}

func (d *driver) add(s sample) {
	day := dayOf(s.Time)
	if d.Seen {
		d.Steps.add(s.Time - d.Latest)
	} else {
		d.Open = day
	}
	d.Seen, d.Latest = true, s.Time
	cadence := d.Steps.median()
	if day > d.Open {
		d.endDay(cadence, day)
	}
	if day < d.Open {
		return // a daily series' second reading of one day
	}
	if s.Usable {
		d.Sum, d.Count, d.Averaged = d.Sum+s.Value, d.Count+1, s.Averaged
	}
	if cadence >= dailyCadence {
		d.endDay(oneDay, day+1)
	}
}

func (d *driver) endDay(cadence, next int64) {
	if 100*d.Count*min(cadence, oneDay) >= coveredPercent*oneDay {
		value := d.Sum
		if d.Averaged {
			value /= float64(d.Count)
		}
		if d.quantity.possible(value) {
			d.Days = append(d.Days[max(0, len(d.Days)+1-mostDaysHeld):], dayValue{d.Open, value})
		}
	}
	d.Open, d.Sum, d.Count = next, 0, 0
}

// reached returns the first day that is not over.
func (d *driver) reached() int64 {
	if !d.Seen {
		return math.MinInt64
	}
	return d.Open
}

// median is the lower one, or zero if there are no intervals.
func (in *intervals) median() int64 {
	sorted := *in
	slices.Sort(sorted[:])
	unused, _ := slices.BinarySearch(sorted[:], 1)
	return sorted[(unused+len(sorted)-1)/2]
}
