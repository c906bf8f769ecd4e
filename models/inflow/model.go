// Package inflow simulates a river's daily discharge from precipitation and
// temperature, after Lauzon (2003, section 7.2).
//
// Rain and snowmelt pass through three tanks, one above the other. What leaves the
// upper two sideways reaches the outlet through a unit hydrograph. In all variants but
// [SV], some parameters are fuzzy functions of the last week's conditions. The inflow
// among those is the model's own, so a fitted model never reads the gauge.
package inflow

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/gaugewatch/gaugewatch/models/fuzzy"
)

// Variant says which parameters are fuzzy.
type Variant string

// The variants.
const (
	SV Variant = "SV" // None.
	H1 Variant = "H1" // The hydrographs follow the inflow.
	H3 Variant = "H3" // The hydrographs follow inflow, precipitation and temperature.
	S1 Variant = "S1" // The tanks' outlets follow the inflow.
)

// Hydrograph is the shape of the unit hydrographs.
type Hydrograph string

// The shapes.
const (
	Gamma    Hydrograph = "gamma"
	Triangle Hydrograph = "triangle"
)

// Snowmelt names a snowmelt model.
type Snowmelt string

// The snowmelt models.
const (
	DegreeDay Snowmelt = "degree-day" // Melt follows the warmth of the air and of the rain.
	Ripening  Snowmelt = "ripening"   // Melt starts slowly, until the pack has warmed (Bouchard 1986).
)

// Structure is what is chosen about a model, rather than fitted.
type Structure struct {
	Variant    Variant    `json:"variant"`
	Hydrograph Hydrograph `json:"hydrograph"`
	Snowmelt   Snowmelt   `json:"snowmelt"`
}

func (s Structure) validate() error {
	switch {
	case !slices.Contains([]Variant{SV, H1, H3, S1}, s.Variant):
		return fmt.Errorf("variant %q is not one of SV, H1, H3 and S1", s.Variant)
	case s.Hydrograph != Gamma && s.Hydrograph != Triangle:
		return fmt.Errorf("hydrograph %q is neither gamma nor triangle", s.Hydrograph)
	case s.Snowmelt != DegreeDay && s.Snowmelt != Ripening:
		return fmt.Errorf("snowmelt %q is neither degree-day nor ripening", s.Snowmelt)
	}
	return nil
}

// Model is a fitted watershed. It comes from [Fit] or from JSON, does not change
// afterwards, and may be shared by goroutines.
type Model struct {
	structure Structure
	area      float64
	rules     fuzzy.Rules
	constant  values
	flexible  []flexibleParameter
	// The hydrographs of the constant parameters.
	runoffShape, interflowShape ordinates
}

// flexibleParameter has one value per rule.
type flexibleParameter struct {
	index  int
	values []float64
}

// Structure returns the model's variant, hydrograph and snowmelt model.
func (m *Model) Structure() Structure { return m.structure }

// Area returns the watershed's area in km².
func (m *Model) Area() float64 { return m.area }

// prepare computes what follows from the parameters.
func (m *Model) prepare() {
	m.runoffShape.set(m.structure.Hydrograph, m.constant[runoffPeak], m.constant[runoffRecession])
	m.interflowShape.set(m.structure.Hydrograph, m.constant[interflowPeak], m.constant[interflowRecession])
}

const modelVersion = 1

// storedModel is a model as JSON. A parameter has one value, or one per rule.
type storedModel struct {
	Version int `json:"version"`
	Structure
	Area       float64              `json:"area_km2"`
	Rules      fuzzy.Rules          `json:"fuzzy_sets,omitempty"`
	Parameters map[string][]float64 `json:"parameters"`
}

// MarshalJSON writes the model in a form that every later release reads.
func (m *Model) MarshalJSON() ([]byte, error) {
	stored := storedModel{modelVersion, m.structure, m.area, m.rules, map[string][]float64{}}
	all := parameters()
	for _, i := range m.structure.Snowmelt.used() {
		stored.Parameters[all[i].name] = []float64{m.constant[i]}
	}
	for _, p := range m.flexible {
		stored.Parameters[all[p.index].name] = p.values
	}
	return json.Marshal(stored)
}

// UnmarshalJSON reads a model, and refuses one that is incomplete or out of range.
func (m *Model) UnmarshalJSON(data []byte) error {
	var stored storedModel
	if err := json.Unmarshal(data, &stored); err != nil {
		return err
	}
	if stored.Version != modelVersion {
		return fmt.Errorf("the inflow model has version %d, and this release reads version %d", stored.Version, modelVersion)
	}
	if err := cmp.Or(stored.validate(), stored.Rules.Validate()); err != nil {
		return err
	}
	if !(stored.Area > 0 && stored.Area <= maxArea) {
		return fmt.Errorf("the area of %g km² is not between 0 and %g", stored.Area, maxArea)
	}
	if want := stored.Variant.sets(); !slices.EqualFunc(stored.Rules, want, func(sets []fuzzy.Set, n int) bool { return len(sets) == n }) {
		return fmt.Errorf("variant %s needs indicators with %v fuzzy sets", stored.Variant, want)
	}
	model := Model{structure: stored.Structure, area: stored.Area, rules: stored.Rules}
	for _, i := range stored.Snowmelt.used() {
		p, want := parameters()[i], 1
		given := stored.Parameters[p.name]
		if slices.Contains(stored.Variant.flexible(), i) {
			want = stored.Rules.Len()
			model.flexible = append(model.flexible, flexibleParameter{i, given})
		}
		if len(given) != want {
			return fmt.Errorf("parameter %s has %d values instead of %d", p.name, len(given), want)
		}
		if slices.Min(given) < p.low || slices.Max(given) > p.high {
			return fmt.Errorf("parameter %s is %v, outside %g to %g", p.name, given, p.low, p.high)
		}
		model.constant[i] = given[0]
	}
	model.prepare()
	*m = model
	return nil
}
