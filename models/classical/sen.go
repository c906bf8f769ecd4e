package classical

import (
	"fmt"
	"slices"
)

// Up to this many values, listing every slope is quicker than bisection.
const listedSlopes = 64

// SenSlope returns the median of the slopes between all pairs of values (Sen 1968), per unit of
// time. The times must rise strictly; nil means 0, 1, 2 and so on.
// The error wraps [ErrShort] or [ErrValue], or says what is wrong with the times.
func SenSlope(times, values []float64) (float64, error) {
	if err := check(values, 2); err != nil {
		return 0, err
	}
	n := len(values)
	if times == nil {
		times = make([]float64, n)
		for i := range times {
			times[i] = float64(i)
		}
	}
	if len(times) != n {
		return 0, fmt.Errorf("there are %d times for %d values; give one each", len(times), n)
	}
	// Every slope is a weighted mean of those between neighbours, so these bound it.
	var low, high float64
	for i := 1; i < n; i++ {
		step := times[i] - times[i-1]
		if usable := step >= 1/largest && step <= largest; !usable {
			return 0, fmt.Errorf("time %d is %g, after %g; times must be finite and rise", i+1, times[i], times[i-1])
		}
		slope := (values[i] - values[i-1]) / step
		low, high = min(low, slope), max(high, slope)
	}
	count := int64(n) * int64(n-1) / 2
	if n <= listedSlopes {
		slopes := make([]float64, 0, count)
		for i := range n {
			for j := range i {
				slopes = append(slopes, (values[i]-values[j])/(times[i]-times[j]))
			}
		}
		slices.Sort(slopes)
		return (slopes[(count-1)/2] + slopes[count/2]) / 2, nil
	}
	slope := nthSlope(times, values, count/2, low, high)
	if count%2 == 0 {
		slope = (slope + nthSlope(times, values, count/2-1, low, high)) / 2
	}
	return slope, nil
}

// nthSlope finds by bisection the slope that has k others below it; low ≤ 0 ≤ high bound them all.
// A pair's slope is below s exactly when the pair falls after s·t is subtracted.
func nthSlope(times, values []float64, k int64, low, high float64) float64 {
	tilted, scratch := make([]float64, len(values)), make([]float64, len(values))
	below := func(slope float64) int64 {
		for i, x := range values {
			tilted[i] = (x - values[0]) - slope*(times[i]-times[0])
		}
		return sortCounting(tilted, scratch)
	}
	// Ties often make the median exactly zero, which bisection would only approach.
	falling := below(0)
	if level, _ := ties(tilted); falling <= k && k < falling+int64(level) {
		return 0
	}
	for range 200 {
		middle := (low + high) / 2
		if high-low <= 1e-14*max(middle, -middle) {
			break
		}
		if below(middle) > k {
			high = middle
		} else {
			low = middle
		}
	}
	return (low + high) / 2
}
