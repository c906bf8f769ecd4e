package kohonen

import (
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
)

func train(t *testing.T, samples [][]float64, options Options) *Map {
	t.Helper()
	m, err := Train(samples, options)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// On uniform values a chain orders itself, and its n neurons approach the
// centres of n equal intervals. The offset is beyond float32's precision.
func TestChainOrdersItselfOverUniformValues(t *testing.T) {
	const offset, neurons = 1e9, 8
	var samples [][]float64
	for i := range 800 {
		samples = append(samples, []float64{offset + (float64(i)+0.5)/100})
	}
	for seed := range uint64(20) {
		m := train(t, samples, Options{Rows: 1, Columns: neurons, Seed: seed})
		weights := slices.Concat(m.Weights()...)
		for j, w := range weights {
			want := offset + float64(j) + 0.5
			if weights[0] > weights[neurons-1] {
				want = offset + neurons - float64(j) - 0.5
			}
			if got, err := m.Nearest([]float64{want}); math.Abs(w-want) > 0.45 || got != j || err != nil {
				t.Fatalf("seed %d: neuron %d is at %f, and %f activates %d (%v)", seed, j, w, want, got, err)
			}
		}
		if got, err := m.Nearest([]float64{math.MaxFloat64}); err != nil || weights[got] != slices.Max(weights) {
			t.Errorf("seed %d: a huge input activates %d (%v)", seed, got, err)
		}
	}
}

func TestGridNeighboursAreNeighboursInThePlane(t *testing.T) {
	const rows, columns = 4, 6
	var samples [][]float64
	for i := range rows * columns * 100 {
		samples = append(samples, []float64{float64(i/(10*columns)) / 10, float64(i%(10*columns)) / 10})
	}
	options := Options{Rows: rows, Columns: columns, Seed: 1}
	w := train(t, samples, options).Weights()
	for j := range w {
		for _, k := range []int{j - columns, j - min(j%columns, 1)} {
			// An even spread puts neighbours 1 apart.
			if k >= 0 && math.Hypot(w[j][0]-w[k][0], w[j][1]-w[k][1]) > 1.5 {
				t.Errorf("neurons %d and %d are at %v and %v", j, k, w[j], w[k])
			}
		}
	}
	if !reflect.DeepEqual(w, train(t, samples, options).Weights()) {
		t.Error("the same seed gave another map")
	}
}

func TestConstantSamples(t *testing.T) {
	m := train(t, [][]float64{{3}, {3}}, Options{Rows: 1, Columns: 2})
	if got := m.Weights(); !reflect.DeepEqual(got, [][]float64{{3}, {3}}) {
		t.Errorf("got %v", got)
	}
	if _, err := m.Nearest([]float64{1, 2}); err == nil {
		t.Error("an input of the wrong length was accepted")
	}
}

func TestTrainRejects(t *testing.T) {
	good, chain := [][]float64{{1}, {2}}, Options{Rows: 1, Columns: 2}
	for want, c := range map[string]struct {
		samples [][]float64
		options Options
	}{
		"no samples":                {nil, chain},
		"sample 2: it has 2 values": {[][]float64{{1}, {1, 2}}, chain},
		"sample 2: value 1 is NaN":  {[][]float64{{1}, {math.NaN()}}, chain},
		"grid of 0 by 0":            {good, Options{}},
		"1 to 65536 neurons":        {good, Options{Rows: math.MaxInt, Columns: 2}},
		"-1 steps":                  {good, Options{Rows: 1, Columns: 2, Steps: -1}},
	} {
		if _, err := Train(c.samples, c.options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
