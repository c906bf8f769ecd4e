package algae

import (
	"fmt"
	"slices"
)

// Form is one of the five formulations of Lauzon (2003, section 7.3.1).
type Form string

// The forms. All but the first infer growth from fuzzy rules.
const (
	// Mechanistic multiplies a factor each for temperature, light and the nutrients.
	Mechanistic Form = "mechanistic"
	// Energy has rules on temperature, light and turbidity.
	Energy Form = "energy"
	// Nutrients has rules on energy and the nutrients.
	Nutrients Form = "nutrients"
	// Settling is Nutrients with a settling rate, which has rules on flow and level.
	Settling Form = "settling"
	// Stratification has rules on energy, the nutrients and flow.
	Stratification Form = "stratification"
)

// Forms returns the forms in the thesis's order.
func Forms() []Form { return []Form{Mechanistic, Energy, Nutrients, Settling, Stratification} }

// drivers picks those that the form uses for growth and for settling. It fails
// if the form lacks what sets it apart from the simpler ones.
func (f Form) drivers(available []Driver) (growth, settling []Driver, err error) {
	among := func(wanted ...Driver) []Driver {
		return slices.DeleteFunc(wanted, func(d Driver) bool { return !slices.Contains(available, d) })
	}
	energy, nutrients := among(Temperature, Light, Turbidity), among(Phosphorus, Nitrogen, Silica)
	growth = slices.Concat(energy, nutrients)
	var essential []Driver
	var names string
	switch f {
	case Mechanistic:
		growth = slices.Concat(among(Temperature, Light), nutrients)
		essential, names = growth, "temperature, light or a nutrient"
	case Energy:
		growth = energy
		essential, names = energy, "temperature, light or turbidity"
	case Nutrients:
		essential, names = nutrients, "phosphorus, nitrogen or silica"
	case Settling:
		settling = among(Flow, Level)
		essential, names = settling, "flow or level"
		if len(settling) > 0 {
			essential, names = growth, "a driver of growth, such as temperature"
		}
	case Stratification:
		essential, names = among(Flow), "flow"
		growth = append(growth, Flow)
	default:
		return nil, nil, fmt.Errorf("there is no form %q; the forms are %v", f, Forms())
	}
	if len(essential) == 0 {
		return nil, nil, fmt.Errorf("the %s form needs %s", f, names)
	}
	return growth, settling, nil
}
