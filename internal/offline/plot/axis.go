package plot

import (
	"math"
	"strconv"
	"time"
)

// side is the width and height of the square in which paths are drawn. The page stretches it to
// fit, and places text outside it, by percentages, so that text keeps its size on any screen.
const side = 1000

const mostTimeTicks = 8

// axis maps an interval to 0…side.
type axis struct{ low, high float64 }

func emptyAxis() axis { return axis{math.Inf(1), math.Inf(-1)} }

func (a *axis) cover(x float64) { a.low, a.high = min(a.low, x), max(a.high, x) }

func (a axis) place(x float64) float64 { return side * (x - a.low) / (a.high - a.low) }

func seconds(t time.Time) float64 { return float64(t.Unix()) + float64(t.Nanosecond())/1e9 }

func percent(place float64) string { return strconv.FormatFloat(place*100/side, 'f', 2, 64) + "%" }

type tick struct {
	At, Label string
	Minor     bool // hidden on a narrow screen
}

// valueTicks widens the axis to multiples of 1, 2 or 5 times a power of ten, and labels them.
func (a *axis) valueTicks() []tick {
	if size := max(-a.low, a.high); a.high-a.low <= size*1e-9+1e-200 {
		margin := size / 10
		if size < 1e-190 {
			margin = 1
		}
		a.low, a.high = a.low-margin, a.high+margin
	}
	rough := (a.high - a.low) / 6
	power := math.Pow(10, math.Floor(math.Log10(rough)))
	step := 10 * power
	for _, multiple := range []float64{5, 2, 1} {
		if multiple*power >= rough {
			step = multiple * power
		}
	}
	const overhang = 0.02 // of a step: a value just past a tick is not worth another
	first, last := int64(math.Floor(a.low/step+overhang)), int64(math.Ceil(a.high/step-overhang))
	a.low, a.high = float64(first)*step, float64(last)*step
	var ticks []tick
	for i := first; i <= last; i++ {
		value := float64(i) * step
		ticks = append(ticks, tick{At: percent(side - a.place(value)), Label: valueLabel(value, step, max(-a.low, a.high))})
	}
	return ticks
}

// valueLabel writes a value with as many decimals as the step needs. size is the axis's largest magnitude.
func valueLabel(value, step, size float64) string {
	divisor, suffix := 1.0, ""
	switch {
	case value == 0:
		return "0"
	case size >= 1e12 || size < 1e-4:
		return strconv.FormatFloat(value, 'g', 2+int(math.Log10(size/step)), 64)
	case size >= 1e9 && step >= 1e7:
		divisor, suffix = 1e9, "G"
	case size >= 1e6 && step >= 1e4:
		divisor, suffix = 1e6, "M"
	case size >= 1e4 && step >= 1e3:
		divisor, suffix = 1e3, "k"
	}
	decimals := max(0, int(math.Ceil(-math.Log10(step/divisor)-1e-9)))
	return strconv.FormatFloat(value/divisor, 'f', decimals, 64) + suffix
}

// timeTicks labels round times. The first label, and each midnight, says which day it is.
func (a axis) timeTicks(zone *time.Location) []tick {
	from := time.Unix(int64(math.Floor(a.low)), 0).In(zone)
	nth, layout := timeSteps(from, (a.high-a.low)/mostTimeTicks)
	var ticks []tick
	for i := 0; seconds(nth(i)) <= a.high; i++ {
		t := nth(i)
		if seconds(t) < a.low {
			continue
		}
		label := t.Format(layout)
		switch ofDay := layout[0] == '1'; {
		case ofDay && t.Hour()+t.Minute()+t.Second() == 0:
			label = t.Format("2 Jan")
		case ofDay && len(ticks) == 0:
			label = t.Format("2 Jan ") + label
		case layout == "2 Jan" && len(ticks) == 0:
			label = t.Format("2 Jan 2006")
		}
		ticks = append(ticks, tick{At: percent(a.place(seconds(t))), Label: label})
	}
	if len(ticks) > 3 {
		for i := 1; i < len(ticks); i += 2 {
			ticks[i].Minor = true
		}
	}
	return ticks
}

// timeSteps returns a sequence of round times at least some seconds apart, starting at or before from.
func timeSteps(from time.Time, atLeast float64) (nth func(int) time.Time, layout string) {
	const minute, hour, day = 60, 3600, 86400
	year, month, date := from.Date()
	zone := from.Location()
	for _, step := range []int{1, 5, 15, 30, minute, 2 * minute, 5 * minute, 15 * minute, 30 * minute,
		hour, 2 * hour, 3 * hour, 6 * hour, 12 * hour, day, 2 * day, 4 * day, 7 * day, 14 * day} {
		if float64(step) < atLeast {
			continue
		}
		switch layout = "2 Jan"; {
		case step < minute:
			layout = "15:04:05"
		case step < day:
			layout = "15:04"
		}
		return func(i int) time.Time { return time.Date(year, month, date, 0, 0, i*step, 0, zone) }, layout
	}
	for _, step := range []int{1, 2, 3, 6} {
		if float64(step)*30*day >= atLeast {
			return func(i int) time.Time { return time.Date(year, time.Month(1+i*step), 1, 0, 0, 0, 0, zone) }, "Jan 2006"
		}
	}
	for power := 1; ; power *= 10 {
		for _, step := range []int{power, 2 * power, 5 * power} {
			if float64(step)*365*day >= atLeast {
				return func(i int) time.Time { return time.Date((year/step+i)*step, 1, 1, 0, 0, 0, 0, zone) }, "2006"
			}
		}
	}
}
