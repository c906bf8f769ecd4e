package algae

import "math"

// TemperatureCurve is the skewed normal factor of Lehman et al. (1975):
// exp(−2.3·((T − Optimum)/w)²), where w is Below or Above.
type TemperatureCurve struct {
	Optimum float64 `json:"optimum"`
	// Below and Above are the distances from the optimum at which the factor is a tenth.
	Below float64 `json:"below"`
	Above float64 `json:"above"`
}

func (c *TemperatureCurve) factor(temperature float64) float64 {
	width := c.Above
	if temperature < c.Optimum {
		width = c.Below
	}
	z := (temperature - c.Optimum) / width
	return math.Exp(-2.3 * z * z)
}

func (c *TemperatureCurve) valid() bool {
	return c != nil && finite(c.Optimum) && positive(c.Below) && positive(c.Above)
}

// LightCurve is the factor of Walker (1975), in which too much light inhibits
// growth: x·exp(1 − x), where x = (L/Optimum)^Shape.
type LightCurve struct {
	Optimum float64 `json:"optimum"`
	Shape   float64 `json:"shape"`
}

func (c *LightCurve) factor(light float64) float64 {
	x := min(math.Pow(max(light, 0)/c.Optimum, c.Shape), math.MaxFloat64)
	return x * math.Exp(1-x)
}

func (c *LightCurve) valid() bool { return c != nil && positive(c.Optimum) && positive(c.Shape) }

// saturation is the factor of a nutrient, which is ½ at the concentration half.
func saturation(concentration, half float64) float64 {
	concentration = max(concentration, 0)
	return concentration / (half + concentration)
}

func finite(x float64) bool { return !math.IsNaN(x) && !infinite(x) }

func positive(x float64) bool { return x > 0 && !infinite(x) }
