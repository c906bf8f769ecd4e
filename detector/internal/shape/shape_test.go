package shape

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/network"
	"github.com/gaugewatch/gaugewatch/models/maps"
)

func TestTheWeightsAreThoseOfTheShapes(t *testing.T) {
	if err := network.Decode(weights, make([]network.Network, Shapes)); err != nil {
		t.Fatal(err)
	}
	if network.Decode(weights[1:], make([]network.Network, Shapes)) == nil {
		t.Error("a short file was read")
	}
}

func TestPeaksAreRankedOverTheLatestWindows(t *testing.T) {
	random, track := rand.New(rand.NewPCG(1, 1)), &expect.Track{Step: expect.Hour}
	var p peaks
	var highs []float64
	for range 50 {
		high := math.Inf(-1)
		for range 24 {
			value := float64(float32(random.NormFloat64()))
			high = max(high, value)
			p.observe(value, track)
		}
		highs = append(highs, high)
	}
	var restored peaks
	if err := codec.Read(codec.Write(nil, p.code), restored.code); err != nil {
		t.Fatal(err)
	}
	sorted := slices.Sorted(slices.Values(highs[len(highs)-windowsKept:]))
	slices.Reverse(sorted)
	for rank, place := range map[int]int{highest: 0, second: 1, eighth: 5, quarter: 9, median: 16} {
		if p.at(rises, rank) != sorted[place] || restored.at(rises, rank) != sorted[place] {
			t.Errorf("rank %d is %g, and %g once restored; want %g", rank, p.at(rises, rank), restored.at(rises, rank), sorted[place])
		}
	}
}

// oddsOf returns each shape's log odds in a simulated series with every sort of fault, in units that are some factor larger.
func oddsOf(t *testing.T, factor float64) (all [Shapes][]float64) {
	embedded := func(anomaly maps.Anomaly, length int) *maps.Model {
		model, err := maps.Embedded(maps.Spec{Anomaly: anomaly, Length: length, Variates: 1})
		if err != nil {
			t.Fatal(err)
		}
		return model
	}
	random := rand.New(rand.NewPCG(1, 1))
	s := Series{new(expect.Signal), new(Past), &Maps{embedded(maps.Outlier, 5), embedded(maps.Shift, 30), embedded(maps.Trend, 30)}}
	var finders [Shapes]Finder
	value := 0.0
	for i := range 40 * 96 {
		day := float64(i) / 96
		if day < 20 || day > 20.5 {
			value = 10 + math.Sin(2*math.Pi*day) + 0.05*random.NormFloat64()*(1+10*math.Exp(-(day-25)*(day-25))) + max(day-35, 0) + float64(i/(30*96))
		}
		s.Signal.Add(int64(i)*expect.Hour/4, factor*value)
		for each := range Shapes {
			f := &finders[each]
			if f.Shape = each; !s.Signal.Tracks[each.Tier()].Fresh {
				continue
			}
			c := f.Find(&s)
			if c.Weighed && day > 10 {
				all[each] = append(all[each], f.LogOdds(c, &s))
			}
			f.Learn(c, s.Signal, Trusted)
		}
		if s.Signal.Tracks[expect.Fast].Fresh {
			s.Past.Observe(s.Signal)
		}
	}
	return all
}

func TestTheOddsDoNotDependOnTheUnit(t *testing.T) {
	metres, other := oddsOf(t, 1), oddsOf(t, 1024)
	for each := range Shapes {
		if len(metres[each]) == 0 || !slices.EqualFunc(metres[each], other[each], func(a, b float64) bool { return math.Abs(a-b) < 0.1 }) {
			t.Errorf("shape %d has log odds of %.1f, and in another unit %.1f", each, metres[each], other[each])
		}
	}
}
