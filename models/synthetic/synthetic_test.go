package synthetic

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"
)

// With the stated change taken out, what is left must be noise of the stated SD.
func TestTruthDescribesTheValues(t *testing.T) {
	random, generator := rand.New(rand.NewPCG(1, 0)), Generator{Length: 30, Variates: 2, Gain: 5}
	var variances []float64
	locations := map[int]bool{}
	for range 1000 {
		shift, trend := generator.Shift(random, true), generator.Trend(random, true)
		locations[shift.Location] = true
		for k := range generator.Variates {
			s, r := shift.Variates[k], trend.Variates[k]
			for i := range generator.Length {
				r.Values[i] -= r.Change * float64(i)
				if i >= shift.Location {
					s.Values[i] -= s.Change
				}
			}
			variances = append(variances, stat.Variance(s.Values, nil)/(s.SD*s.SD), stat.Variance(r.Values, nil)/(r.SD*r.SD))
			if s.Change*shift.Variates[0].Change <= 0 {
				t.Fatal("the variates shift in different directions")
			}
		}
	}
	if got := stat.Mean(variances, nil); math.Abs(got-1) > 0.02 {
		t.Errorf("the noise has %.3f times the stated variance", got)
	}
	if len(locations) != 21 || !locations[5] || !locations[25] {
		t.Errorf("shifts are at %v, want 5 to 25", locations)
	}
}

// E|Amp/CV| is E|Amp|·E[1/CV] = 0.125·ln(0.3/0.05)/0.25.
func TestMeanShiftAmplitude(t *testing.T) {
	const runs = 20000
	random, mean := rand.New(rand.NewPCG(1, 0)), 0.0
	for range runs {
		v := Generator{Length: 10, Variates: 1}.Shift(random, true).Variates[0]
		mean += math.Abs(v.Change/v.SD) / runs
	}
	if want := math.Log(6) / 2; math.Abs(mean-want) > 0.02 {
		t.Errorf("got %.3f, want %.3f", mean, want)
	}
}

func TestOutlierChangesOneReading(t *testing.T) {
	for seed := range uint64(200) {
		clean := Outlier(rand.New(rand.NewPCG(seed, 0)), 5, false).Variates[0]
		corrupted := Outlier(rand.New(rand.NewPCG(seed, 0)), 5, true)
		v := corrupted.Variates[0]
		clean.Values[corrupted.Location] += v.Change
		if [5]float64(clean.Values) != [5]float64(v.Values) || clean.Change != 0 || v.Change == 0 {
			t.Fatalf("seed %d: got %+v, want %v", seed, corrupted, clean.Values)
		}
	}
}
