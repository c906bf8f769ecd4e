package fit

import (
	"fmt"
	"slices"
	"strings"
)

// inflowUnit turns a variable in any of some units into the model's: (x + offset)·factor.
type inflowUnit struct {
	variable, spellings string
	offset, factor      float64
}

func inflowUnits() []inflowUnit {
	return []inflowUnit{
		{"precipitation", "mm mm/d mm/day millimeters millimetres", 0, 1},
		{"precipitation", "cm", 0, 10},
		{"precipitation", "in inch inches in/d in/day", 0, 25.4},
		{"temperature", "c degc celsius", 0, 1},
		{"temperature", "f degf fahrenheit", -32, 5.0 / 9},
		{"temperature", "k kelvin", -273.15, 1},
		{"discharge", "m3/s m3/sec cms cumecs", 0, 1},
		{"discharge", "l/s", 0, 0.001},
		{"discharge", "ft3/s ft3/sec cfs", 0, 0.3048 * 0.3048 * 0.3048},
	}
}

// metricDays returns a variable's daily values in the model's unit, which one without a unit is taken to have.
func metricDays(record *dailyRecord, variable string) ([]float64, error) {
	values, unit, err := record.wholeDays(variable, variable == "precipitation")
	if err != nil || unit == "" {
		return values, err
	}
	spelling := strings.NewReplacer("°", "", "º", "", " ", "", "^", "", "³", "3").Replace(strings.ToLower(unit))
	var known []string
	for _, u := range inflowUnits() {
		if u.variable != variable {
			continue
		}
		spellings := strings.Fields(u.spellings)
		if known = append(known, spellings[0]); slices.Contains(spellings, spelling) {
			for i := range values {
				values[i] = (values[i] + u.offset) * u.factor
			}
			return values, nil
		}
	}
	return nil, fmt.Errorf("%s is in %q, which is none of %s; convert it, or correct the name with --unit", variable, unit, strings.Join(known, ", "))
}
