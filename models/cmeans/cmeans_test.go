package cmeans

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// printedMemberships is Lauzon's equation 3.21, term by term.
func printedMemberships(x []float64, centres [][]float64, r float64) []float64 {
	memberships := make([]float64, len(centres))
	for c, centre := range centres {
		sum := 0.0
		for _, other := range centres {
			sum += math.Pow(floats.Distance(x, centre, 2)/floats.Distance(x, other, 2), 2/(r-1))
		}
		memberships[c] = 1 / sum
	}
	return memberships
}

func TestCentresSolveThePrintedEquations(t *testing.T) {
	random, means := rand.New(rand.NewPCG(1, 0)), [][]float64{{1000, 0}, {1008, 0}, {1000, 8}}
	var samples [][]float64
	for i := range 600 {
		samples = append(samples, []float64{means[i%3][0] + random.NormFloat64(), means[i%3][1] + random.NormFloat64()})
	}
	for _, r := range []float64{1.25, 1.5, 1.7, 2} {
		set, err := Train(samples, Options{Clusters: 3, Fuzzifier: r})
		if err != nil {
			t.Fatal(err)
		}
		centres := set.Centres()
		for _, mean := range means {
			c, err := set.Nearest(mean)
			if err != nil || floats.Distance(centres[c], mean, 2) > 0.3 {
				t.Fatalf("r = %v: no centre of %v is near %v (%v)", r, centres, mean, err)
			}
			// Equation 3.20 must give the same centre again.
			sum, mass := make([]float64, 2), 0.0
			for _, x := range samples {
				want := printedMemberships(x, centres, r)
				if got, err := set.Memberships(x); err != nil || !floats.EqualApprox(got, want, 1e-5) {
					t.Fatalf("r = %v: memberships of %v are %v (%v), want %v", r, x, got, err, want)
				}
				floats.AddScaled(sum, math.Pow(want[c], r), x)
				mass += math.Pow(want[c], r)
			}
			if floats.Scale(1/mass, sum); floats.Distance(sum, centres[c], 2) > 1e-3 {
				t.Errorf("r = %v: centre %v should be %v", r, centres[c], sum)
			}
		}
	}
}

func TestMoreClustersThanDistinctSamples(t *testing.T) {
	for _, samples := range [][][]float64{{{3}}, {{3}, {3}, {5}}} {
		set, err := Train(samples, Options{Clusters: 4})
		if err != nil {
			t.Fatal(err)
		}
		for _, centre := range slices.Concat(set.Centres()...) {
			if centre != 3 && centre != 5 {
				t.Errorf("%v: a centre is at %v", samples, centre)
			}
		}
		if got, err := set.Memberships([]float64{3}); err != nil || !(math.Abs(floats.Sum(got)-1) < 1e-12) {
			t.Errorf("%v: memberships are %v (%v)", samples, got, err)
		}
		if _, err := set.Memberships([]float64{math.Inf(1)}); err == nil {
			t.Error("an infinite input was accepted")
		}
	}
}

func TestTrainRejects(t *testing.T) {
	for want, options := range map[string]Options{
		"0 clusters":       {},
		"fuzzifier is 1;":  {Clusters: 2, Fuzzifier: 1},
		"fuzzifier is NaN": {Clusters: 2, Fuzzifier: math.NaN()},
		"-1 iterations":    {Clusters: 2, Iterations: -1},
		"no samples":       {Clusters: 2},
	} {
		if _, err := Train(nil, options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
