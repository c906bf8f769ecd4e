package sequential

import (
	"fmt"
	"math"
)

// Span bounds the values that a scan compares at a time.
type Span struct {
	Baseline int // m, the values just before those under test
	Recent   int // the largest j; keep it at or below Baseline, since γ decays as j outgrows m
}

// Change is a change point that a scan found.
type Change struct {
	Index    int    // of the first value after the change
	Detected int    // index of the value at which the evidence reached the threshold
	Result   Result // the evidence at Detected
}

// Scan returns the changes in a record, oldest first. At each value it tests the last 1 to
// span.Recent values against the baseline just before them, and declares a change when the log odds
// reach the threshold. It dates the change by maximum likelihood, with up to span.Recent later
// values, and restarts from the new values alone. So it finds nothing for one baseline at the start and
// after each change. One outlier is a change of variance, so remove outliers first.
//
// The threshold for a given false-alarm rate depends on the span and the record's length:
// see [Test.Peak]. The error wraps [ErrShort] or [ErrValue] if the record is at fault.
func (t Test) Scan(values []float64, span Span, threshold float64) ([]Change, error) {
	if usable := threshold > 0; !usable {
		return nil, fmt.Errorf("a scan's threshold of %g would always fire; give positive log odds", threshold)
	}
	if err := t.checkRecord(values, span); err != nil {
		return nil, err
	}
	var changes []Change
	start := 0
	for last := span.Baseline; last < len(values); last++ {
		best, err := t.strongest(values[start:last+1], span)
		if err != nil {
			return nil, err
		}
		if best.LogOdds() < threshold {
			continue
		}
		from := max(start, last+1-span.Recent-span.Baseline)
		to := last + 1 + min(span.Recent, len(values)-last-1)
		start = from + t.bestSplit(values[from:to], span.Baseline, last-from)
		changes = append(changes, Change{Index: start, Detected: last, Result: best})
	}
	return changes, nil
}

// Peak returns the highest threshold at which [Test.Scan] finds a change in the record. Its 95%
// point over simulated records with no change is the threshold for a 5% chance of a false alarm.
func (t Test) Peak(values []float64, span Span) (float64, error) {
	if err := t.checkRecord(values, span); err != nil {
		return 0, err
	}
	var peak float64
	for last := span.Baseline; last < len(values); last++ {
		best, err := t.strongest(values[:last+1], span)
		if err != nil {
			return 0, err
		}
		peak = max(peak, best.LogOdds())
	}
	return peak, nil
}

func (t Test) checkRecord(values []float64, span Span) error {
	if span.Baseline < t.Form.minBaseline() || span.Recent < 1 {
		return fmt.Errorf("a scan cannot test %d values against a baseline of %d; give at least 1 and %d",
			span.Recent, span.Baseline, t.Form.minBaseline())
	}
	if len(values) <= span.Baseline {
		return fmt.Errorf("a record of %d values with a baseline of %d: %w", len(values), span.Baseline, ErrShort)
	}
	for i, x := range values {
		if !t.Form.admits(x) {
			return fmt.Errorf("value %d is %g: %w", i+1, x, ErrValue)
		}
	}
	return nil
}

// strongest returns the best evidence that a change began within the last span.Recent values.
func (t Test) strongest(values []float64, span Span) (Result, error) {
	var best Result
	for j := 1; j <= min(span.Recent, len(values)-span.Baseline); j++ {
		result, err := t.Compare(values[len(values)-j-span.Baseline:], span.Baseline)
		if err != nil {
			return Result{}, err
		}
		if result.LogOdds() > best.LogOdds() {
			best = result
		}
	}
	return best, nil
}

// bestSplit returns the latest index from first to last at which two separate estimates fit best.
// The log odds cannot date a change: they are nearly as high for a start that is too early.
func (t Test) bestSplit(values []float64, first, last int) int {
	split, best := last, math.Inf(-1)
	// A piece that is too short to have a spread of its own would fit perfectly, so at the very
	// end of a record it is judged with the spread of the values before it.
	short := len(values)-last <= t.Form.minBaseline()
	for i := first; i <= last; i++ {
		if likelihood := t.splitLikelihood(values[:i], values[i:], short); likelihood >= best {
			split, best = i, likelihood
		}
	}
	return split
}

// splitLikelihood returns, less a constant, the log likelihood of two pieces under their own estimates.
func (t Test) splitLikelihood(before, after []float64, pooled bool) float64 {
	switch t.Form {
	case Poisson:
		return poissonLikelihood(before) + poissonLikelihood(after)
	case ChiSquare:
		return chiSquareLikelihood(before, Summarize(before).Mean) + chiSquareLikelihood(after, Summarize(after).Mean)
	}
	a, b := t.Form.fit(before), t.Form.fit(after)
	if pooled {
		return -(a.squares + b.squares)
	}
	floor := max(a.floor(t.MinVariance), b.floor(t.MinVariance))
	a.variance, b.variance = max(a.variance, floor), max(b.variance, floor)
	return a.logLikelihood(a) + b.logLikelihood(b)
}

func poissonLikelihood(counts []float64) float64 {
	mean := Summarize(counts).Mean
	if mean <= 0 {
		return 0
	}
	return float64(len(counts)) * mean * (math.Log(mean) - 1)
}
