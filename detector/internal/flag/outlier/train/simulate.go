package main

import (
	"math"
	"math/rand/v2"
)

const days = 1500

type simulator struct{ *rand.Rand }

func (s simulator) between(low, high float64) float64 { return low + (high-low)*s.Float64() }

// series returns a simulated record: mostly a river's daily flow, otherwise a cycle with memory and noise.
func (s simulator) series() []float64 {
	if s.Float64() < 0.7 {
		return s.river()
	}
	values := make([]float64, days)
	memory, noise := s.between(0, 0.99), math.Exp(s.between(-4, 1))
	amplitude, period, wander := s.between(0, 20)*s.Float64(), s.between(12, 200), 0.0
	for i := range values {
		wander = memory*wander + s.NormFloat64()
		values[i] = amplitude*math.Sin(2*math.Pi*float64(i)/period) + wander + noise*s.NormFloat64()
	}
	return values
}

// river routes storms of log-normal size through quick, slow and groundwater
// reservoirs, four steps a day, and sometimes adds a season of snowmelt.
func (s simulator) river() []float64 {
	const steps = 4
	type reservoir struct{ days, share, flow float64 }
	drain := func(r *reservoir, inflow float64) float64 {
		r.flow += (inflow - r.flow) * -math.Expm1(-1/(r.days*steps))
		return r.flow * r.share
	}
	response := math.Exp(s.between(math.Log(0.3), math.Log(4)))
	soil := reservoir{days: response * s.between(0.1, 0.5), share: 1}
	routes := []reservoir{{days: response, share: 1}, {days: response * s.between(3, 8), share: s.between(0.2, 1)}, {days: s.between(30, 100), share: s.between(0.1, 1.5)}}
	snow := reservoir{days: 2}
	if s.Float64() < 0.3 {
		snow.share = s.between(1, 8)
	}
	seasonality, phase, moodiness := s.between(0, 0.95), s.between(0, 2*math.Pi), s.between(0.3, 1)
	storms, spread, gauging := s.between(0.03, 0.35)/steps, s.between(1, 1.8), s.between(0, 0.03)

	const spinUp = 100
	flows := make([]float64, spinUp+days)
	mood, fault := 0.0, 0.0
	for day := range flows {
		year := 2 * math.Pi * float64(day) / 365
		for range steps {
			mood = 0.99*mood + 0.14*s.NormFloat64()
			wetness, rain := math.Exp(moodiness*mood)*(1+seasonality*math.Sin(year+phase)), 0.0
			if s.Float64() < storms*wetness {
				rain = wetness * math.Exp(spread*s.NormFloat64())
			}
			runoff := drain(&soil, rain)
			for i := range routes {
				flows[day] += drain(&routes[i], runoff)
			}
			flows[day] += drain(&snow, 20*storms*math.Exp(moodiness*mood+3*(math.Sin(year)-1)))
		}
		fault = 0.6*fault + s.NormFloat64()
		flows[day] *= math.Exp(gauging * fault)
	}
	return flows[spinUp:]
}
