package inflow

import (
	"math"
	"slices"
)

// The parameters, as indexes into values.
const (
	snowTemperature = iota
	snowCatch
	bandSpread
	meltTemperature
	meltRate
	rainMeltRate
	ripeningHeat
	ripeningRain
	surfaceCapacity
	releaseExponent
	runoffShare
	surfaceLoss
	surfaceLossExponent
	interflowRate
	interflowExponent
	subsurfaceLoss
	subsurfaceLossExponent
	percolationRate
	percolationExponent
	baseflowRate
	baseflowExponent
	groundLoss
	groundLossExponent
	runoffPeak
	runoffRecession
	interflowPeak
	interflowRecession
	parameterCount
)

type values [parameterCount]float64

// parameter gives a name and its range. Stored models are checked against the
// ranges, so a range may widen in a later release but never narrow.
type parameter struct {
	name, unit string
	low, high  float64
}

func parameters() [parameterCount]parameter {
	return [...]parameter{
		snowTemperature:        {"snow_temperature", "°C", -3, 4},
		snowCatch:              {"snow_catch", "", 0.6, 2},
		bandSpread:             {"band_spread", "°C", 0, 6},
		meltTemperature:        {"melt_temperature", "°C", -4, 6},
		meltRate:               {"melt_rate", "mm/day at 1 °C", 0.3, 10},
		rainMeltRate:           {"rain_melt_rate", "mm/mm", 0, 1},
		ripeningHeat:           {"ripening_heat", "°C·day", 1, 200},
		ripeningRain:           {"ripening_rain", "mm", 1, 200},
		surfaceCapacity:        {"surface_capacity", "mm", 20, 800},
		releaseExponent:        {"release_exponent", "", 0.3, 8},
		runoffShare:            {"runoff_share", "", 0, 1},
		surfaceLoss:            {"surface_loss", "mm/day", 0.3, 8},
		surfaceLossExponent:    {"surface_loss_exponent", "", 0.2, 2},
		interflowRate:          {"interflow_rate", "mm/day", 0.3, 100},
		interflowExponent:      {"interflow_exponent", "", 1, 3},
		subsurfaceLoss:         {"subsurface_loss", "mm/day", 0.01, 10},
		subsurfaceLossExponent: {"subsurface_loss_exponent", "", 0.3, 2},
		percolationRate:        {"percolation_rate", "mm/day", 0.1, 50},
		percolationExponent:    {"percolation_exponent", "", 0.2, 2},
		baseflowRate:           {"baseflow_rate", "mm/day", 0.2, 20},
		baseflowExponent:       {"baseflow_exponent", "", 1, 3},
		groundLoss:             {"ground_loss", "mm/day", 0.001, 5},
		groundLossExponent:     {"ground_loss_exponent", "", 0.5, 2},
		runoffPeak:             {"runoff_peak", "days", 0.1, 8},
		runoffRecession:        {"runoff_recession", "days", 1, 30},
		interflowPeak:          {"interflow_peak", "days", 0.1, 15},
		interflowRecession:     {"interflow_recession", "days", 1, 45},
	}
}

// value maps a gene in [0, 1] onto the range, by ratios where that spans a factor of ten or more.
func (p parameter) value(gene float64) float64 {
	value := p.low + gene*(p.high-p.low)
	if p.byRatios() {
		value = p.low * math.Pow(p.high/p.low, gene)
	}
	return min(max(value, p.low), p.high)
}

func (p parameter) byRatios() bool { return p.low > 0 && p.high >= 10*p.low }

// flexible returns the parameters that are fuzzy in the variant.
func (v Variant) flexible() []int {
	switch v {
	case H1, H3:
		return []int{runoffShare, interflowRate, runoffPeak, runoffRecession, interflowPeak, interflowRecession}
	case S1:
		return []int{runoffShare, interflowRate, baseflowRate, surfaceLoss, subsurfaceLoss, groundLoss, percolationRate}
	}
	return nil
}

// sets returns the number of fuzzy sets of each of the variant's indicators.
func (v Variant) sets() []int {
	switch v {
	case H1, S1:
		return []int{3}
	case H3:
		return []int{2, 2, 2}
	}
	return nil
}

// used returns the parameters that the snowmelt model leaves in use.
func (s Snowmelt) used() []int {
	var used []int
	for i := range parameterCount {
		if s == Ripening || !slices.Contains([]int{rainMeltRate, ripeningHeat, ripeningRain}, i) {
			used = append(used, i)
		}
	}
	return used
}
