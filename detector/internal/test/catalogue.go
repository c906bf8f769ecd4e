package test

import (
	"slices"

	"github.com/gaugewatch/gaugewatch/detector/internal/budget"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/qartod"
	"github.com/gaugewatch/gaugewatch/detector/internal/shape"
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

	// A detector either weighs a shape, or has a statistic with thresholds of its own.
	shape shape.Shape
	build func(*Options) statistic
	prior budget.Prior

	share    float64 // of the budget, relative to the other entries
	optional bool    // runs only when the options name it
	alias    string  // another name that chooses it
}

func (s *Spec) weighs() bool { return s.build == nil }

// Sudden reports whether the detector looks for a change that begins with a jump, Lag points ago.
func (s *Spec) Sudden() bool { return s.Kind == Outlier || s.Lag > 0 }

// signed reports whether rises and falls have thresholds of their own. They do
// for levels: turbidity often jumps up by itself, and almost never down.
func (s *Spec) signed() bool { return s.Kind != Variance && s.Kind != Flatline }

// catalogue lists every detector, and is never written to. A detector's stored state is
// found by its name, tier and span, so one that changes any of them starts afresh.
//
// The priors of those that weigh no shape were chosen by eye.
var catalogue = [...]Spec{
	{Name: "rate_of_change", shape: shape.Jump, Tier: expect.Fast, Kind: Outlier, Span: 4, share: 3, Fails: qartod.RateOfChange},
	{Name: "spike", shape: shape.Spike, Tier: expect.Fast, Kind: Outlier, Span: 5, Lag: shape.SpikeLag, share: 3, Fails: qartod.Spike},
	{Name: "step", shape: shape.Step, Tier: expect.Fast, Kind: Shift, Span: 4, Lag: shape.StepLag, share: 3, Fails: qartod.RateOfChange, alias: "jump"},
	{Name: "step", shape: shape.HeldStep, Tier: expect.Fast, Kind: Shift, Span: 12, Lag: shape.HeldStepLag, share: 3, alias: "jump"},
	{Name: "ramp", shape: shape.Ramp, Tier: expect.Fast, Kind: Shift, Span: 16, share: 3, Fails: qartod.RateOfChange},
	{Name: "noise", shape: shape.Noise, Tier: expect.Fast, Kind: Variance, Span: 60, share: 3, Fails: qartod.Spike},
	{Name: "flat_line", shape: shape.Flat, Tier: expect.Fast, Kind: Flatline, Span: 48, share: 3, Fails: qartod.FlatLine},
	{Name: "usual_range", shape: shape.Range, Tier: expect.Fast, Kind: Trend, Span: 24, share: 3, Fails: qartod.Climatology},
	{Name: "departure", shape: shape.Departure, Tier: expect.Residual, Kind: Shift, Span: 24, share: 3},
	{Name: "drift", shape: shape.Drift, Tier: expect.Slow, Kind: Trend, Span: 32, share: 3},
	{Name: "attenuated_signal", Tier: expect.Middle, Kind: Variance, Span: 24, share: 0.3, prior: budget.Prior{Median: 1.1, Slope: 0.18, Least: 4}, Fails: qartod.Attenuated, build: newAttenuated},

	{Name: "outlier_maps", optional: true, Tier: expect.Fast, Kind: Outlier, Span: 5, Lag: 2, share: 2.5, prior: budget.Prior{Median: 0.5, Slope: 0.28, Least: 3}, Fails: qartod.Spike, build: newOutlierMaps},
	{Name: "shift_maps", optional: true, Tier: expect.Middle, Kind: Shift, Span: 30, share: 0.5, prior: budget.Prior{Median: 0.7, Slope: 0.25, Least: 3}, build: newShiftMaps},
	{Name: "trend_maps", optional: true, Tier: expect.Slow, Kind: Trend, Span: 30, share: 1.2, prior: budget.Prior{Median: 0.7, Slope: 0.22, Least: 2}, build: newTrendMaps},
	{Name: "inverse_sequential", optional: true, Tier: expect.Middle, Kind: Shift, Span: 32, share: 0.5, prior: budget.Prior{Median: 1.1, Slope: 0.22, Least: 3}, build: newInverseSequential},
	{Name: "inverse_sequential", optional: true, Tier: expect.Fast, Kind: Variance, Span: 14, share: 0.5, prior: budget.Prior{Median: 0.6, Slope: 0.3, Least: 3}, build: newInverseSequentialNoise},
	{Name: "shift_maps", optional: true, Tier: expect.Residual, Kind: Shift, Span: 30, share: 1, prior: budget.Prior{Median: 0.7, Slope: 0.35, Least: 3}, build: newShiftMaps},
	{Name: "trend_maps", optional: true, Tier: expect.Residual, Kind: Trend, Span: 30, share: 0.5, prior: budget.Prior{Median: 0.7, Slope: 0.35, Least: 3}, build: newTrendMaps},
	{Name: "inverse_sequential", optional: true, Tier: expect.Residual, Kind: Shift, Span: 32, share: 1, prior: budget.Prior{Median: 1.1, Slope: 0.35, Least: 3}, build: newInverseSequential},
	{Name: "climatology", optional: true, Tier: expect.Slow, Kind: Trend, Span: 32, share: 3, prior: budget.Prior{Median: 0.55, Slope: 0.19, Least: 1.5}, Fails: qartod.Climatology, build: newClimatology},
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
		if withOptional && catalogue[i].alias != "" {
			names = append(names, catalogue[i].alias)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}
