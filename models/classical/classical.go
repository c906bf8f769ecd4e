// Package classical holds the conventional tests for a shift or a trend in a record, as Lauzon
// (2003, section 4.2) applies them, and Sen's slope.
//
// Values are oldest first, and are never changed. Statistics are positive for a rise, and zero for
// a constant record. Every function takes O(n log n) time or less for n values.
package classical

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
)

// Errors for records that cannot be tested.
var (
	ErrShort = errors.New("too few values")
	ErrValue = errors.New("not finite, or too large to square; remove or fill it first")
)

const largest = 1e100

func check(values []float64, fewest int) error {
	if len(values) < fewest {
		return fmt.Errorf("%w: the test needs %d, and has %d", ErrShort, fewest, len(values))
	}
	for i, x := range values {
		if usable := math.Abs(x) <= largest; !usable {
			return fmt.Errorf("value %d is %g: %w", i+1, x, ErrValue)
		}
	}
	return nil
}

// mean is taken about the first value, so that equal values give exactly that value.
func mean(values []float64) float64 {
	var sum float64
	for _, x := range values {
		sum += x - values[0]
	}
	return values[0] + sum/float64(len(values))
}

// ranks numbers the values from 1 upwards. Equal values share the mean of their ranks.
func ranks(values []float64) []float64 {
	type entry struct {
		value float64
		index int
	}
	sorted := make([]entry, len(values))
	for i, x := range values {
		sorted[i] = entry{x, i}
	}
	slices.SortFunc(sorted, func(a, b entry) int { return cmp.Compare(a.value, b.value) })
	result := make([]float64, len(values))
	for from, to := 0, 0; from < len(sorted); from = to {
		for to < len(sorted) && sorted[to].value == sorted[from].value {
			to++
		}
		for _, e := range sorted[from:to] {
			result[e.index] = float64(from+to+1) / 2
		}
	}
	return result
}

// sortCounting sorts values, and returns how many pairs stood in strictly falling order.
// scratch is at least as long as values.
func sortCounting(values, scratch []float64) (falls int64) {
	if len(values) <= 12 {
		for i, x := range values {
			j := i
			for ; j > 0 && values[j-1] > x; j-- {
				values[j] = values[j-1]
			}
			values[j] = x
			falls += int64(i - j)
		}
		return falls
	}
	half := len(values) / 2
	falls = sortCounting(values[:half], scratch) + sortCounting(values[half:], scratch)
	left, right := scratch[:copy(scratch, values[:half])], values[half:]
	for i := 0; len(left) > 0; i++ {
		if len(right) > 0 && right[0] < left[0] {
			values[i], right = right[0], right[1:]
			falls += int64(len(left))
		} else {
			values[i], left = left[0], left[1:]
		}
	}
	return falls
}
