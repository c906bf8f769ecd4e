package targetcontrol_test

import (
	"math"
	"math/rand/v2"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	tc "github.com/gaugewatch/gaugewatch/models/targetcontrol"
)

// whiteAndDuchesne is annual conductivity from Koch et al. (1980), Tables 2 and 4.
func whiteAndDuchesne() tc.Moments {
	return tc.Moments{Targets: 2, Mean: []float64{798, 1471}, Covariance: [][]float64{{8245, 6765}, {6765, 206776}}}
}

// The expected values are an independent simulation of the report's Tables 15 and 16.
func TestKochReliability(t *testing.T) {
	d := must(tc.Optimize(whiteAndDuchesne(), tc.Options{}))
	near(t, "periods", d.Periods, 3.359, 6e-4)
	near(t, "weight of the White", d.Weights.Targets[0], 2.633, 6e-4)
	near(t, "weight of the Duchesne", d.Weights.Targets[1], 0.114, 6e-4)
	for length, want := range map[int][3]float64{10: {0.116, 0.546, 1.53}, 25: {0.076, 0.544, 0.96}, 50: {0.063, 0.544, 0.67}} {
		r := must(tc.Assess(t.Context(), whiteAndDuchesne(), tc.Options{}, tc.Study{Length: length, Runs: 20000}))
		t.Logf("%d years: size %.4f, power %.4f, SD of N %.3f", length, r.Size, r.Power, r.Periods.SD)
		near(t, "size", r.Size, want[0], 0.003)
		near(t, "power", r.Power, want[1], 0.006)
		near(t, "SD of N", r.Periods.SD, want[2], 0.025*want[2])
	}
}

// With one station and a given change, the estimate of N is N·χ²/(n−1), itself a gamma.
func TestIntervalOfOneStationIsChiSquare(t *testing.T) {
	m, o := tc.Moments{Targets: 1, Mean: []float64{50}, Covariance: [][]float64{{100}}}, tc.Options{Expected: []float64{5}}
	periods := must(tc.Optimize(m, o)).Periods
	r := must(tc.Assess(t.Context(), m, o, tc.Study{Length: 21, Runs: 20000}))
	near(t, "low", r.Periods.Low, periods*9.591/20, 0.1)
	near(t, "high", r.Periods.High, periods*34.170/20, 0.2)
	near(t, "real periods", r.RealPeriods, periods, 1e-9)
}

// The twin draws whole records and counts alarms, with a control and both tails.
func TestAssessMatchesCountedAlarms(t *testing.T) {
	const length, runs = 15, 20000
	random, o := rand.New(rand.NewPCG(1, 1)), tc.Options{TwoSided: true, Power: 0.8, Change: -0.1}
	draw := func(periods int, change float64) (rows [][]float64) {
		for range periods {
			x := random.NormFloat64()
			rows = append(rows, []float64{100*(1+change) + 12*x + 9*random.NormFloat64(), 30 + 2*x})
		}
		return rows
	}
	alarms := map[float64]float64{}
	for range runs {
		m := must(tc.Estimate(draw(length, 0), 1))
		d := must(tc.Optimize(m, o))
		periods := math.Ceil(d.Periods)
		for _, change := range []float64{0, o.Change} {
			sum := 0.0
			for _, row := range draw(int(periods), change) {
				sum += d.Weights.Targets[0]*(row[0]-m.Mean[0]) - d.Slope*d.Weights.Controls[0]*(row[1]-m.Mean[1])
			}
			if math.Abs(sum) > distuv.UnitNormal.Quantile(0.975)*math.Sqrt(d.Variance*periods) {
				alarms[change]++
			}
		}
	}
	truth := tc.Moments{Targets: 1, Mean: []float64{100, 30}, Covariance: [][]float64{{225, 24}, {24, 4}}}
	r := must(tc.Assess(t.Context(), truth, o, tc.Study{Length: length, Runs: runs}))
	near(t, "size", r.Size, alarms[0]/runs, 0.009)
	near(t, "power", r.Power, alarms[o.Change]/runs, 0.011)
}

func TestNominalAlphaGivesTheSizeAskedFor(t *testing.T) {
	m, study := whiteAndDuchesne(), tc.Study{Length: 16, Runs: 10000, Seed: 1}
	r := must(tc.Assess(t.Context(), m, tc.Options{}, study))
	if again := must(tc.Assess(t.Context(), m, tc.Options{}, study)); !reflect.DeepEqual(r, again) {
		t.Error("the same seed gave another result")
	}
	study.Seed++
	corrected := tc.Options{Alpha: r.NominalAlpha}
	near(t, "size on other records", must(tc.Assess(t.Context(), m, corrected, study)).Size, 0.05, 0.003)
	near(t, "periods", r.NominalPeriods, must(tc.Optimize(m, corrected)).Periods, 1e-9)
	if r := must(tc.Assess(t.Context(), m, tc.Options{Change: 0.01}, tc.Study{Length: 10})); r.NominalAlpha != 0 {
		t.Errorf("ten years fix the mean to 3%%, yet a level of %g is offered for a change of 1%%", r.NominalAlpha)
	}
	if _, err := tc.Assess(t.Context(), m, tc.Options{}, tc.Study{Length: 3}); err == nil {
		t.Error("three periods were accepted for two stations")
	}
}
