package algae

import (
	"math"
	"slices"

	"github.com/gaugewatch/gaugewatch/models/fuzzy"
	"github.com/gaugewatch/gaugewatch/models/genetic"
)

// A layout is a model without its parameters, and the scales on which to look for them.
type layout struct {
	form             Form
	growth, settling []Driver
	weighted         bool // mortality follows temperature
	ranges           map[Driver]genetic.Bound
	// fastest is the greatest rate of change between two counts.
	fastest float64
}

// build makes a model whose parameters come from gene, which is told the bounds of each in turn.
func (l layout) build(gene func(low, high float64) float64) *Model {
	m := &Model{Form: l.form, Drivers: slices.Concat(l.growth, l.settling), Mortality: gene(0, 2*l.fastest)}
	if l.weighted {
		m.MortalityCurve = l.temperatureCurve(gene)
	}
	if l.form == Mechanistic {
		m.Factors = l.factors(gene)
	} else {
		m.Growth = l.fuzzyRate(l.growth, gene)
	}
	if l.form == Settling {
		m.Settling = l.fuzzyRate(l.settling, gene)
	}
	return m
}

func (l layout) bounds() (bounds []genetic.Bound) {
	l.build(func(low, high float64) float64 {
		bounds = append(bounds, genetic.Bound{Low: low, High: high})
		return low
	})
	return bounds
}

func (l layout) model(genes []float64) *Model {
	next := -1
	return l.build(func(_, _ float64) float64 {
		next++
		return genes[next]
	})
}

func (l layout) factors(gene func(low, high float64) float64) *Factors {
	// Each factor is below one, so the optimal rate may be well above any that was seen.
	f := &Factors{Optimal: gene(0, 8*l.fastest)}
	for _, driver := range l.growth {
		size := max(math.Abs(l.ranges[driver].Low), math.Abs(l.ranges[driver].High))
		switch driver {
		case Temperature:
			f.Temperature = l.temperatureCurve(gene)
		case Light:
			f.Light = &LightCurve{Optimum: gene(size/20, 2*size), Shape: gene(0.3, 3)}
		default:
			f.HalfSaturation = append(f.HalfSaturation, size*math.Pow(10, gene(-3, 0.5)))
		}
	}
	return f
}

func (l layout) temperatureCurve(gene func(low, high float64) float64) *TemperatureCurve {
	r := l.ranges[Temperature]
	span := r.High - r.Low
	return &TemperatureCurve{Optimum: gene(r.Low, r.High+span/2), Below: gene(span/10, 3*span), Above: gene(span/10, 3*span)}
}

func (l layout) fuzzyRate(indicators []Driver, gene func(low, high float64) float64) *FuzzyRate {
	// The rules multiply with each indicator, so more indicators get fewer sets.
	sets := max(2, 6-len(indicators)*3/2) // 5, 3, 2, 2...
	r := &FuzzyRate{Indicators: indicators}
	for _, driver := range indicators {
		r.Rules = append(r.Rules, fuzzy.Partition(l.ranges[driver].Low, l.ranges[driver].High, sets))
	}
	r.Rates = make([]float64, r.Rules.Len())
	for i := range r.Rates {
		r.Rates[i] = gene(0, 4*l.fastest)
	}
	return r
}
