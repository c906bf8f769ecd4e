package inflow

import (
	"errors"
	"fmt"
	"math"

	"github.com/gaugewatch/gaugewatch/models/fuzzy"
)

// WarmUp is the number of days after [Model.Start] in which the discharge still
// depends on the start, since the snow and water already there are not known.
const WarmUp = 365

const (
	// An outlet passes a·(H/referenceLevel)ᵇ, so that a is a flow in mm/day whatever b is.
	referenceLevel = 100
	// The upper tanks' losses are evaporation, in proportion to the temperature over referenceWarmth °C.
	referenceWarmth = 10
	// dischargePerDepth is the discharge in m³/s of 1 mm/day on 1 km².
	dischargePerDepth = 1000.0 / 86400
	maxArea           = 1e8
	maxRules          = 8
)

// Start returns the state to begin from: no snow, the surface tank half full, and some groundwater.
func (m *Model) Start() State {
	return State{surface: m.constant[surfaceCapacity] / 2, ground: referenceLevel / 2}
}

// Step advances the state by a day of that total precipitation (mm) and mean temperature
// (°C), and returns the day's mean discharge (m³/s). Weather that is missing (NaN) or
// impossible is an error, and leaves the state as it was.
func (m *Model) Step(state *State, precipitation, temperature float64) (float64, error) {
	if m.area == 0 {
		return math.NaN(), errors.New("the inflow model is empty; fit or read one first")
	}
	if err := checkWeather(precipitation, temperature); err != nil {
		return math.NaN(), err
	}
	return m.stepper().step(state, precipitation, temperature) * m.area * dischargePerDepth, nil
}

// checkWeather has limits a little beyond the world's records.
func checkWeather(precipitation, temperature float64) error {
	if !(precipitation >= 0 && precipitation <= 2000) {
		return fmt.Errorf("a day's precipitation must be 0 to 2000 mm, not %g", precipitation)
	}
	if !(temperature >= -90 && temperature <= 60) {
		return fmt.Errorf("a day's mean temperature must be -90 to 60 °C, not %g", temperature)
	}
	return nil
}

// stepper is a private copy of a model, whose fuzzy parameters it overwrites each day.
type stepper struct {
	Model
	ripens, reshapes bool
	// lost totals the water that left other than by the outlet.
	lost float64
}

func (m *Model) stepper() *stepper {
	return &stepper{Model: *m, ripens: m.structure.Snowmelt == Ripening, reshapes: m.structure.Variant == H1 || m.structure.Variant == H3}
}

// step returns the day's inflow in mm.
func (m *stepper) step(s *State, precipitation, temperature float64) float64 {
	if len(m.flexible) > 0 {
		m.infer(s)
	}
	p := &m.constant
	var liquid, warmth float64
	for band := range s.snow {
		local := temperature + float64(band-bands/2)*p[bandSpread]
		liquid += s.snow[band].melt(p, m.ripens, precipitation, local)
		if local > 0 {
			warmth += local * (1.0 / (bands * referenceWarmth))
		}
	}
	runoff, interflow, baseflow := m.drain(s, liquid*(1.0/bands), warmth)

	if runoff > 0 {
		if m.reshapes {
			m.runoffShape.set(m.structure.Hydrograph, p[runoffPeak], p[runoffRecession])
		}
		m.runoffShape.spread(runoff, &s.transit, s.day)
	}
	if interflow > 0 {
		if m.reshapes {
			m.interflowShape.set(m.structure.Hydrograph, p[interflowPeak], p[interflowRecession])
		}
		m.interflowShape.spread(interflow, &s.transit, s.day)
	}
	inflow := s.transit[s.day%horizon] + baseflow
	s.transit[s.day%horizon] = 0
	weekday := s.day % week
	s.recent[0][weekday], s.recent[1][weekday], s.recent[2][weekday] = inflow, precipitation, temperature
	s.day++
	return inflow
}

// indicator returns the mean inflow (0), precipitation (1) or temperature (2) of the last week.
func (s *State) indicator(i int) float64 {
	r := &s.recent[i]
	return ((r[0] + r[1]) + (r[2] + r[3]) + (r[4] + r[5] + r[6])) * (1.0 / week)
}

// infer sets the fuzzy parameters for the day.
func (m *stepper) infer(s *State) {
	var indicators [len(s.recent)]float64
	for i := range m.rules {
		indicators[i] = s.indicator(i)
	}
	var room [maxRules]float64
	weights := m.rules.Weights(room[:0], indicators[:])
	for _, p := range m.flexible {
		m.constant[p.index] = fuzzy.Infer(weights, p.values)
	}
}

// drain passes a day's liquid water down through the tanks, and returns what leaves each sideways.
func (m *stepper) drain(s *State, liquid, warmth float64) (runoff, interflow, baseflow float64) {
	p := &m.constant

	// The fuller the surface tank, the more of the day's water it lets through.
	wetness := log2(atMost(s.surface/p[surfaceCapacity], 1))
	released := liquid * exp2(p[releaseExponent]*wetness)
	s.surface += liquid - released
	if excess := s.surface - p[surfaceCapacity]; excess > 0 {
		released, s.surface = released+excess, p[surfaceCapacity]
	}
	evaporated := atMost(warmth*p[surfaceLoss]*exp2(p[surfaceLossExponent]*wetness), s.surface)
	s.surface -= evaporated
	runoff = released * atMost(p[runoffShare], 1)

	s.subsurface += released - runoff
	level := log2(s.subsurface * (1.0 / referenceLevel))
	interflow = p[interflowRate] * exp2(p[interflowExponent]*level)
	transpired := warmth * p[subsurfaceLoss] * exp2(p[subsurfaceLossExponent]*level)
	percolated := p[percolationRate] * exp2(p[percolationExponent]*level)
	granted := withdraw(&s.subsurface, interflow+transpired+percolated)
	interflow, transpired, percolated = granted*interflow, granted*transpired, granted*percolated

	level = log2(s.ground * (1.0 / referenceLevel))
	baseflow = p[baseflowRate] * exp2(p[baseflowExponent]*level)
	seeped := p[groundLoss] * exp2(p[groundLossExponent]*level)
	granted = withdraw(&s.ground, baseflow+seeped)
	s.ground += percolated

	m.lost += evaporated + transpired + granted*seeped
	return runoff, interflow, granted * baseflow
}

// withdraw takes what the outlets demand from a tank, and returns the share of it that was there.
func withdraw(tank *float64, demand float64) float64 {
	if demand <= *tank {
		*tank -= demand
		return 1
	}
	share := *tank / demand
	*tank = 0
	return share
}
