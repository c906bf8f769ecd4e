package detector

import "time"

// Settings say how one series is watched. The zero value gives the defaults.
type Settings struct {
	// FalseAlertInterval is the budget: about one needless alert in this long.
	// Zero means 30 days or 365 readings, whichever is longer.
	FalseAlertInterval time.Duration
	// Limits are the operator's. A reading outside them alerts at once, outside the budget.
	Limits Range
	// SensorRange is what the sensor can measure. A reading outside it fails,
	// and is not learned from.
	SensorRange Range
}

// A Range is an interval. A nil end is open.
type Range struct{ Low, High *float64 }
