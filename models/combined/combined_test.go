package combined

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

func prepare(t *testing.T, options Options, variates ...[]float64) *Record {
	t.Helper()
	r, err := New(variates, options)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// step simulates noise with an SD of 1 about 10 that rises from the given index.
func step(random *rand.Rand, length, index int, rise float64) []float64 {
	values := make([]float64, length)
	for i := range values {
		if values[i] = 10 + random.NormFloat64(); i >= index {
			values[i] += rise
		}
	}
	return values
}

// quadrature integrates the likelihood of y = a + b·x + noise over b/σ and ln σ
// on a grid, and over a by centring, and divides by the same with b = 0.
func quadrature(x, y []float64, effect float64) float64 {
	meanX, meanY := stat.Mean(x, nil), stat.Mean(y, nil)
	marginal := func(size float64) (sum float64) {
		for logSD := -2.0; logSD < 3; logSD += 0.05 {
			squares := 0.0
			for i := range y {
				residual := (y[i]-meanY)*math.Exp(-logSD) - size*(x[i]-meanX)
				squares += residual * residual
			}
			sum += math.Exp(-squares/2 - float64(len(y)-1)*logSD)
		}
		return sum
	}
	changed := 0.0
	for z := -7.0; z < 7; z += 0.1 {
		changed += 0.1 * distuv.UnitNormal.Prob(z) * marginal(z*effect)
	}
	return changed / marginal(0)
}

func TestFactorsEqualNumericalIntegration(t *testing.T) {
	const n = 12
	values := step(rand.New(rand.NewPCG(1, 1)), n, 6, 1.5)
	mean, sd := stat.MeanStdDev(values, nil)
	sorted := slices.Sorted(slices.Values(values))
	robustSD := (sorted[10] - sorted[1]) / (2 * distuv.UnitNormal.Quantile(11.0/13))
	for options, effects := range map[Options][2]float64{{}: {0.15 * mean / sd, 0.15 * sorted[6] / robustSD}, {ScaleFree: true}: {1, 1}} {
		var shift, trend float64
		for view, y := range [][]float64{values, normalScores(values)} {
			weight := []float64{0.9, 0.1}[view]
			for split := 5; split <= 7; split++ {
				shift += weight * quadrature(append(make([]float64, split), slices.Repeat([]float64{1}, n-split)...), y, effects[view]) / 3
			}
			time := make([]float64, n)
			for i := range time {
				time[i] = float64(i) / (n - 1)
			}
			trend += weight * quadrature(time, y, effects[view])
		}
		r := prepare(t, options, values)
		if math.Abs(r.Shift().LogFactor-math.Log(shift)) > 1e-4 || math.Abs(r.Trend()-math.Log(trend)) > 1e-4 {
			t.Errorf("%+v: got %v and %v, want %v and %v", options, r.Shift().LogFactor, r.Trend(), math.Log(shift), math.Log(trend))
		}
	}
}

func TestTiesShareAScore(t *testing.T) {
	q := distuv.UnitNormal.Quantile
	if got, want := normalScores([]float64{7, 2, 7, 9}), []float64{0, q(0.2), 0, q(0.8)}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestShiftsAreFoundAndDated(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	withOutlier := step(random, 60, 20, 6)
	withOutlier[3] = 1e4
	for name, variates := range map[string][][]float64{
		"a huge step":         {step(random, 60, 20, 1e6)},
		"a fall below zero":   {step(random, 60, 20, -100)},
		"beside an outlier":   {withOutlier},
		"opposite directions": {step(random, 60, 20, 4), step(random, 60, 20, -4), make([]float64, 60)},
	} {
		r := prepare(t, Options{}, variates...)
		shift := r.Shift()
		if shift.Index != 20 || !(shift.LogFactor > math.Log(100)) {
			t.Errorf("%s: %+v", name, shift)
		}
		random.Shuffle(len(variates[0]), func(i, j int) {
			for _, values := range variates {
				values[i], values[j] = values[j], values[i]
			}
		})
		if r = prepare(t, Options{}, variates...); r.Shift().LogFactor > math.Log(20) {
			t.Errorf("%s: %+v after a shuffle", name, r.Shift())
		}
	}
}

func TestConstantRecordIsNoEvidence(t *testing.T) {
	r := prepare(t, Options{}, slices.Repeat([]float64{0.1}, 30))
	if math.Abs(r.Shift().LogFactor) > 1e-12 || math.Abs(r.Trend()) > 1e-12 {
		t.Errorf("got %+v and %v", r.Shift(), r.Trend())
	}
}

func TestErrorsNameWhatIsWrong(t *testing.T) {
	ten := make([]float64, 10)
	for want, variates := range map[string][][]float64{
		"no variates":                   nil,
		"9 values is too short":         {ten[:9]},
		"variate 2 has 9 values":        {ten, ten[:9]},
		"value 11 of variate 1 is +Inf": {slices.Concat(ten, []float64{math.Inf(1)})},
	} {
		if _, err := New(variates, Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
