package algae

import (
	"fmt"
	"math"
	"slices"
)

const week = 7 // days

// Driver is a variable that algae respond to. Any unit will do, as long as it
// is the same when fitting and when simulating.
type Driver string

// The drivers.
const (
	Temperature Driver = "temperature"
	Light       Driver = "light" // radiation, or hours of sunshine
	Turbidity   Driver = "turbidity"
	Phosphorus  Driver = "phosphorus"
	Nitrogen    Driver = "nitrogen"
	Silica      Driver = "silica"
	Flow        Driver = "flow"
	Level       Driver = "level"
)

// Record holds a value for each of a run of days, and NaN where there is none.
type Record struct {
	// Algae are the counts, or another measure of concentration. One below zero is read as zero.
	Algae []float64
	// Drivers are each as long as Algae.
	Drivers map[Driver][]float64
}

func (r Record) validate() error {
	if slices.ContainsFunc(r.Algae, infinite) {
		return fmt.Errorf("an algae count is infinite; mark it as missing")
	}
	for driver, values := range r.Drivers {
		if len(values) != len(r.Algae) {
			return fmt.Errorf("%s has %d days and the algae have %d; give a value or NaN for every day", driver, len(values), len(r.Algae))
		}
		if slices.ContainsFunc(values, infinite) {
			return fmt.Errorf("a value of %s is infinite; mark it as missing", driver)
		}
	}
	return nil
}

func infinite(x float64) bool { return math.IsInf(x, 0) }

// readings returns the days that have a value, and those values.
func readings(daily []float64) (days []int, values []float64) {
	for day, value := range daily {
		if !math.IsNaN(value) {
			days, values = append(days, day), append(values, value)
		}
	}
	return days, values
}

// longestGap is the most days that are bridged: three usual intervals, but at
// least a week, and never so many that a season could pass unseen.
func longestGap(days []int) int {
	const season = 93
	if len(days) < 2 {
		return week
	}
	intervals := make([]int, len(days)-1)
	for i := range intervals {
		intervals[i] = days[i+1] - days[i]
	}
	slices.Sort(intervals)
	return min(max(3*intervals[len(intervals)/2], week), season)
}

// interpolated joins each driver's readings by straight lines, except over long gaps.
func (r Record) interpolated() map[Driver][]float64 {
	drivers := make(map[Driver][]float64, len(r.Drivers))
	for driver, daily := range r.Drivers {
		days, values := readings(daily)
		filled, limit := slices.Clone(daily), longestGap(days)
		for i := 1; i < len(days); i++ {
			gap := days[i] - days[i-1]
			for k := 1; k < gap && gap <= limit; k++ {
				filled[days[i-1]+k] = values[i-1] + (values[i]-values[i-1])*float64(k)/float64(gap)
			}
		}
		drivers[driver] = filled
	}
	return drivers
}

// A step is a few days over which the rates are held constant.
type step struct {
	days float64
	// means has the mean of each of the model's drivers, in their order.
	means []float64
}

// steps cuts the time between two days into equal steps of about a week or
// less. It returns nil if a driver is missing on any of those days.
func steps(daily map[Driver][]float64, drivers []Driver, from, to int) []step {
	result := make([]step, (to-from+week-1)/week)
	for i := range result {
		first, last := from+(to-from)*i/len(result), from+(to-from)*(i+1)/len(result)
		result[i] = step{float64(last - first), make([]float64, len(drivers))}
		for j, driver := range drivers {
			values, area := daily[driver], 0.0
			for day := first; day < last; day++ {
				area += (values[day] + values[day+1]) / 2
			}
			if math.IsNaN(area) {
				return nil
			}
			result[i].means[j] = area / result[i].days
		}
	}
	return result
}
