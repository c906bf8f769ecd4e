// Package aggregate turns readings into annual, monthly or daily means or maxima.
//
// It works on the times that it is given, in the calendar of one zone, and reads no clock.
package aggregate

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"
)

// Period is the length of calendar time that one value stands for.
type Period string

// The periods.
const (
	Year  Period = "year"
	Month Period = "month"
	Day   Period = "day"
)

// Statistic is what is kept of a period's readings.
type Statistic string

// The statistics.
const (
	Mean Statistic = "mean" // weighted by the time that each reading stands for
	Max  Statistic = "max"
)

// DefaultCoverage is the share of a period that its readings must cover, unless Options say otherwise.
const DefaultCoverage = 0.8

// Options set up [Series]. The zero Options give means of calendar years in UTC.
type Options struct {
	Period      Period
	Statistic   Statistic
	FirstMonth  time.Month     // of the year: October for the US water year
	Zone        *time.Location // in which periods begin
	MinCoverage float64        // above 0 and at most 1; zero means DefaultCoverage
	// SkipEmpty leaves out the periods without a point, so that one wrong date cannot add millions of them.
	SkipEmpty bool
}

// Validate reports an option that is out of range.
func (o Options) Validate() error {
	switch {
	case !slices.Contains([]Period{"", Year, Month, Day}, o.Period):
		return fmt.Errorf("%q is not a period; use year, month or day", o.Period)
	case !slices.Contains([]Statistic{"", Mean, Max}, o.Statistic):
		return fmt.Errorf("%q is not a statistic; use mean or max", o.Statistic)
	case o.FirstMonth < 0 || o.FirstMonth > time.December:
		return fmt.Errorf("a year cannot start in month %d; use 1 to 12", o.FirstMonth)
	case o.MinCoverage < 0 || o.MinCoverage > 1 || math.IsNaN(o.MinCoverage):
		return fmt.Errorf("a coverage of %g is not a share; use a number above 0 and at most 1", o.MinCoverage)
	}
	return nil
}

// Point is one reading. Its value is NaN if it is missing.
type Point struct {
	Time  time.Time
	Value float64
}

// Value is one period's statistic.
type Value struct {
	Start    time.Time // of the period
	Value    float64   // NaN if the period is not covered well enough
	Coverage float64   // the share of the period for which there are readings
}

// Series returns a Value for every period from the first point's to the last's, but see SkipEmpty. Times must rise strictly.
//
// A reading stands for the time until the next one, but across a gap only for the usual step
// around it. So a record may change its cadence, and a gap need not be marked with missing values.
func Series(points []Point, options Options) ([]Value, error) {
	if err := options.Validate(); err != nil || len(points) == 0 {
		return nil, err
	}
	spans, err := spans(points)
	if err != nil {
		return nil, err
	}
	var values []Value
	for i, start := 0, options.start(points[0].Time, 0); i < len(points); {
		period, end := Value{Start: start, Value: math.NaN()}, options.start(start, 1)
		var covered, mean float64
		highest := math.Inf(-1)
		for ; i < len(points) && points[i].Time.Before(end); i++ {
			if x := points[i].Value; !math.IsNaN(x) {
				covered += spans[i]
				mean += (x - mean) * (spans[i] / covered)
				highest = max(highest, x)
			}
		}
		period.Coverage = min(1, covered/end.Sub(start).Seconds())
		if period.Coverage >= cmp.Or(options.MinCoverage, DefaultCoverage)*(1-1e-9) {
			period.Value = mean
			if options.Statistic == Max {
				period.Value = highest
			}
		}
		values, start = append(values, period), end
		if options.SkipEmpty && i < len(points) {
			start = options.start(points[i].Time, 0)
		}
	}
	return values, nil
}

// start returns the start of the period that comes a number of periods after the one holding t.
func (o Options) start(t time.Time, later int) time.Time {
	zone := cmp.Or(o.Zone, time.UTC)
	year, month, day := t.In(zone).Date()
	switch first := cmp.Or(o.FirstMonth, time.January); {
	case o.Period == Day:
		day += later
	case o.Period == Month:
		month, day = month+time.Month(later), 1
	case month < first:
		year, month, day = year+later-1, first, 1
	default:
		year, month, day = year+later, first, 1
	}
	start := time.Date(year, month, day, 0, 0, 0, 0, zone)
	// Where the clocks skip midnight, Date may answer with the evening before.
	if start.Hour() > 12 {
		_, start = start.ZoneBounds()
	}
	return start
}

// The usual step is the median of this many steps on either side.
const neighbours = 15

// spans returns the seconds that each point stands for.
func spans(points []Point) ([]float64, error) {
	steps := make([]float64, len(points)-1)
	for i := range steps {
		if steps[i] = points[i+1].Time.Sub(points[i].Time).Seconds(); steps[i] <= 0 {
			return nil, fmt.Errorf("the reading at %s is out of order or repeated; sort the readings and keep one for each time",
				points[i+1].Time.Format(time.RFC3339))
		}
	}
	result := make([]float64, len(points))
	if len(steps) == 0 {
		result[0] = 1
		return result, nil
	}
	var around []float64
	for i := range result {
		around = append(around[:0], steps[max(0, i-neighbours):min(len(steps), i+neighbours+1)]...)
		slices.Sort(around)
		result[i] = around[(len(around)-1)/2]
		if i < len(steps) && steps[i] <= 1.5*result[i] {
			result[i] = steps[i]
		}
	}
	return result, nil
}
