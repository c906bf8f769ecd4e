package maps

import (
	"math"
	"slices"
	"strings"
	"testing"
)

func embedded(t testing.TB, spec Spec) *Model {
	t.Helper()
	model, err := Embedded(spec)
	if err != nil {
		t.Fatal(err)
	}
	return model
}

func score(t testing.TB, model *Model, window []float64) Score {
	s, err := model.Score(window)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestSpikeIsPlacedAndSized(t *testing.T) {
	for _, length := range []int{5, 7, 10} {
		model := embedded(t, Spec{Outlier, length, 1})
		for position := range length {
			for _, spike := range []float64{-8, 8} {
				window := slices.Repeat([]float64{20}, length)
				window[position] += spike
				s := score(t, model, window)
				for _, e := range []Estimate{s.Kohonen, s.CMeans} {
					for i, size := range e.SizeAt {
						want, slack := 0.0, 0.4
						if i == position {
							want, slack = spike, 1.6
						}
						if math.Abs(size*s.Range-want) > slack {
							t.Errorf("%v: size at %d is %.2f, want %v", window, i, size*s.Range, want)
						}
					}
					if math.Abs(e.Location-float64(position)) > 0.25 || e.Amplitude*spike <= 0 || e.AmplitudeAt[position]*spike <= 0 {
						t.Errorf("%v: got %+v", window, e)
					}
				}
			}
		}
	}
}

func TestSteadyRiseHasNoOutlier(t *testing.T) {
	s := score(t, embedded(t, Spec{Outlier, 5, 1}), []float64{1, 2, 3, 4, 5})
	for _, size := range append(s.Kohonen.SizeAt[:], s.CMeans.SizeAt[:]...) {
		if math.Abs(size) > 0.02 {
			t.Fatalf("got %+v", s)
		}
	}
}

func TestScoreIgnoresUnits(t *testing.T) {
	model, window := embedded(t, Spec{Outlier, 5, 1}), []float64{1, 2, 9, 3, 5}
	want := score(t, model, window)
	for _, factor := range []float64{math.SmallestNonzeroFloat64, 0x1p-40, 0x1p900} {
		var converted []float64
		for _, v := range window {
			converted = append(converted, (v-1e9)*factor)
		}
		if got := score(t, model, converted); got != (Score{want.Kohonen, want.CMeans, 8 * factor}) {
			t.Errorf("factor %g: got %+v, want %+v", factor, got, want)
		}
	}
}

func TestUnusableWindows(t *testing.T) {
	model := embedded(t, Spec{Outlier, 5, 1})
	for _, c := range []struct {
		window []float64
		want   string
	}{
		{nil, "take 5 values, not 0"},
		{make([]float64, 6), "take 5 values, not 6"},
		{[]float64{1, 2, math.NaN(), 4, 5}, "not finite"},
		{[]float64{1, 2, 3, 4, math.Inf(-1)}, "not finite"},
		{slices.Repeat([]float64{math.Inf(1)}, 5), "not finite"},
		{[]float64{-math.MaxFloat64, 0, 0, 0, math.MaxFloat64}, "not finite"},
	} {
		if s, err := model.Score(c.window); err == nil || !strings.Contains(err.Error(), c.want) || s != (Score{}) {
			t.Errorf("%v: got %+v and %v, want %q", c.window, s, err, c.want)
		}
	}
}

func TestEveryEmbeddedModel(t *testing.T) {
	for _, spec := range EmbeddedSpecs() {
		model := embedded(t, spec)
		if model.Spec() != spec || model != embedded(t, spec) || len(model.sets) != 20 {
			t.Errorf("%s: got %d sets of %s, or a second copy", spec, len(model.sets), model.Spec())
		}
		window := slices.Repeat([]float64{7}, spec.dims())
		if s := score(t, model, window); s != (Score{}) {
			t.Errorf("%s: a constant window scores %+v", spec, s)
		}
		window[1]++
		if n := testing.AllocsPerRun(5, func() { score(t, model, window) }); n > 0 {
			t.Errorf("%s: Score allocates %v times", spec, n)
		}
	}
}

func TestEmbeddedSaysWhatIsMissing(t *testing.T) {
	for spec, want := range map[Spec]string{
		{Outlier, 6, 1}: "gaugewatch calibrate",
		{Outlier, 5, 0}: "take 1 variate, not 0",
		{Shift, 3, 1}:   "length of 12 to 100, not 3",
		{Trend, 30, 6}:  "1 to 5 variates, not 6",
		{"spike", 5, 1}: "use outlier, shift or trend",
	} {
		if _, err := Embedded(spec); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", spec, err, want)
		}
	}
}

func BenchmarkScore(b *testing.B) {
	for _, spec := range []Spec{{Outlier, 5, 1}, {Shift, 30, 1}} {
		b.Run(spec.String(), func(b *testing.B) {
			model, record := embedded(b, spec), make([]float64, 4096+spec.Length)
			for i := range record {
				record[i] = math.Sin(float64(i * i))
			}
			for n := 0; b.Loop(); n++ {
				score(b, model, record[n%4096:][:spec.Length])
			}
		})
	}
}
