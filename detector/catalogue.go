package detector

import (
	"slices"

	"github.com/gaugewatch/gaugewatch/detector/internal/budget"
	"github.com/gaugewatch/gaugewatch/detector/internal/condition"
	"github.com/gaugewatch/gaugewatch/models/sequential"
)

const (
	fast   = condition.Fast
	middle = condition.Middle
	slow   = condition.Slow
)

// catalogue lists every test. It never changes. A test's stored state is found
// by its name, tier and span, so one that changes any of them starts afresh.
var catalogue = [...]design{
	{name: "rate_of_change", tier: fast, kind: KindOutlier, span: 4, share: 1.5, prior: prior(1, 0.26, 4), flags: testRateOfChange, build: newRateOfChange},
	{name: "outlier_maps", tier: fast, kind: KindOutlier, span: 5, lag: 2, share: 2.5, prior: prior(0.5, 0.28, 3), flags: testSpike, build: newOutlierMaps},
	{name: "step", tier: fast, kind: KindShift, span: 8, lag: 3, share: 1.5, prior: prior(0.6, 0.26, 3), build: newStep(4)},
	{name: "step", tier: fast, kind: KindShift, span: 24, lag: 11, share: 3, prior: prior(0.6, 0.26, 3), build: newStep(12)},
	{name: "cusum", tier: fast, kind: KindShift, span: 16, share: 0.5, prior: prior(2, 0.25, 8), build: newCUSUM},
	{name: "shift_maps", tier: middle, kind: KindShift, span: 30, share: 0.5, prior: prior(0.7, 0.25, 3), build: newShiftMaps},
	{name: "inverse_sequential", tier: middle, kind: KindShift, span: 32, share: 0.5, prior: prior(1.1, 0.22, 3), build: newInverseSequential},
	{name: "drift", tier: slow, kind: KindTrend, span: 16, share: 1.5, prior: prior(0.7, 0.15, 1.8), build: newDrift(1)},
	{name: "drift", tier: slow, kind: KindTrend, span: 32, share: 4, prior: prior(0.45, 0.17, 1.2), build: newDrift(3)},
	{name: "trend_maps", tier: slow, kind: KindTrend, span: 30, share: 1.2, prior: prior(0.7, 0.22, 2), build: newTrendMaps},
	{name: "climatology", tier: slow, kind: KindTrend, span: 32, share: 3, prior: prior(0.55, 0.19, 1.5), flags: testClimatology, build: newClimatology},
	{name: "noise", tier: fast, kind: KindVariance, span: 40, share: 4, prior: prior(0.4, 0.2, 1.8), build: newNoise(40)},
	{name: "inverse_sequential", tier: fast, kind: KindVariance, span: 14, share: 0.5, prior: prior(0.6, 0.3, 3), build: newInverseSequentialNoise},
	{name: "spectral", tier: fast, kind: KindVariance, span: 37, share: 0.3, prior: prior(1, 0.15, 2.5), build: newSpectral},
	{name: "flat_line", tier: fast, kind: KindFlatline, span: 48, share: 2, prior: prior(3, 0.2, 16), flags: testFlatLine, build: newFlatLine},
	{name: "attenuated_signal", tier: middle, kind: KindVariance, span: 24, share: 0.2, prior: prior(1.1, 0.18, 4), flags: testAttenuated, build: newAttenuated},

	{name: "gradient", optional: true, tier: fast, kind: KindOutlier, span: 2, share: 1, prior: prior(2, 0.26, 5), flags: testRateOfChange, build: newGradient},
	{name: "gradient_product", optional: true, tier: fast, kind: KindOutlier, span: 3, lag: 1, share: 1, prior: prior(1, 0.26, 4), flags: testSpike, build: newGradientProduct},
	{name: "ewma", optional: true, tier: fast, kind: KindShift, span: 20, share: 1, prior: prior(1, 0.2, 4), build: newEWMA},
	{name: "inverse_sequential_poisson", optional: true, tier: fast, kind: KindShift, span: 32, share: 1, prior: prior(0.5, 0.2, 2), build: newInverseSequentialForm(sequential.Poisson)},
	{name: "inverse_sequential_chi_square", optional: true, tier: fast, kind: KindShift, span: 32, share: 1, prior: prior(0.5, 0.2, 2), build: newInverseSequentialForm(sequential.ChiSquare)},
	{name: "inverse_sequential_trend", optional: true, tier: fast, kind: KindTrend, span: 32, share: 1, prior: prior(1.2, 0.24, 3), build: newInverseSequentialForm(sequential.LinearTrend)},
	{name: "inverse_sequential_exponential_trend", optional: true, tier: fast, kind: KindTrend, span: 32, share: 1, prior: prior(1.2, 0.24, 3), build: newInverseSequentialForm(sequential.ExponentialTrend)},
}

// Names lists the detectors that Settings.Detectors may name, in alphabetical order.
func Names() []string { return names(true) }

// DefaultNames lists those that run unless the settings say otherwise.
func DefaultNames() []string { return names(false) }

func names(withOptional bool) []string {
	names := []string{multivariateName}
	for i := range catalogue {
		if withOptional || !catalogue[i].optional {
			names = append(names, catalogue[i].name)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func prior(median, slope, least float64) budget.Prior {
	return budget.Prior{Median: median, Slope: slope, Least: least}
}
