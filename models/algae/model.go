// Package algae models the growth of algae (Lauzon 2003, section 7.3).
//
// The concentration follows dA/dt = (G − M − Se)·A, where the mortality M includes
// predation. Nothing in that equation pulls A towards a level, so its errors add up
// without bound. As in the thesis, A is therefore reset at every count: the model
// says how a count will have changed by the next one, given the drivers between.
package algae

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/gaugewatch/gaugewatch/models/fuzzy"
)

// Model is a form with its parameters. Rates are per day.
type Model struct {
	Form Form `json:"form"`
	// Drivers are those that the model reads.
	Drivers []Driver `json:"drivers"`
	// Offset is added to each count and taken from each estimate, so that algae
	// too few to count can still bloom.
	Offset float64 `json:"offset"`
	// Horizon is the most days for which a count is carried forward.
	Horizon int `json:"horizon_days"`

	// Factors gives G in the mechanistic form, and Growth in the others.
	Factors *Factors   `json:"factors,omitempty"`
	Growth  *FuzzyRate `json:"growth,omitempty"`
	// Mortality is M, or its maximum if MortalityCurve weights it by temperature.
	Mortality      float64           `json:"mortality"`
	MortalityCurve *TemperatureCurve `json:"mortality_curve,omitempty"`
	// Settling is Se in the form of that name. In the others it is part of M.
	Settling *FuzzyRate `json:"settling,omitempty"`
}

// Factors is the growth rate Optimal·f(T)·f(L)·Πf(nutrient), less the factors of absent drivers.
type Factors struct {
	Optimal     float64           `json:"optimal"`
	Temperature *TemperatureCurve `json:"temperature,omitempty"`
	Light       *LightCurve       `json:"light,omitempty"`
	// HalfSaturation has the constant of each nutrient, in the order of the model's drivers.
	HalfSaturation []float64 `json:"half_saturation,omitempty"`
}

// FuzzyRate is a rate inferred from rules (equation 7.24).
type FuzzyRate struct {
	Indicators []Driver    `json:"indicators"`
	Rules      fuzzy.Rules `json:"sets"`
	// Rates has the rate under each rule: the optimal rate times the rule's factor.
	Rates []float64 `json:"rates"`
}

// Validate says why the model cannot be run, or returns nil.
func (m *Model) Validate() error {
	growth, settling, err := m.Form.drivers(m.Drivers)
	switch {
	case err != nil:
		return err
	case !slices.Equal(m.Drivers, slices.Concat(growth, settling)):
		return fmt.Errorf("the %s form has the drivers %v where %v are expected", m.Form, m.Drivers, slices.Concat(growth, settling))
	case !positive(m.Offset) || m.Horizon < 1 || !isRate(m.Mortality):
		return errors.New("the offset and the horizon must be positive, and the mortality a rate of zero or more")
	case m.MortalityCurve != nil && (!m.MortalityCurve.valid() || m.Drivers[0] != Temperature):
		return errors.New("the mortality curve needs temperature as a driver, and positive widths")
	case m.Form == Mechanistic && (m.Growth != nil || !m.Factors.valid(growth)):
		return errors.New("the mechanistic form needs a factor with positive constants for each driver, and no growth rules")
	case m.Form != Mechanistic && (m.Factors != nil || !m.Growth.valid(growth)):
		return fmt.Errorf("the %s form needs fuzzy sets for each of %v, a growth rate for each rule, and no factors", m.Form, growth)
	case (m.Settling != nil || m.Form == Settling) && (m.Form != Settling || !m.Settling.valid(settling)):
		return errors.New("the settling form, and no other, needs fuzzy sets for flow or level and a settling rate for each rule")
	}
	return nil
}

func isRate(x float64) bool { return x >= 0 && x <= 1e6 }

func (f *Factors) valid(drivers []Driver) bool {
	if f == nil || !isRate(f.Optimal) {
		return false
	}
	nutrients := len(drivers)
	for driver, valid := range map[Driver]bool{Temperature: f.Temperature.valid(), Light: f.Light.valid()} {
		if slices.Contains(drivers, driver) {
			if nutrients--; !valid {
				return false
			}
		}
	}
	return len(f.HalfSaturation) == nutrients && every(f.HalfSaturation, positive)
}

func (r *FuzzyRate) valid(indicators []Driver) bool {
	return r != nil && slices.Equal(r.Indicators, indicators) && len(r.Rules) == len(indicators) &&
		r.Rules.Validate() == nil && len(r.Rates) == r.Rules.Len() && every(r.Rates, isRate)
}

func every(values []float64, holds func(float64) bool) bool {
	return !slices.ContainsFunc(values, func(x float64) bool { return !holds(x) })
}

// Simulate estimates each day's algae from the last count before that day and the
// drivers up to it. The estimate is NaN on a day with no count within the horizon,
// or with a long gap in a driver since.
func (m *Model) Simulate(record Record) ([]float64, error) {
	if err := errors.Join(m.Validate(), record.validate()); err != nil {
		return nil, err
	}
	for _, driver := range m.Drivers {
		if _, ok := record.Drivers[driver]; !ok {
			return nil, fmt.Errorf("the model needs %s, and the record has only %v", driver, slices.Sorted(maps.Keys(record.Drivers)))
		}
	}
	estimates := slices.Repeat([]float64{math.NaN()}, len(record.Algae))
	daily, last := record.interpolated(), -1
	for day, count := range record.Algae {
		if last >= 0 && day-last <= m.Horizon {
			if between := steps(daily, m.Drivers, last, day); between != nil {
				// The cap keeps an absurd estimate, and its square, finite.
				const mostGrowth = 100
				growth := min(m.logGrowth(m.expose(between)), mostGrowth)
				estimates[day] = max((max(record.Algae[last], 0)+m.Offset)*math.Exp(growth)-m.Offset, 0)
			}
		}
		if !math.IsNaN(count) {
			last = day
		}
	}
	return estimates, nil
}

// NetRate returns G − M − Se of a valid model, given a finite value for each of its Drivers in order.
// Counts determine this difference much better than its terms.
func (m *Model) NetRate(drivers []float64) float64 {
	return m.logGrowth(m.expose([]step{{days: 1, means: drivers}}))
}

// An exposure is what the algae met between two days. It does not depend on the fitted parameters.
type exposure struct {
	steps []step
	// growth and settling are the days spent under each fuzzy rule.
	growth, settling []float64
}

func (m *Model) expose(steps []step) exposure {
	e := exposure{steps: steps}
	if m.Growth != nil {
		e.growth = daysUnder(m.Growth.Rules, steps, 0)
	}
	if m.Settling != nil {
		e.settling = daysUnder(m.Settling.Rules, steps, len(m.Growth.Rules))
	}
	return e
}

// daysUnder integrates the rules' weights. Their indicators start at the driver numbered first.
func daysUnder(rules fuzzy.Rules, steps []step, first int) []float64 {
	days := make([]float64, rules.Len())
	var weights []float64
	for _, s := range steps {
		weights = rules.Weights(weights, s.means[first:first+len(rules)])
		for i, weight := range weights {
			days[i] += weight * s.days
		}
	}
	return days
}

// logGrowth returns ∫(G − M − Se)dt, which is the change in ln A.
func (m *Model) logGrowth(e exposure) float64 {
	sum := 0.0
	if m.Growth != nil {
		sum += fuzzy.Infer(e.growth, m.Growth.Rates)
	}
	if m.Settling != nil {
		sum -= fuzzy.Infer(e.settling, m.Settling.Rates)
	}
	for _, s := range e.steps {
		rate := -m.Mortality
		if m.MortalityCurve != nil {
			rate *= m.MortalityCurve.factor(s.means[0]) // Temperature is always the first driver.
		}
		if m.Factors != nil {
			rate += m.Factors.rate(m.Drivers, s.means)
		}
		sum += rate * s.days
	}
	return sum
}

func (f *Factors) rate(drivers []Driver, values []float64) float64 {
	rate, halves := f.Optimal, f.HalfSaturation
	for i, driver := range drivers {
		switch driver {
		case Temperature:
			rate *= f.Temperature.factor(values[i])
		case Light:
			rate *= f.Light.factor(values[i])
		default:
			rate *= saturation(values[i], halves[0])
			halves = halves[1:]
		}
	}
	return rate
}
