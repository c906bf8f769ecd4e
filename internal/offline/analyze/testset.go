package analyze

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/gaugewatch/gaugewatch/models/classical"
	"github.com/gaugewatch/gaugewatch/models/combined"
	"github.com/gaugewatch/gaugewatch/models/maps"
	"github.com/gaugewatch/gaugewatch/models/sequential"
	"github.com/gaugewatch/gaugewatch/models/spectral"
)

// The names of the tests that other code picks out.
const (
	student           = "Student"
	mannWhitney       = "Mann-Whitney"
	excursion         = "Excursion"
	mannKendall       = "Mann-Kendall"
	inverseSequential = "Inverse sequential"
	spectralTest      = "Spectral"
)

// measurement is one test's statistic for one arrangement of a record.
type measurement struct {
	name      string
	looksFor  Verdict
	statistic float64
	at        []int // where it places shifts
	amplitude float64
}

// testSet holds the tests' settings for one record. None depends on the order of its values.
type testSet struct {
	prewhiten          bool
	kendallVariance    float64 // of Hirsch and Slack's S, for several variates
	shiftMap, trendMap *maps.Model
	sequential         sequential.Test
	span               sequential.Span
	spectral           spectral.Options
}

func newTestSet(variates [][]float64, prewhiten bool) (*testSet, error) {
	n := len(variates[0])
	// A sequential test finds nothing in its first window, so that is a fifth of the record, up to the papers' sizes.
	baseline, window := max(5, min(n/5, 30)), max(6, min(n/5, spectral.DefaultWindow))
	// Without a floor, a stretch that is quiet by chance makes the next ordinary value a change.
	floor := stat.Variance(meanOf(variates), nil) / 2
	t := &testSet{
		prewhiten:  prewhiten,
		sequential: sequential.Test{MinVariance: floor},
		span:       sequential.Span{Baseline: baseline, Recent: min(baseline, 10)},
		spectral:   spectral.Options{Window: window, Lags: max(2, window/6), MinVariance: floor / 5},
	}
	spec := maps.Spec{Anomaly: maps.Shift, Length: max(30, min(n/10*10, 50)), Variates: min(len(variates), 2)}
	if len(variates) >= 5 {
		spec.Variates = 5
	}
	var shiftErr, trendErr error
	t.shiftMap, shiftErr = maps.Embedded(spec)
	spec.Anomaly = maps.Trend
	t.trendMap, trendErr = maps.Embedded(spec)
	kendall, err := classical.HirschSlack(variates)
	t.kendallVariance = kendall.Variance
	return t, errors.Join(shiftErr, trendErr, err)
}

// measure runs the tests. Those without a multivariate form take the mean of the variates.
// The inverse sequential and spectral tests, which take the longest, come last and may be left out.
func (t *testSet) measure(variates [][]float64, withSequences bool) (all []measurement, err error) {
	values := meanOf(variates)
	tests := []func(variates [][]float64, values []float64) ([]measurement, error){measureSplits, t.measureTrends, measureCombined, t.measureMaps}
	if withSequences {
		tests = append(tests, t.measureSequences)
	}
	for _, test := range tests {
		measured, err := test(variates, values)
		if err != nil {
			return nil, err
		}
		all = append(all, measured...)
	}
	return all, nil
}

func measureSplits(_ [][]float64, values []float64) ([]measurement, error) {
	split, studentErr := classical.Student(values)
	u, whitneyErr := classical.MannWhitney(values)
	return []measurement{
		{name: student, looksFor: Shifted, statistic: split.Statistic, at: []int{split.Index}},
		{name: mannWhitney, looksFor: Shifted, statistic: u.Statistic, at: []int{u.Index}},
		measureExcursion(values),
	}, errors.Join(studentErr, whitneyErr)
}

// measureExcursion is Mann-Whitney for any stretch against the rest of the record, as in circular
// binary segmentation (Olshen et al. 2004). It sees a level that leaves and comes back, which the
// tests for one split can miss.
func measureExcursion(values []float64) measurement {
	n := len(values)
	sums := append([]float64{0}, floats.CumSum(make([]float64, n), centredRanks(values))...)
	best := measurement{name: excursion, looksFor: Shifted}
	for length := classical.Margin; length <= n-classical.Margin; length++ {
		start, widest := 0, 0.0
		for from, sum := range sums[length:] {
			if gap := math.Abs(sum - sums[from]); gap > widest {
				start, widest = from, gap
			}
		}
		u := (sums[start+length] - sums[start]) / math.Sqrt(float64(length*(n-length)*(n+1))/12)
		if math.Abs(u) > math.Abs(best.statistic) {
			best.statistic, best.at = u, []int{start, start + length}
		}
	}
	if len(best.at) > 0 && best.at[0] == 0 {
		best.statistic = -best.statistic // A high stretch at the start is a fall.
	}
	best.at = slices.DeleteFunc(best.at, func(i int) bool { return i == 0 || i == n })
	return best
}

func (t *testSet) measureTrends(variates [][]float64, values []float64) ([]measurement, error) {
	var total classical.Kendall
	for _, variate := range variates {
		var err error
		if t.prewhiten {
			if variate, err = classical.Prewhiten(variate); err != nil {
				return nil, err
			}
		}
		own, err := classical.MannKendall(variate)
		if err != nil {
			return nil, err
		}
		total.S, total.Variance = total.S+own.S, own.Variance
	}
	if len(variates) > 1 {
		total.Variance = t.kendallVariance
	}
	rho, err := classical.Spearman(values)
	return []measurement{
		{name: mannKendall, looksFor: Trending, statistic: total.Z()},
		{name: "Spearman", looksFor: Trending, statistic: rho},
	}, err
}

// measureCombined gives ln(1 + Bayes factor), which like the other statistics is zero for no evidence.
// The rule would take variates as independent, so it gets their mean; and a gauge's zero may be arbitrary.
func measureCombined(_ [][]float64, values []float64) ([]measurement, error) {
	record, err := combined.New([][]float64{values}, combined.Options{ScaleFree: true})
	if err != nil {
		return nil, err
	}
	shift := record.Shift()
	return []measurement{
		{name: "Combined rule", looksFor: Shifted, statistic: floats.LogSumExp([]float64{0, shift.LogFactor}), at: []int{shift.Index}},
		{name: "Combined rule", looksFor: Trending, statistic: floats.LogSumExp([]float64{0, record.Trend()})},
	}, nil
}

// resample returns the means of a number of nearly equal blocks. It repeats values if they are too few.
func resample(values []float64, blocks int) []float64 {
	means := make([]float64, blocks)
	for i := range means {
		from := i * len(values) / blocks
		means[i] = stat.Mean(values[from:max(from+1, (i+1)*len(values)/blocks)], nil)
	}
	return means
}

// measureMaps fits the record to the maps' window, averaging over time and over groups of variates.
func (t *testSet) measureMaps(variates [][]float64, values []float64) ([]measurement, error) {
	spec := t.shiftMap.Spec()
	var window []float64
	for g := range spec.Variates {
		group := variates[g*len(variates)/spec.Variates : (g+1)*len(variates)/spec.Variates]
		window = append(window, resample(meanOf(group), spec.Length)...)
	}
	shift, shiftErr := t.shiftMap.Score(window)
	trend, trendErr := t.trendMap.Score(window)
	var all []measurement
	for _, kind := range []struct {
		name         string
		shift, trend maps.Estimate
	}{{"Kohonen maps", shift.Kohonen, trend.Kohonen}, {"C-means maps", shift.CMeans, trend.CMeans}} {
		index := int(math.Round(kind.shift.Location * float64(len(values)) / float64(spec.Length)))
		all = append(all,
			measurement{kind.name, Shifted, kind.shift.Amplitude, []int{max(0, min(index, len(values)-1))}, kind.shift.Size * shift.Range},
			measurement{kind.name, Trending, kind.trend.Amplitude, nil, kind.trend.Size * trend.Range * float64(spec.Length)})
	}
	return all, errors.Join(shiftErr, trendErr)
}

// measureSequences takes each test's peak over the record, so its threshold holds for the whole record.
func (t *testSet) measureSequences(_ [][]float64, values []float64) ([]measurement, error) {
	odds, err := t.sequential.Peak(values, t.span)
	if err != nil {
		return nil, err
	}
	analysis, err := spectral.Analyze(values, t.spectral)
	if err != nil {
		return nil, err
	}
	return []measurement{
		{name: inverseSequential, looksFor: Shifted, statistic: odds},
		{name: spectralTest, looksFor: Shifted, statistic: slices.Max(analysis.Ratio)},
	}, nil
}
