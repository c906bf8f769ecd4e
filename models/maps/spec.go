package maps

import "fmt"

// Anomaly is what a model looks for.
type Anomaly string

// The anomalies that maps can be calibrated for.
const (
	Outlier Anomaly = "outlier" // one reading that is off
	Shift   Anomaly = "shift"   // a step in the mean
	Trend   Anomaly = "trend"   // a steady change of the mean
)

// MaxOutlierLength is the longest window of an outlier model.
const MaxOutlierLength = 10

const (
	minOutlierLength     = 4
	minLength, maxLength = 12, 100
	maxVariates          = 5
)

// Spec says which windows a model takes, and what it looks for in them.
type Spec struct {
	Anomaly Anomaly
	// Length is the number of values of each variate: 4 to 10 for outliers, and
	// 12 to 100 for shifts and trends.
	Length int
	// Variates is 1 for outliers, and 1 to 5 for shifts and trends.
	Variates int
}

// String gives a name such as "shift-30x2": anomaly, length and variates.
func (s Spec) String() string { return fmt.Sprintf("%s-%dx%d", s.Anomaly, s.Length, s.Variates) }

// Validate reports why no model can have this spec, or nil if one can.
func (s Spec) Validate() error {
	shortest, longest := minLength, maxLength
	switch s.Anomaly {
	case Outlier:
		shortest, longest = minOutlierLength, MaxOutlierLength
		if s.Variates != 1 {
			return fmt.Errorf("outlier maps take 1 variate, not %d", s.Variates)
		}
	case Shift, Trend:
		if s.Variates < 1 || s.Variates > maxVariates {
			return fmt.Errorf("%s maps take 1 to %d variates, not %d", s.Anomaly, maxVariates, s.Variates)
		}
	default:
		return fmt.Errorf("%q is not an anomaly; use outlier, shift or trend", s.Anomaly)
	}
	if s.Length < shortest || s.Length > longest {
		return fmt.Errorf("%s maps take a length of %d to %d, not %d", s.Anomaly, shortest, longest, s.Length)
	}
	return nil
}

func (s Spec) dims() int { return s.Length * s.Variates }

// A prototype's labels start with these. For outliers, an amplitude for each
// position follows, and then a size for each position.
const (
	amplitudeLabel = iota
	sizeLabel
	locationLabel
	commonLabels
)

func (s Spec) labels() int {
	if s.Anomaly == Outlier {
		return commonLabels + 2*s.Length
	}
	return commonLabels
}
