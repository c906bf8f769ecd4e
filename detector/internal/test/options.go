package test

import (
	"slices"

	"github.com/gaugewatch/gaugewatch/detector/internal/shape"
	"github.com/gaugewatch/gaugewatch/models/maps"
)

// AllDefaults stands for all the default detectors among Options.Names.
const AllDefaults = "default"

// Options choose a series' detectors and their calibrated maps.
type Options struct {
	Names         []string // nil means the default detectors
	OutlierWindow int      // 7 or 10; anything else means 5
	Models        []*maps.Model
}

// Multivariate reports whether the series takes part in its station's multivariate test.
func (o *Options) Multivariate() bool { return o.enables(MultivariateName, true) }

func (o *Options) enables(name string, byDefault bool) bool {
	if o.Names == nil {
		return byDefault
	}
	return slices.Contains(o.Names, name) || byDefault && slices.Contains(o.Names, AllDefaults)
}

// OutlierMaps returns the outlier maps for the chosen window.
func (o *Options) OutlierMaps() *maps.Model {
	length := 5
	if o.OutlierWindow == 7 || o.OutlierWindow == 10 {
		length = o.OutlierWindow
	}
	return o.model(maps.Outlier, length)
}

// Maps returns the maps whose estimates the shapes weigh.
func (o *Options) Maps() shape.Maps {
	const length = 30
	return shape.Maps{Outlier: o.OutlierMaps(), Shift: o.model(maps.Shift, length), Trend: o.model(maps.Trend, length)}
}

// model returns the operator's maps for an anomaly, or else the embedded ones of the given length.
func (o *Options) model(anomaly maps.Anomaly, length int) *maps.Model {
	for _, model := range o.Models {
		if spec := model.Spec(); spec.Anomaly == anomaly && Usable(spec) && (anomaly != maps.Outlier || spec.Length == length) {
			return model
		}
	}
	// The embedded models are part of the program, and its tests open each of them.
	model, _ := maps.Embedded(maps.Spec{Anomaly: anomaly, Length: length, Variates: 1})
	return model
}

// Usable reports whether a detector can run maps of this shape.
func Usable(spec maps.Spec) bool {
	if spec.Anomaly == maps.Outlier {
		return slices.Contains([]int{5, 7, 10}, spec.Length)
	}
	return spec.Variates == 1 && spec.Length <= 64
}

// FirstJudged is the count of the first point of its track at which a shape counts.
func FirstJudged(s shape.Shape) int { return WarmUp + s.Lag() }
