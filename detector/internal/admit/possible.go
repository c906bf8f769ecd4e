package admit

import (
	"math"
	"slices"
	"strings"
	"unicode"
)

// A Possible is the range of values that nature allows a variable, in any of its usual units.
type Possible struct{ Low, High float64 }

// Holds reports whether a value is in the range.
func (p Possible) Holds(value float64) bool { return p.Low <= value && value <= p.High }

// PossibleFor goes by a variable's name. Every value is possible for one that it does not know.
func PossibleFor(variable string) Possible {
	words := strings.FieldsFunc(strings.ToLower(variable), func(r rune) bool { return !unicode.IsLetter(r) })
	named := func(names ...string) bool {
		return slices.ContainsFunc(words, func(word string) bool { return slices.Contains(names, word) })
	}
	switch {
	case named("mv", "v", "ma", "raw", "delta", "diff", "change", "rate", "error", "offset", "anomaly", "log", "k", "kelvin"):
	case named("ph"):
		return Possible{0, 14}
	case named("temp", "temperature", "wtemp"): // of air or water, in °C or °F
		return Possible{-90, 212}
	case named("rh", "humidity"):
		return Possible{0, 105} // sensors read a little over 100% in fog
	case named("turb", "tur", "turbidity", "cond", "spcond", "conductivity", "conductance", "ec", "salinity", "sal",
		"do", "oxygen", "chlorine", "cl", "nitrate", "ammonia", "ammonium", "phosphate", "chlorophyll", "tss", "tds", "toc", "doc"):
		return Possible{0, math.MaxFloat64}
	}
	return Anything()
}

// Anything is the range of a quantity of which nothing is known.
func Anything() Possible { return Possible{-math.MaxFloat64, math.MaxFloat64} }
