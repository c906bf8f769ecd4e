package detector

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"
)

func roundTo(value, grid float64) float64 { return math.Round(value/grid) * grid }

// Each of these simulated series stands still or flickers by nature, from day 60 on if not before, and nothing is wrong.
var still = map[string]func(b *simulation, day float64) float64{
	"a creek in three dry days": func(b *simulation, day float64) float64 {
		since := max(math.Mod(day, 3.5), day-49) // days since a storm, of which the last is on day 49
		return roundTo((40*since*math.Exp(-4*since)+0.3*min(max(60-day, 0)/6, 1))*math.Exp(0.02*b.random.NormFloat64()), 0.01)
	},
	"a dam's steady release": func(b *simulation, day float64) float64 {
		_, part := math.Modf(day)
		peaking := min(max(2*math.Sin(2*math.Pi*(part-0.25))+0.7, 0), 1)
		if day >= 60 {
			peaking = 0
		}
		return roundTo(230+(120+3*b.random.NormFloat64())*peaking, 1)
	},
	"a deep lake's temperature": func(b *simulation, day float64) float64 {
		mixing := math.Exp(-day / 20)
		b.wander = 0.97*b.wander + 0.03*b.random.NormFloat64()
		return roundTo(4.02+mixing*(3+b.wander+0.3*math.Sin(2*math.Pi*day)), 0.1)
	},
	"readings to 0.1 that flicker": func(b *simulation, day float64) float64 {
		return roundTo(7.24+0.04*math.Sin(2*math.Pi*day/23)+0.012*b.random.NormFloat64(), 0.1)
	},
	"a slow rise in steps of 0.1": func(b *simulation, day float64) float64 {
		return roundTo(12+0.03*day+0.01*b.random.NormFloat64(), 0.1)
	},
}

func TestSeriesThatAreStillByNatureRaiseNothing(t *testing.T) {
	t.Parallel()
	for name, next := range still {
		for _, step := range []time.Duration{5 * time.Minute, usualStep, time.Hour} {
			for seed := range uint64(3) {
				b := newSimulation(t, Settings{})
				b.step, b.random = step, rand.New(rand.NewPCG(seed, 1))
				start, later := b.now, 0
				for day := 0.0; day < 63; day = b.now.Sub(start).Hours() / 24 {
					b.send(next(b, day))
				}
				for _, in := range b.incidents() {
					day := in.first.Time.Sub(start).Hours() / 24
					if day >= 7 {
						later++
					}
					// Those that also move by nature have a budget for that.
					if day >= 60 && in.first.Kind != KindTrend || day >= 7 && (strings.Contains(name, "0.1") || later > 3) {
						t.Errorf("%s, every %v, seed %d: on day %.1f, %+v", name, step, seed, day, in.first)
					}
				}
			}
		}
	}
}
