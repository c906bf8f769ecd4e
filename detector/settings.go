package detector

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/gaugewatch/gaugewatch/detector/internal/interpret"
	"github.com/gaugewatch/gaugewatch/detector/internal/test"
	"github.com/gaugewatch/gaugewatch/models/maps"
)

// Settings say how one series is watched. The zero value gives the defaults.
type Settings struct {
	// FalseAlertInterval is the budget: about one needless alert in this long.
	// Zero means 30 days or 365 readings, whichever is longer.
	FalseAlertInterval time.Duration
	// Limits are the operator's. A reading outside them is critical, and outside the budget.
	Limits Range
	// LimitRules add warning levels, a delay, a deadband, a rate and a condition to them.
	LimitRules LimitRules
	// ConditionOf lists conditions on this variable that other series' limits may have. They
	// are then followed from its first reading, and not only from when one of those needs them.
	ConditionOf []Condition
	// Unit is shown until the readings give one.
	Unit string
	// Signal is the kind of signal. Empty means SignalAuto.
	Signal Signal
	// SensorRange is what the sensor can measure. A reading outside it fails,
	// and is not learned from.
	SensorRange Range
	// Detectors names those that share the budget. Nil means the default ones,
	// and the name "default" stands for all of those.
	Detectors []string
	// Zone gives the local time by which the series' days and working week go. Nil means UTC.
	Zone *time.Location
	// OutlierWindow is the length of the outlier maps' window: 5, 7 or 10. Zero means 5.
	OutlierWindow int
	// Models replace the embedded maps: an outlier model with the window's
	// length, and shift and trend models of one variate and at most 64 values.
	Models []*maps.Model
}

// A Range is an interval. A nil end is open.
type Range struct{ Low, High *float64 }

// Names lists the detectors that Settings.Detectors may name, in alphabetical order.
func Names() []string { return withInterpreters(test.Names()) }

// DefaultNames lists those that run unless the settings say otherwise.
func DefaultNames() []string { return withInterpreters(test.DefaultNames()) }

func withInterpreters(names []string) []string {
	return slices.Sorted(slices.Values(append(names, interpret.LengthName, interpret.LevelName)))
}

// Validate reports settings that a station would have to ignore.
func (s Settings) Validate() error {
	if s.FalseAlertInterval < 0 {
		return errors.New("the false-alert interval is negative")
	}
	if !slices.Contains([]int{0, 5, 7, 10}, s.OutlierWindow) {
		return fmt.Errorf("there are no outlier maps for a window of %d; choose 5, 7 or 10", s.OutlierWindow)
	}
	if s.Signal != "" && !slices.Contains(signals[:], s.Signal) {
		return fmt.Errorf("there is no kind of signal %q; choose auto, level, counter, angle, state or rain", s.Signal)
	}
	for _, name := range s.Detectors {
		if known := Names(); name != test.AllDefaults && !slices.Contains(known, name) {
			return fmt.Errorf("there is no detector %q; choose from %s, or %s", name, strings.Join(known, ", "), test.AllDefaults)
		}
	}
	for _, model := range s.Models {
		if !test.Usable(model.Spec()) {
			return fmt.Errorf("the live detectors cannot use a %s model; they take outlier windows of 5, 7 or 10, and shifts and trends of one variate and at most 64 values", model.Spec())
		}
	}
	if s.LimitRules == (LimitRules{}) {
		return nil
	}
	return s.LimitRules.Validate(s.Limits)
}
