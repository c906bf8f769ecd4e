package test

import (
	"slices"

	"github.com/gaugewatch/gaugewatch/detector/internal/budget"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/qartod"
	"github.com/gaugewatch/gaugewatch/models/sequential"
)

// A Kind is the sort of trouble that a detector looks for. The values are stored.
type Kind string

// The kinds.
const (
	Outlier  Kind = "outlier"
	Shift    Kind = "shift"
	Trend    Kind = "trend"
	Variance Kind = "variance"
	Flatline Kind = "flatline"
	Jump     Kind = "jump" // a shift that is small beside the movement of its series, and is reported as a Shift
)

// A Spec is a detector's entry in the catalogue.
type Spec struct {
	Name  string // in the config, the metrics and an alert's evidence
	Tier  expect.Tier
	Kind  Kind
	Span  int          // how many points of its track the statistic looks back over
	Lag   int          // how many points after a sudden change the statistic peaks
	Fails qartod.Tests // the quality test that a reading fails when the detector finds something, if any

	share    float64 // of the budget, relative to the other entries
	rises    float64 // how much more than half of that share goes to rises
	onTop    bool    // its share takes nothing from the others, since it runs only on series that leave theirs unspent
	prior    budget.Prior
	optional bool // runs only when the options name it
	build    func(*Options) statistic
}

// signed reports whether rises and falls have thresholds of their own. They do
// for levels: turbidity often jumps up by itself, and almost never down.
func (s *Spec) signed() bool { return s.Kind != Variance && s.Kind != Flatline }

// catalogue lists every detector, and is never written to. A detector's stored state is
// found by its name, tier and span, so one that changes any of them starts afresh.
//
// The shares and priors were tuned on the records that
// docs/background/accuracy.md does not set aside. No program fits them.
var catalogue = [...]Spec{
	{Name: "rate_of_change", Tier: expect.Fast, Kind: Outlier, Span: 4, share: 1.5, prior: budget.Prior{Median: 1, Slope: 0.26, Least: 4}, Fails: qartod.RateOfChange, build: newRateOfChange},
	{Name: "outlier_maps", Tier: expect.Fast, Kind: Outlier, Span: 5, Lag: 2, share: 2.5, prior: budget.Prior{Median: 0.5, Slope: 0.28, Least: 3}, Fails: qartod.Spike, build: newOutlierMaps},
	{Name: "step", Tier: expect.Fast, Kind: Shift, Span: 8, Lag: 3, share: 1.5, prior: budget.Prior{Median: 0.6, Slope: 0.26, Least: 3}, build: newStep(4)},
	{Name: "step", Tier: expect.Fast, Kind: Shift, Span: 24, Lag: 11, share: 3, prior: budget.Prior{Median: 0.6, Slope: 0.26, Least: 3}, build: newStep(12)},
	{Name: "shift_maps", Tier: expect.Middle, Kind: Shift, Span: 30, share: 0.5, prior: budget.Prior{Median: 0.7, Slope: 0.25, Least: 3}, build: newShiftMaps},
	{Name: "inverse_sequential", Tier: expect.Middle, Kind: Shift, Span: 32, share: 0.5, prior: budget.Prior{Median: 1.1, Slope: 0.22, Least: 3}, build: newInverseSequential},
	{Name: "departure", Tier: expect.Residual, Kind: Shift, Span: 24, share: 45, rises: 0.35, onTop: true, prior: budget.Prior{Median: 2.6, Slope: 0.2, Least: 4.5}, build: newDeparture},
	{Name: "jump", Tier: expect.Fast, Kind: Jump, Span: 14, Lag: JumpLag, share: 1, prior: budget.Prior{Median: 1, Slope: 0.24, Least: 4.5}, build: newJumpInCurve},
	{Name: "drift", Tier: expect.Slow, Kind: Trend, Span: 16, share: 1.5, prior: budget.Prior{Median: 0.7, Slope: 0.15, Least: 1.8}, build: newDrift(1)},
	{Name: "drift", Tier: expect.Slow, Kind: Trend, Span: 32, share: 4, prior: budget.Prior{Median: 0.45, Slope: 0.17, Least: 1.2}, build: newDrift(3)},
	{Name: "trend_maps", Tier: expect.Slow, Kind: Trend, Span: 30, share: 1.2, prior: budget.Prior{Median: 0.7, Slope: 0.22, Least: 2}, build: newTrendMaps},
	{Name: "climatology", Tier: expect.Slow, Kind: Trend, Span: 32, share: 3, prior: budget.Prior{Median: 0.55, Slope: 0.19, Least: 1.5}, Fails: qartod.Climatology, build: newClimatology},
	{Name: "noise", Tier: expect.Fast, Kind: Variance, Span: 40, share: 4, prior: budget.Prior{Median: 0.4, Slope: 0.2, Least: 1.8}, build: newNoise(40)},
	{Name: "inverse_sequential", Tier: expect.Fast, Kind: Variance, Span: 14, share: 0.5, prior: budget.Prior{Median: 0.6, Slope: 0.3, Least: 3}, build: newInverseSequentialNoise},
	{Name: "flat_line", Tier: expect.Fast, Kind: Flatline, Span: 48, share: 2, prior: budget.Prior{Median: 3, Slope: 0.2, Least: 16}, Fails: qartod.FlatLine, build: newFlatLine},
	{Name: "attenuated_signal", Tier: expect.Middle, Kind: Variance, Span: 24, share: 0.2, prior: budget.Prior{Median: 1.1, Slope: 0.18, Least: 4}, Fails: qartod.Attenuated, build: newAttenuated},

	{Name: "cusum", optional: true, Tier: expect.Fast, Kind: Shift, Span: 16, share: 0.5, prior: budget.Prior{Median: 2, Slope: 0.25, Least: 8}, build: newCUSUM},
	{Name: "spectral", optional: true, Tier: expect.Fast, Kind: Variance, Span: 37, share: 0.3, prior: budget.Prior{Median: 1, Slope: 0.15, Least: 2.5}, build: newSpectral},
	{Name: "gradient", optional: true, Tier: expect.Fast, Kind: Outlier, Span: 2, share: 1, prior: budget.Prior{Median: 2, Slope: 0.26, Least: 5}, Fails: qartod.RateOfChange, build: newGradient},
	{Name: "gradient_product", optional: true, Tier: expect.Fast, Kind: Outlier, Span: 3, Lag: 1, share: 1, prior: budget.Prior{Median: 1, Slope: 0.26, Least: 4}, Fails: qartod.Spike, build: newGradientProduct},
	{Name: "ewma", optional: true, Tier: expect.Fast, Kind: Shift, Span: 20, share: 1, prior: budget.Prior{Median: 1, Slope: 0.2, Least: 4}, build: newEWMA},
	{Name: "inverse_sequential_poisson", optional: true, Tier: expect.Fast, Kind: Shift, Span: 32, share: 1, prior: budget.Prior{Median: 0.5, Slope: 0.2, Least: 2}, build: newInverseSequentialForm(sequential.Poisson)},
	{Name: "inverse_sequential_chi_square", optional: true, Tier: expect.Fast, Kind: Shift, Span: 32, share: 1, prior: budget.Prior{Median: 0.5, Slope: 0.2, Least: 2}, build: newInverseSequentialForm(sequential.ChiSquare)},
	{Name: "inverse_sequential_trend", optional: true, Tier: expect.Fast, Kind: Trend, Span: 32, share: 1, prior: budget.Prior{Median: 1.2, Slope: 0.24, Least: 3}, build: newInverseSequentialForm(sequential.LinearTrend)},
	{Name: "inverse_sequential_exponential_trend", optional: true, Tier: expect.Fast, Kind: Trend, Span: 32, share: 1, prior: budget.Prior{Median: 1.2, Slope: 0.24, Least: 3}, build: newInverseSequentialForm(sequential.ExponentialTrend)},
}

// Names lists the detectors that Options.Names may hold, in alphabetical order.
func Names() []string { return names(true) }

// DefaultNames lists those that run unless the options say otherwise.
func DefaultNames() []string { return names(false) }

func names(withOptional bool) []string {
	names := []string{MultivariateName}
	for i := range catalogue {
		if withOptional || !catalogue[i].optional {
			names = append(names, catalogue[i].Name)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}
