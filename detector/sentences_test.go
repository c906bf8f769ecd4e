package detector

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

// Whatever is said of a series that comes back from a gap at a low tide or in a passing flood must be true of its readings.
func TestDecisionsAreTrueOfTheReadings(t *testing.T) {
	t.Parallel()
	decisions := 0
	for seed := range uint64(40) {
		b := newSimulation(t, Settings{FalseAlertInterval: 3 * oneDay})
		b.random = rand.New(rand.NewPCG(seed, 2))
		start, flood, read := b.now, 0.0, map[time.Time]float64{}
		tide, rising := float64(seed%2), 0.0
		for range 30 * perDay {
			b.now = b.now.Add(b.step)
			if b.random.Float64() < 0.003 {
				b.now = b.now.Add(time.Duration(8+b.random.IntN(100)) * b.step)
				rising = 3 * b.random.ExpFloat64()
			}
			rising, flood = 0.8*rising, 0.9*flood+0.3*rising
			level := 0.05 + flood + tide*(1+math.Sin(2*math.Pi*b.now.Sub(start).Hours()/12.42)) + 0.01*b.random.Float64()
			read[b.now] = level
			b.at(b.now, "level", level)
		}
		for _, in := range b.incidents() {
			d := in.first
			if d.Kind == KindVariance {
				continue
			}
			if decisions++; d.From < 0 || d.To < 0 {
				t.Errorf("seed %d: a level below zero, which was never read: %+v", seed, d)
			}
			_, joined := read[d.Onset.Add(-b.step)]
			if _, atReading := read[d.Onset]; atReading && !joined && d.Detail == "" && d.Kind != KindTrend {
				t.Errorf("seed %d: a change during a gap is dated: %+v", seed, d)
			}
			for at, level := range read {
				if stayed := d.Kind == KindShift && d.Detail == ""; stayed && !at.Before(d.Onset) && !at.After(d.Time) && math.Abs(level-d.To) > math.Abs(d.To-d.From)/2 {
					t.Errorf("seed %d: it read %g at %v, and so has not stayed: %+v", seed, level, at, d)
				}
			}
		}
	}
	if decisions < 40 {
		t.Errorf("only %d decisions were checked", decisions)
	}
}
