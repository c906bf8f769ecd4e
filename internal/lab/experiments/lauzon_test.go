package experiments

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/gaugewatch/gaugewatch/internal/lab/records"
	"github.com/gaugewatch/gaugewatch/models/maps"
)

// expectRate fails if two percentages, from so many draws each, are more than three standard errors apart.
func expectRate(t *testing.T, what string, got float64, draws int, want float64, wantDraws int) {
	t.Helper()
	if tolerance := 3 * math.Sqrt(want*(100-want)*(1/float64(draws)+1/float64(wantDraws))); !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s: %.1f%%, want %.1f ± %.1f", what, got, want, tolerance)
	}
}

// The thesis drew 10,000 sequences. Each entry is run at one length, in turn.
func TestChapter4MeetsTheThesis(t *testing.T) {
	s := Settings{Seed: 1, Scale: 0.2}
	for _, c := range chapter4() {
		for n, e := range c.entries {
			// Our Mann-Kendall test of five variates does better than the thesis's: see docs/background/methods.md.
			better := strings.HasPrefix(e.name, "Mann-Kendall, 5")
			if e.paper == "" {
				continue
			}
			want, err := strconv.ParseFloat(strings.Fields(e.paper)[n%3], 64)
			if err != nil {
				t.Fatal(err)
			}
			got, err := c.judge(s, e, n%3)
			if err != nil {
				t.Fatal(err)
			}
			if !better || got.wrong > want {
				expectRate(t, c.title+", "+e.name, got.wrong, s.draws(c.draws), want, 10000)
			}
		}
	}
}

func TestCombinedRuleBeatsTheThesisAndNearsTheLimit(t *testing.T) {
	const draws = 6000
	for _, c := range []struct {
		anomaly maps.Anomaly
		// The thesis's best test, and the limit from an independent NumPy simulation of 40,000 sequences.
		thesis, limit [3]float64
	}{
		{maps.Shift, [3]float64{30.8, 28.8, 27.5}, [3]float64{29.7, 28.1, 26.4}},
		{maps.Trend, [3]float64{41.5, 36.2, 30.6}, [3]float64{41.0, 35.2, 29.7}},
	} {
		for i, length := range thesisLengths() {
			got, err := measureLimitGap(Settings{Seed: 1}, draws, c.anomaly, length)
			if err != nil {
				t.Fatal(err)
			}
			name := maps.Spec{Anomaly: c.anomaly, Length: length, Variates: 1}.String()
			expectRate(t, name+", the Bayes rule's counted errors", got.counted, draws, c.limit[i], 40000)
			if tolerance := 3 * math.Hypot(got.limit.se, 0.25); !(math.Abs(got.limit.mean-c.limit[i]) <= tolerance) {
				t.Errorf("%s: the Bayes rule expects %.1f%% of errors, want %.1f ± %.1f", name, got.limit.mean, c.limit[i], tolerance)
			}
			if !(got.excess.mean < min(0.5, c.thesis[i]-c.limit[i])) {
				t.Errorf("%s: the combined rule is %.2f ± %.2f points above the limit", name, got.excess.mean, got.excess.se)
			}
		}
	}
}

func TestBestThresholdEqualsTryingEachOne(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 50 {
		var s sample
		for n := range 60 {
			s.add(float64(random.IntN(8)+n%3), n%3 == 2)
		}
		sum := func(threshold float64) float64 {
			falseAlarms, misses := s.errorsAt(threshold)
			return falseAlarms + misses
		}
		best := sum(s.bestThreshold())
		for _, threshold := range slices.Concat(s.clean, s.corrupted, []float64{-1}) {
			if sum(threshold) < best-1e-9 {
				t.Fatalf("a threshold of %v gives %v, less than %v", threshold, sum(threshold), best)
			}
		}
	}
}

// The thesis's worst river gives 47.7% with Kohonen maps of five values.
func TestOutliersOnRealRivers(t *testing.T) {
	rivers, err := readRivers(records.Path(t, "daily/camels.csv.gz"))
	if err != nil {
		t.Fatal(err)
	}
	tests := outlierTests()
	kohonen := tests[slices.IndexFunc(tests, func(test outlierTest) bool { return test.name == "Kohonen, 5" })]
	for river, flows := range rivers {
		if sum, err := kohonen.errorSum(rand.New(rand.NewPCG(1, 1)), flows, 1); err != nil || !(sum < 47.7) {
			t.Errorf("river %d: U + C is %.1f%%, error %v", river+1, sum, err)
		}
	}
}
