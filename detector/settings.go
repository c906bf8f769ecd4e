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

// GroupSettings say how a target-control group is watched.
type GroupSettings struct {
	Name              string
	Targets, Controls []string // series, as station/variable
	// Change is the relative change in the targets to detect. Zero means 0.1.
	Change float64
	// FalseAlertInterval is the budget. Zero means 30 days or 365 blocks, whichever is longer.
	FalseAlertInterval time.Duration
	// ReoptimizeEvery is in observation time. Zero chooses it from the cadence.
	ReoptimizeEvery time.Duration
}
