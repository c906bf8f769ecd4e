package targetcontrol_test

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/gaugewatch/gaugewatch/internal/lab/records"
	tc "github.com/gaugewatch/gaugewatch/models/targetcontrol"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func koch(t *testing.T, application int) tc.Moments {
	t.Helper()
	var file struct {
		Targets, Controls []string
		Mean              []float64
		Covariance        [][]float64
	}
	path := records.Path(t, fmt.Sprintf("design/koch-application-%d.json", application))
	if err := json.Unmarshal(must(os.ReadFile(path)), &file); err != nil {
		t.Fatal(err)
	}
	return tc.Moments{Targets: len(file.Targets), Mean: file.Mean, Covariance: file.Covariance, Names: slices.Concat(file.Targets, file.Controls)}
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %.6g, want %.6g ± %.2g", what, got, want, tolerance)
	}
}

// The expected values are an independent calculation on the moments printed by Koch et al. (1980).
func TestKochApplications(t *testing.T) {
	for _, c := range []struct {
		application int
		nonNegative bool
		periods     float64
		weights     []float64
	}{
		{3, true, 3.1203, []float64{8.792, 0.368, 1.860, 0}},
		{3, false, 0.5748, []float64{8.737, 0.373, 4.078, -2.578}},
		{1, true, 0.4311, []float64{0.031, 3.059, 1.109, 0, 3.831, 0.244}},
		{1, false, 0.3934, []float64{0.024, 3.360, 0.876, -4.834, 7.406, 0.426}},
	} {
		d := must(tc.Optimize(koch(t, c.application), tc.Options{NonNegativeControls: c.nonNegative}))
		what := fmt.Sprintf("application %d, non-negative %v: ", c.application, c.nonNegative)
		near(t, what+"periods", d.Periods, c.periods, 6e-5)
		for i, weight := range slices.Concat(d.Weights.Targets, d.Weights.Controls) {
			near(t, what+"weight", weight, c.weights[i], 6e-4)
		}
	}
}

func TestKochGivenWeights(t *testing.T) {
	one, three := koch(t, 1), koch(t, 3)
	near(t, "application 1, equal", must(tc.Evaluate(one, tc.EqualWeights(one), tc.Options{})).Periods, 6.767, 6e-4)
	near(t, "application 3, equal", must(tc.Evaluate(three, tc.EqualWeights(three), tc.Options{})).Periods, 19.192, 6e-4)
	printed := tc.Weights{Targets: []float64{0.02, 3.21, 0}, Controls: []float64{1, 1, 1}}
	near(t, "application 1, the paper's weights", must(tc.Evaluate(one, printed, tc.Options{})).Periods, 0.6894, 6e-5)
}

func TestKochBestPair(t *testing.T) {
	m, best, names := koch(t, 3), math.Inf(1), ""
	for target := range 2 {
		for control := 2; control < 4; control++ {
			pair := must(m.Subset([]int{target}, []int{control}))
			if d := must(tc.Optimize(pair, tc.Options{})); d.Periods < best {
				best, names = d.Periods, strings.Join(pair.Names, " ")
			}
		}
	}
	near(t, "periods", best, 7.9353, 6e-5)
	if names != "yellow north_fork" {
		t.Errorf("the best pair is %s", names)
	}
}

func TestOneStationHasAClosedForm(t *testing.T) {
	const z95, z975, z80 = 1.6448536, 1.9599640, 0.8416212
	alone := tc.Moments{Targets: 1, Mean: []float64{50}, Covariance: [][]float64{{100}}}
	paired := tc.Moments{Targets: 1, Mean: []float64{50, 0}, Covariance: [][]float64{{100, -16}, {-16, 4}}}
	for name, c := range map[string]struct {
		m    tc.Moments
		o    tc.Options
		want float64
	}{
		"defaults":       {alone, tc.Options{}, z95 * z95 * 4},
		"two-sided":      {alone, tc.Options{TwoSided: true, Power: 0.8, Change: -0.2}, (z975 + z80) * (z975 + z80)},
		"expected":       {alone, tc.Options{Expected: []float64{2}}, z95 * z95 * 25},
		"control":        {paired, tc.Options{}, z95 * z95 * 4 * (1 - 0.64)},
		"negative slope": {paired, tc.Options{NonNegativeControls: true}, z95 * z95 * 4 * (1 - 0.64)},
	} {
		near(t, name, must(tc.Optimize(c.m, c.o)).Periods, c.want, 1e-5)
	}
}

func simulatedRows(random *rand.Rand, periods, stations int) [][]float64 {
	mixing, rows := make([]float64, stations*stations), make([][]float64, periods)
	for i := range mixing {
		mixing[i] = random.NormFloat64() + 0.5
	}
	for p := range rows {
		rows[p] = make([]float64, stations)
		for k := range stations {
			floats.AddScaled(rows[p], random.NormFloat64(), mixing[k*stations:][:stations])
		}
		for i := range stations {
			rows[p][i] = (rows[p][i] + 10) * math.Pow(7, float64(i%4))
		}
	}
	return rows
}

// bruteForce tries every set of stations, solving with equalities alone, and
// returns the least variance among the solutions with the right signs.
func bruteForce(m tc.Moments, o tc.Options) float64 {
	held := [][]float64{m.Mean[:m.Targets]}
	if o.Expected != nil {
		held = append(held, o.Expected)
	}
	best := math.Inf(1)
	for set := 1; set < 1<<len(m.Mean); set++ {
		var used []int
		targets := 0
		for i := range m.Mean {
			if set>>i&1 == 1 {
				if used = append(used, i); i < m.Targets {
					targets++
				}
			}
		}
		if targets < len(held) {
			continue
		}
		n := len(used)
		system, right := mat.NewDense(n+len(held), n+len(held), nil), mat.NewVecDense(n+len(held), nil)
		for a, i := range used {
			for b, j := range used {
				system.Set(a, b, m.Covariance[i][j])
			}
		}
		for k, values := range held {
			right.SetVec(n+k, floats.Sum(values))
			for a, i := range used[:targets] {
				system.Set(a, n+k, values[i])
				system.Set(n+k, a, values[i])
			}
		}
		var solution mat.VecDense
		if solution.SolveVec(system, right) != nil {
			continue
		}
		x := solution.RawVector().Data[:n]
		mixed := n > targets && floats.Min(x[targets:]) < 0 && floats.Max(x[targets:]) > 0
		if floats.Min(x[:targets]) >= 0 && (!mixed || !o.NonNegativeControls) {
			best = min(best, mat.Inner(mat.NewVecDense(n, x), system.Slice(0, n, 0, n), mat.NewVecDense(n, x)))
		}
	}
	return best
}

func TestOptimizeMatchesBruteForce(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for trial := range 600 {
		targets, controls := 1+random.IntN(4), random.IntN(5)
		m := must(tc.Estimate(simulatedRows(random, 30, targets+controls), targets))
		o := tc.Options{NonNegativeControls: trial%2 == 0}
		if trial%3 == 0 && targets > 1 {
			for _, mean := range m.Mean[:targets] {
				o.Expected = append(o.Expected, mean*random.Float64())
			}
		}
		d, want := must(tc.Optimize(m, o)), bruteForce(m, o)
		near(t, fmt.Sprint("variance in trial ", trial), d.Variance, want, 1e-6*want)
		near(t, "w′μ/Σμ of the targets", floats.Dot(d.Weights.Targets, m.Mean[:targets])/floats.Sum(m.Mean[:targets]), 1, 1e-8)
		if controls > 0 {
			near(t, "w′μ/Σμ of the controls", floats.Dot(d.Weights.Controls, m.Mean[targets:])/floats.Sum(m.Mean[targets:]), 1, 1e-8)
		}
		if floats.Min(d.Weights.Targets) < 0 || o.NonNegativeControls && controls > 0 && floats.Min(d.Weights.Controls) < 0 {
			t.Errorf("trial %d has a negative weight: %v", trial, d.Weights)
		}
	}
}

func TestRedundantInputChangesNothing(t *testing.T) {
	rows := simulatedRows(rand.New(rand.NewPCG(3, 4)), 40, 4)
	m := must(tc.Estimate(rows, 2))
	want := must(tc.Optimize(m, tc.Options{}))

	proportional := must(tc.Optimize(m, tc.Options{Expected: []float64{0.1 * m.Mean[0], 0.1 * m.Mean[1]}}))
	near(t, "periods with changes in proportion to the means", proportional.Periods, want.Periods, 1e-8)

	for i, row := range rows {
		rows[i] = append(row, row[3], 0.3)
	}
	got := must(tc.Optimize(must(tc.Estimate(rows, 2)), tc.Options{}))
	near(t, "periods with a twin and a constant control", got.Periods, want.Periods, 1e-6)
	near(t, "ratio of the twins' weights", got.Weights.Controls[1]/got.Weights.Controls[2], 1, 1e-3)
	near(t, "the constant's weight", got.Weights.Controls[3], 0, 0)
	if got.Condition < 1e9 {
		t.Errorf("a singular matrix has condition %g", got.Condition)
	}
}

func TestFewerPeriodsThanStations(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for trial := range 200 {
		m := must(tc.Estimate(simulatedRows(random, 2+trial%6, 12), 5))
		near(t, "periods of a perfect fit", must(tc.Optimize(m, tc.Options{})).Periods, 0, 1e-6)
		if _, err := tc.Optimize(m, tc.Options{NonNegativeControls: true}); err != nil {
			t.Error(err)
		}
	}
}

func TestBadInputIsExplained(t *testing.T) {
	pair := func(mean float64, covariance ...float64) tc.Moments {
		return tc.Moments{Targets: 1, Mean: []float64{mean, 1}, Covariance: [][]float64{covariance[:2], covariance[2:]}, Names: []string{"mill", "weir"}}
	}
	good := pair(5, 1, 0, 0, 1)
	for want, c := range map[string]struct {
		m tc.Moments
		o tc.Options
	}{
		"at least one must be":     {},
		"mean is near zero":        {m: pair(1e-13, 1, 0, 0, 1)},
		"mill never varies":        {m: pair(5, 0, 0, 0, 1)},
		"weir has a negative":      {m: pair(5, 1, 0, 0, -1)},
		"weir has 1 covariances":   {m: pair(5, 1, 0, 0)},
		"must be symmetric":        {m: pair(5, 1, 0.5, 0, 1)},
		"no record could have":     {m: pair(5, 1, 2, 2, 1)},
		"not a finite number":      {m: pair(math.NaN(), 1, 0, 0, 1)},
		"alpha is 5":               {good, tc.Options{Alpha: 5}},
		"power is 1":               {good, tc.Options{Power: 1}},
		"raise it or lower alpha":  {good, tc.Options{Power: 0.01}},
		"expected change for each": {good, tc.Options{Expected: []float64{1, 2}}},
	} {
		_, optimizing := tc.Optimize(c.m, c.o)
		_, evaluating := tc.Evaluate(c.m, tc.EqualWeights(c.m), c.o)
		for _, err := range []error{optimizing, evaluating} {
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want an error with %q", err, want)
			}
		}
	}
}

func ExampleOptimize() {
	// One target, and two controls of which the first follows it more closely.
	m := tc.Moments{
		Targets:    1,
		Mean:       []float64{100, 80, 120},
		Covariance: [][]float64{{900, 540, 600}, {540, 400, 400}, {600, 400, 1600}},
	}
	equal, _ := tc.Evaluate(m, tc.EqualWeights(m), tc.Options{})
	best, _ := tc.Optimize(m, tc.Options{})
	fmt.Printf("%.1f periods with equal weights, %.1f with %.2f\n", equal.Periods, best.Periods, best.Weights.Controls)
	// Output: 11.8 periods with equal weights, 4.5 with [2.36 0.09]
}
