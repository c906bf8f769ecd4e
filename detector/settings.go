package detector

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/gaugewatch/gaugewatch/models/maps"
)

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
	// Detectors names those that share the budget. Nil means the default ones,
	// and the name "default" stands for all of those.
	Detectors []string
	// OutlierWindow is the length of the outlier maps' window: 5, 7 or 10. Zero means 5.
	OutlierWindow int
	// Models replace the embedded maps: an outlier model with the window's
	// length, and shift and trend models of one variate and at most 64 values.
	Models []*maps.Model
}

// A Range is an interval. A nil end is open.
type Range struct{ Low, High *float64 }

// crossed returns the end of r that value lies beyond, if any.
func (r Range) crossed(value float64) (limit float64, ok bool) {
	switch {
	case r.Low != nil && value < *r.Low:
		return *r.Low, true
	case r.High != nil && value > *r.High:
		return *r.High, true
	}
	return 0, false
}

const allDefaults = "default"

// Validate reports settings that a station would have to ignore.
func (s Settings) Validate() error {
	if s.FalseAlertInterval < 0 {
		return errors.New("the false-alert interval is negative")
	}
	if !slices.Contains([]int{0, 5, 7, 10}, s.OutlierWindow) {
		return fmt.Errorf("there are no outlier maps for a window of %d; choose 5, 7 or 10", s.OutlierWindow)
	}
	for _, name := range s.Detectors {
		if known := Names(); name != allDefaults && !slices.Contains(known, name) {
			return fmt.Errorf("there is no detector %q; choose from %s, or %s", name, strings.Join(known, ", "), allDefaults)
		}
	}
	for _, model := range s.Models {
		if !usable(model.Spec()) {
			return fmt.Errorf("the live detectors cannot use a %s model; they take outlier windows of 5, 7 or 10, and shifts and trends of one variate and at most 64 values", model.Spec())
		}
	}
	return nil
}

func usable(spec maps.Spec) bool {
	if spec.Anomaly == maps.Outlier {
		return slices.Contains([]int{5, 7, 10}, spec.Length)
	}
	return spec.Variates == 1 && spec.Length <= 64
}

func (s *Settings) enables(name string, byDefault bool) bool {
	if s.Detectors == nil {
		return byDefault
	}
	return slices.Contains(s.Detectors, name) || byDefault && slices.Contains(s.Detectors, allDefaults)
}

func (s *Settings) outlierWindow() int {
	if s.OutlierWindow == 7 || s.OutlierWindow == 10 {
		return s.OutlierWindow
	}
	return 5
}

// model returns the operator's maps for an anomaly, or else the embedded ones of the given length.
func (s *Settings) model(anomaly maps.Anomaly, length int) *maps.Model {
	for _, model := range s.Models {
		if spec := model.Spec(); spec.Anomaly == anomaly && usable(spec) && (anomaly != maps.Outlier || spec.Length == length) {
			return model
		}
	}
	// The embedded models are part of the program, and its tests open each of them.
	model, _ := maps.Embedded(maps.Spec{Anomaly: anomaly, Length: length, Variates: 1})
	return model
}
