package accuracy

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func wave(station string, days int) series {
	s := simulated(days, func(i int) float64 { return 10 + math.Sin(2*math.Pi*float64(i)/readingsPerDay) })
	s.station = station
	return s
}

func TestEachReadingIsEitherTunedOnOrSetAside(t *testing.T) {
	describe := func(records [][]series) (stations []string, readings int) {
		for _, s := range slices.Concat(records...) {
			stations, readings = append(stations, s.station), readings+len(s.times)
		}
		return stations, readings
	}
	many := [][]series{{wave("c", 3), wave("a", 3)}, {wave("b", 3)}}
	tuning, _ := describe(Tuning.of(many))
	aside, _ := describe(SetAside.of(many))
	expect(t, "stations for tuning", tuning, []string{"c", "a"})
	expect(t, "stations set aside", aside, []string{"b"})

	one := [][]series{{wave("a", 3)}}
	_, early := describe(Tuning.of(one))
	_, late := describe(SetAside.of(one))
	expect(t, "readings of a lone station", [2]int{early, late}, [2]int{2 * readingsPerDay, readingsPerDay})
}

func TestAnUpsetChangesItsOwnStretchAlone(t *testing.T) {
	clean := wave("a", 400)
	for name, want := range map[string]struct {
		draw  upsetMaker
		sizes []float64
	}{"burst": {burst, []float64{1, 2}}, "slip": {slip, []float64{-0.2, 0.2}}} {
		faulty, all := plant(clean, want.draw, rand.New(rand.NewPCG(1, 1)))
		if len(all) < 8 {
			t.Fatalf("%s: %d upsets in 400 days", name, len(all))
		}
		for i, at := range clean.times {
			sizes := []float64{0}
			if slices.ContainsFunc(all, func(p planted) bool { return p.window.from <= at && at < p.window.to }) {
				sizes = want.sizes
			}
			if change := faulty.values[i] - clean.values[i]; !slices.ContainsFunc(sizes, func(size float64) bool { return math.Abs(change-size) < 1e-9 }) {
				t.Fatalf("%s: reading %d changed by %g, want one of %v", name, i, change, sizes)
			}
		}
	}
}
