package detector

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/detector/internal/test"
)

func TestEachFaultIsOneIncidentOfItsKind(t *testing.T) {
	stuck := math.NaN()
	for _, c := range []struct {
		name            string
		kind            Kind
		readings        int
		fault           func(b *simulation, i int, value float64) float64
		late, misplaced time.Duration // how late the alert and how wrong the onset may be
		size, slack     float64
	}{
		{"spike", KindOutlier, 1, func(_ *simulation, _ int, v float64) float64 { return v - 1.5 }, time.Hour, 0, -1.5, 0.2},
		{"offset", KindShift, 20, func(_ *simulation, _ int, v float64) float64 { return v + 1.2 }, time.Hour, 0, 1.2, 0.2},
		{"drift", KindTrend, 5 * perDay, func(_ *simulation, i int, v float64) float64 { return v + 2*float64(i)/perDay }, 3 * oneDay, oneDay, 3.5, 2.5},
		// Noise may be found within four readings, which give its size only to within a factor of two.
		{"noise", KindVariance, perDay, func(b *simulation, _ int, v float64) float64 { return v + 0.2*b.random.NormFloat64() }, 6 * time.Hour, 2 * time.Hour, 0.17, 0.17},
		{"stuck", KindFlatline, perDay, func(_ *simulation, i int, v float64) float64 {
			if i == 0 {
				stuck = v
			}
			return stuck
		}, 6 * time.Hour, usualStep, 0, 0},
	} {
		t.Run(c.name, func(t *testing.T) {
			b := warmSimulation(t, Settings{})
			onset := b.run(c.readings, func(i int, v float64) float64 { return c.fault(b, i, v) })
			b.run(6*perDay, nil)
			s := b.only(c.kind)
			within(t, "the size", s.first.To-s.first.From, c.size, c.slack)
			if s.first.Time.Sub(onset) > c.late || s.first.Onset.Sub(onset).Abs() > c.misplaced || s.last.Active || len(s.first.Evidence) == 0 {
				t.Errorf("a fault at %v gave %+v", onset, s)
			}
		})
	}
}

func TestADampedSensorIsFlaggedAsAttenuated(t *testing.T) {
	b := warmSimulation(t, Settings{})
	b.run(3*perDay, func(i int, v float64) float64 { return 10 + (v-10)*max(1-float64(i)/48, 0.04) })
	if !slices.ContainsFunc(b.out.Grades, func(g Grade) bool { return g.Flag == Suspect && g.Tests.String() == "attenuated_signal" }) || len(b.incidents()) == 0 {
		t.Errorf("no such flag, or no incident: %+v", b.incidents())
	}
}

func TestEveryDetectorWorksAlone(t *testing.T) {
	faults := map[Kind]func(b *simulation, i int, value float64) float64{
		KindOutlier:  func(_ *simulation, i int, v float64) float64 { return v + 8*float64(1-min(i, 1)) },
		KindShift:    func(_ *simulation, _ int, v float64) float64 { return v + 20 },
		KindTrend:    func(_ *simulation, i int, v float64) float64 { return v + float64(i)/2 },
		KindVariance: func(b *simulation, _ int, v float64) float64 { return v + b.random.NormFloat64() },
		KindFlatline: func(*simulation, int, float64) float64 { return 10 },
	}
	all := test.NewSet(&test.Options{Names: Names()})
	for _, d := range all.Results() {
		if slices.Contains([]string{"attenuated_signal", "departure"}, d.Name) { // they have tests of their own
			continue
		}
		for _, window := range []int{5, 7, 10} {
			if window != 5 && d.Name != "outlier_maps" {
				continue
			}
			b := warmSimulation(t, Settings{Detectors: []string{d.Name}, OutlierWindow: window})
			fault := faults[Kind(d.Kind)]
			if d.Name == "cusum" || d.Name == "ewma" { // no single reading can fill a chart
				fault = func(_ *simulation, i int, v float64) float64 { return v + float64(i*i)/20 }
			}
			b.run(4*perDay, func(i int, v float64) float64 { return fault(b, i, v) })
			if incidents := b.incidents(); len(incidents) == 0 || incidents[0].first.Evidence[0].Detector != d.Name {
				t.Errorf("%s (window %d) on a fault of kind %s gave %+v", d.Name, window, d.Kind, incidents)
			}
		}
	}
}

var sondeVariables = []string{"a", "b", "c", "d", "e"}

// sonde sends readings of five independent variables, adding offsets[i] to the i-th.
func sonde(b *simulation, readings int, offsets ...float64) {
	for range readings {
		b.now = b.now.Add(b.step)
		for i, variable := range sondeVariables {
			value := b.random.NormFloat64()
			if i < len(offsets) {
				value += offsets[i]
			}
			b.at(b.now, variable, value)
		}
	}
}

func TestVariablesThatAreUnusualTogetherRaiseWhatNoneWouldAlone(t *testing.T) {
	b := newSimulation(t, Settings{})
	sonde(b, 30*perDay)
	warm, _ := b.station.AppendBinary(nil)
	start := b.now
	trial := func(blips ...float64) []incidentEnds {
		b.station, b.now, b.random = NewStation("weir", b.station.settings), start, rand.New(rand.NewPCG(1, 1))
		if err := b.station.UnmarshalBinary(warm); err != nil {
			t.Fatal(err)
		}
		b.out.Reset()
		b.now = b.now.Add(b.step)
		for i, variable := range sondeVariables {
			b.at(b.now, variable, blips[i])
		}
		sonde(b, 30)
		return b.incidents()
	}
	// The least blip in all five that raises anything.
	size := 2.0
	for len(trial(size, -size, size, -size, size)) == 0 && size < 20 {
		size += 0.1
	}
	if s := b.only(KindMultivariate); len(s.first.Series) < 2 || s.last.Active {
		t.Errorf("got %+v", s)
	}
	if alone := slices.Concat(trial(size, 0, 0, 0, 0), trial(0, -size, 0, 0, 0), trial(0, 0, size, 0, 0)); len(alone) > 0 {
		t.Errorf("a blip of %g in one variable raised %+v", size, alone)
	}
}

func TestAStuckSensorThatMovesAgainIsNotAttenuated(t *testing.T) {
	b := warmSimulation(t, Settings{})
	b.repeat(b.river(), 20*perDay)
	b.run(3*perDay, nil)
	for _, s := range b.incidents() {
		if s.first.Kind == KindVariance {
			t.Errorf("got %+v", s)
		}
	}
}

func TestFaultsAreFoundAtEveryCadence(t *testing.T) {
	t.Parallel()
	for _, step := range []time.Duration{time.Second, time.Minute, time.Hour, oneDay} {
		for kind, fault := range map[Kind]func(b *simulation, i int, value float64) float64{
			KindOutlier:  func(_ *simulation, i int, v float64) float64 { return v + 6*float64(1-min(i, 1)) },
			KindShift:    func(_ *simulation, _ int, v float64) float64 { return v - 6 },
			KindVariance: func(b *simulation, i int, v float64) float64 { return v + (1+b.random.Float64())*float64(1-2*(i%2)) },
			KindFlatline: func(b *simulation, _ int, _ float64) float64 { return b.latest() },
		} {
			b := newSimulation(t, Settings{})
			b.step = step
			b.run(5000, nil)
			b.out.Reset()
			b.run(40, func(i int, v float64) float64 { return fault(b, i, v) })
			if !slices.ContainsFunc(b.out.Decisions, func(d Decision) bool { return d.Active && d.Kind == kind }) {
				t.Errorf("every %v, a fault of kind %s gave %+v", step, kind, b.out.Decisions)
			}
		}
	}
}
