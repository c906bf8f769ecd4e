package inflow

import (
	"fmt"
	"math"

	"github.com/gaugewatch/gaugewatch/models/fuzzy"
)

// Simulate returns the discharge in m³/s on consecutive days, from [Model.Start]. It does not
// read their Discharge. On a day without weather the model stands still, and the result is NaN.
func (m *Model) Simulate(days []Day) ([]float64, error) {
	state, discharge := m.Start(), make([]float64, len(days))
	for i, day := range days {
		if discharge[i] = math.NaN(); !day.hasWeather() {
			continue
		}
		var err error
		if discharge[i], err = m.Step(&state, day.Precipitation, day.Temperature); err != nil {
			return nil, fmt.Errorf("day %d: %w", i+1, err)
		}
	}
	return discharge, nil
}

// Response is how a fuzzy parameter follows one indicator, with any others in the middle of their ranges.
type Response struct {
	Parameter, Unit          string
	Indicator, IndicatorUnit string
	// The parameter is Values[i] where the indicator is At[i].
	At, Values []float64
}

// Responses samples each fuzzy parameter over the range of each indicator's sets, indicator by indicator.
func (m *Model) Responses() []Response {
	const samples = 60
	names, units := [...]string{"simulated inflow", "precipitation", "temperature"}, [...]string{"mm/day", "mm/day", "°C"}
	along := func(indicator int, share float64) float64 {
		sets := m.rules[indicator]
		return sets[0].Centre + share*(sets[len(sets)-1].Centre-sets[0].Centre)
	}
	var responses []Response
	for i := range m.rules {
		indicators := make([]float64, len(m.rules))
		for k := range indicators {
			indicators[k] = along(k, 0.5)
		}
		for _, flexible := range m.flexible {
			p := parameters()[flexible.index]
			r := Response{Parameter: p.name, Unit: p.unit, Indicator: names[i], IndicatorUnit: units[i]}
			for k := range samples + 1 {
				indicators[i] = along(i, float64(k)/samples)
				r.At = append(r.At, indicators[i])
				r.Values = append(r.Values, fuzzy.Infer(m.rules.Weights(nil, indicators), flexible.values))
			}
			responses = append(responses, r)
		}
	}
	return responses
}
