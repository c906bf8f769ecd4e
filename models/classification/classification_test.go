package classification_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/gaugewatch/gaugewatch/models/classification"
)

type method func([][]float64, classification.Options) (*classification.Record, error)

func eachMethod(t *testing.T, test func(t *testing.T, classify func(variates ...[]float64) *classification.Record)) {
	for name, m := range map[string]method{"Kohonen": classification.Kohonen, "c-means": classification.CMeans} {
		t.Run(name, func(t *testing.T) {
			test(t, func(variates ...[]float64) *classification.Record {
				record, err := m(variates, classification.Options{})
				if err != nil {
					t.Fatal(err)
				}
				return record
			})
		})
	}
}

// step simulates 40 values of standard normal noise that rise from the 13th.
func step(random *rand.Rand, rise float64) []float64 {
	values := make([]float64, 40)
	for i := range values {
		if values[i] = random.NormFloat64(); i >= 12 {
			values[i] += rise
		}
	}
	return values
}

// Two levels land at the two ends of a map of two. The distances at splits 5, 6 and 7 are 6/7, 1 and 6/7.
func TestCleanStepInClosedForm(t *testing.T) {
	eachMethod(t, func(t *testing.T, classify func(...[]float64) *classification.Record) {
		record := classify([]float64{3, 3, 3, 3, 3, 3, 8, 8, 8, 8, 8, 8})
		if shift := record.Shift(); shift != (classification.Shift{Distance: 1, Index: 6}) {
			t.Errorf("shift %+v", shift)
		}
		if got, want := record.Trend(), 19.0/21; math.Abs(got-want) > 1e-12 {
			t.Errorf("trend %v, want %v", got, want)
		}
		if record = classify(slices.Repeat([]float64{0.1}, 30)); record.Shift().Distance != 0 || record.Trend() != 0 {
			t.Errorf("a constant record gives %+v and %v", record.Shift(), record.Trend())
		}
	})
}

func TestShiftInASmallVariateIsFoundBesideALargeOne(t *testing.T) {
	eachMethod(t, func(t *testing.T, classify func(...[]float64) *classification.Record) {
		random := rand.New(rand.NewPCG(1, 1))
		large := step(random, 0)
		for i := range large {
			large[i] *= 1e6
		}
		record := classify(large, step(random, 8), step(random, -8), make([]float64, 40))
		shift := record.Shift()
		if shift.Index != 12 {
			t.Errorf("shift %+v, want it at 12", shift)
		}
		for range 200 {
			if record.Shuffle(random); record.Shift().Distance >= shift.Distance {
				t.Fatalf("a shuffle reaches %+v", record.Shift())
			}
		}
	})
}

func TestShuffleEqualsTrainingOnTheShuffledRecord(t *testing.T) {
	eachMethod(t, func(t *testing.T, classify func(...[]float64) *classification.Record) {
		random := rand.New(rand.NewPCG(2, 2))
		a, b := step(random, 1), step(random, 1)
		record := classify(a, b)
		record.Shuffle(rand.New(rand.NewPCG(3, 3)))
		rand.New(rand.NewPCG(3, 3)).Shuffle(len(a), func(i, j int) { a[i], a[j], b[i], b[j] = a[j], a[i], b[j], b[i] })
		if twin := classify(a, b); twin.Shift() != record.Shift() || twin.Trend() != record.Trend() {
			t.Errorf("shuffled %+v, trained again %+v", record.Shift(), twin.Shift())
		}
	})
}

func TestErrorsNameWhatIsWrong(t *testing.T) {
	ten := make([]float64, 10)
	for _, c := range []struct {
		variates [][]float64
		size     int
		want     string
	}{
		{nil, 0, "no variates"},
		{[][]float64{ten[:9]}, 0, "9 values is too short"},
		{[][]float64{ten, ten[:9]}, 0, "variate 2 has 9 values"},
		{[][]float64{slices.Concat(ten, []float64{math.NaN()})}, 0, "value 11 of variate 1 is NaN"},
		{[][]float64{ten}, 1, "size 1"},
		{[][]float64{ten}, 11, "size 11"},
	} {
		if _, err := classification.Kohonen(c.variates, classification.Options{Size: c.size}); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}
