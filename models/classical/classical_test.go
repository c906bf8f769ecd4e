package classical_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/gaugewatch/gaugewatch/internal/lab/records"
	"github.com/gaugewatch/gaugewatch/models/classical"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func near(t *testing.T, name string, got, want, tolerance float64) {
	t.Helper()
	if ok := math.Abs(got-want) <= tolerance; !ok {
		t.Errorf("%s = %v, want %v", name, got, want)
	}
}

// The expected values were computed independently with NumPy.
func TestNile(t *testing.T) {
	var flows []float64
	for _, row := range strings.Fields(string(must(os.ReadFile(records.Path(t, "annual/nile.csv")))))[1:] {
		flows = append(flows, must(strconv.ParseFloat(strings.Split(row, ",")[1], 64)))
	}
	student, whitney, kendall := must(classical.Student(flows)), must(classical.MannWhitney(flows)), must(classical.MannKendall(flows))
	if student.Index != 28 || whitney.Index != 28 {
		t.Errorf("splits after %d and %d values, want 28", student.Index, whitney.Index)
	}
	near(t, "t", student.Statistic, -8.7138, 5e-5)
	near(t, "u", whitney.Statistic, -6.2068, 5e-5)
	near(t, "S", kendall.S, -1387, 0)
	near(t, "variance", kendall.Variance, 112728.33, 5e-3)
	near(t, "z", kendall.Z(), -4.1281, 5e-5)
	near(t, "rho", must(classical.Spearman(flows)), -0.43745, 5e-6)
	near(t, "Sen", must(classical.SenSlope(nil, flows)), -2.6, 1e-9)
}

func sign(x float64) float64 {
	if x == 0 {
		return 0
	}
	return math.Copysign(1, x)
}

func slowRanks(x []float64) []float64 {
	ranks := make([]float64, len(x))
	for i := range x {
		ranks[i] = float64(len(x)+1) / 2
		for j := range x {
			ranks[i] += sign(x[i]-x[j]) / 2
		}
	}
	return ranks
}

// eachRecord draws pairs of correlated records, every other one full of ties.
func eachRecord(visit func(x, y []float64)) {
	random := rand.New(rand.NewPCG(1, 2))
	for trial := range 100 {
		n := 10 + random.IntN(150)
		x, y := make([]float64, n), make([]float64, n)
		for i := range x {
			x[i] = random.NormFloat64() + float64(i*(trial%3-1))/50
			y[i] = x[i] + random.NormFloat64()
			if trial%2 == 0 {
				x[i], y[i] = math.Round(x[i]), math.Round(y[i])
			}
		}
		visit(x, y)
	}
}

func TestSplitsMatchTheirDefinitions(t *testing.T) {
	eachRecord(func(x, _ []float64) {
		n, ranks := float64(len(x)), slowRanks(x)
		student, whitney := must(classical.Student(x)), must(classical.MannWhitney(x))
		for k := 5; k <= len(x)-5; k++ {
			n1, n2 := float64(k), n-float64(k)
			m1, v1 := stat.MeanVariance(x[:k], nil)
			m2, v2 := stat.MeanVariance(x[k:], nil)
			for split, want := range map[*classical.Split]float64{
				&student: (m2 - m1) / math.Sqrt(((n1-1)*v1+(n2-1)*v2)/(n-2)*(1/n1+1/n2)),
				&whitney: n1 * ((n+1)/2 - stat.Mean(ranks[:k], nil)) / math.Sqrt(n1*n2*(n+1)/12),
			} {
				if k == split.Index {
					near(t, "statistic", split.Statistic, want, 1e-9)
				} else if math.Abs(want) > math.Abs(split.Statistic)+1e-9 {
					t.Errorf("split %d has %v, which beats %+v", k, want, *split)
				}
			}
		}
	})
}

func TestTrendsMatchTheirDefinitions(t *testing.T) {
	eachRecord(func(x, y []float64) {
		n := float64(len(x))
		var order, times, slopes []float64
		var s, sy, variance float64
		for i := range x {
			order, times = append(order, float64(i)), append(times, float64(i+i/7))
			for j := range i {
				s, sy = s+sign(x[i]-x[j]), sy+sign(y[i]-y[j])
				slopes = append(slopes, (x[i]-x[j])/(times[i]-times[j]))
			}
		}
		covariance := func(g, h []float64) float64 {
			sum, rg, rh := -n*(n+1)*(n+1), slowRanks(g), slowRanks(h)
			for i := range g {
				sum += 4 * rg[i] * rh[i]
				for j := range i {
					sum += sign((g[i] - g[j]) * (h[i] - h[j]))
				}
			}
			return sum / 3
		}
		variance = covariance(x, x)
		one, both := must(classical.MannKendall(x)), must(classical.HirschSlack([][]float64{x, y}))
		near(t, "S", one.S, s, 0)
		near(t, "variance", one.Variance, variance, 1e-6)
		near(t, "joint S", both.S, s+sy, 0)
		near(t, "joint variance", both.Variance, variance+2*covariance(x, y)+covariance(y, y), 1e-6)
		near(t, "rho", must(classical.Spearman(x)), stat.Correlation(slowRanks(x), order, nil), 1e-12)
		slices.Sort(slopes)
		median := (slopes[(len(slopes)-1)/2] + slopes[len(slopes)/2]) / 2
		near(t, "Sen", must(classical.SenSlope(times, x)), median, 1e-9*math.Abs(median))
	})
}

func TestPrewhiten(t *testing.T) {
	// 1…5 have r = 4/10.
	for i, x := range must(classical.Prewhiten([]float64{1, 2, 3, 4, 5})) {
		near(t, "whitened", x, 1.6+0.6*float64(i), 1e-12)
	}
	if zigzag := []float64{1, 3, 1, 3}; !slices.Equal(must(classical.Prewhiten(zigzag)), zigzag) {
		t.Error("a record with negative correlation was changed")
	}
}

func TestDegenerateRecords(t *testing.T) {
	flat := slices.Repeat([]float64{0.1}, 99)
	near(t, "t", must(classical.Student(flat)).Statistic, 0, 0)
	near(t, "u", must(classical.MannWhitney(flat)).Statistic, 0, 0)
	near(t, "p", must(classical.MannKendall(flat)).P(), 1, 0)
	near(t, "rho", must(classical.Spearman(flat)), 0, 0)
	near(t, "Sen", must(classical.SenSlope(nil, flat)), 0, 0)
	near(t, "r", must(classical.Autocorrelation(flat)), 0, 0)
	if step := must(classical.Student(append(flat, 1, 1, 1, 1, 1))); step.Index != 99 || step.Statistic < 1e6 || math.IsInf(step.Statistic, 0) {
		t.Errorf("a step without noise gave %+v", step)
	}
	if _, err := classical.Student(flat[:9]); !errors.Is(err, classical.ErrShort) {
		t.Errorf("nine values gave %v", err)
	}
	if _, err := classical.MannKendall([]float64{1, math.NaN(), 2}); !errors.Is(err, classical.ErrValue) {
		t.Errorf("NaN gave %v", err)
	}
	if _, err := classical.HirschSlack([][]float64{flat, flat[1:]}); err == nil {
		t.Error("unequal lengths were accepted")
	}
	if _, err := classical.SenSlope([]float64{1, 1}, flat[:2]); err == nil {
		t.Error("equal times were accepted")
	}
}
