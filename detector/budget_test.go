package detector

import (
	"math"
	"testing"
	"time"
)

// Simulated series with no faults, so that every alert is false.
var harmless = map[string]func(b *simulation) float64{
	"cycle":       (*simulation).river,
	"white":       func(b *simulation) float64 { return b.random.NormFloat64() },
	"random walk": func(b *simulation) float64 { b.wander += b.random.NormFloat64(); return b.wander },
	"coarse":      func(b *simulation) float64 { return math.Round(b.river()*2) / 2 },
	"heavy tails": func(b *simulation) float64 { return b.random.NormFloat64() / math.Sqrt(b.random.ExpFloat64()) },
	"storms": func(b *simulation) float64 {
		if b.wander *= 0.9; b.random.Float64() < 0.02 {
			b.wander += math.Exp(1.5 * b.random.NormFloat64())
		}
		return (0.2 + b.wander) * math.Exp(0.03*b.random.NormFloat64())
	},
	"mostly dry": func(b *simulation) float64 {
		if b.wander *= 0.6; b.random.Float64() < 0.01 {
			b.wander += 10 * b.random.ExpFloat64()
		}
		return math.Round(10*b.wander) / 10
	},
}

func TestTheBudgetHoldsFromMinutesToYears(t *testing.T) {
	const year = 365 * oneDay
	for _, c := range []struct {
		step, interval time.Duration
		budgets        int
	}{
		{time.Minute, 2 * oneDay, 10}, {usualStep, 30 * oneDay, 10}, {time.Hour, 7 * oneDay, 40},
		{oneDay, year, 30}, {30 * oneDay, 10 * year, 20}, {year, 50 * year, 10},
	} {
		t.Run(c.step.String(), func(t *testing.T) {
			t.Parallel()
			total := 0
			for name, next := range harmless {
				b := newSimulation(t, Settings{FalseAlertInterval: c.interval})
				b.step = c.step
				for range c.budgets * int(c.interval/c.step) {
					b.send(next(b))
					b.out.Grades = b.out.Grades[:0]
				}
				raised := len(b.incidents())
				total += raised
				t.Logf("%s: %d of %d", name, raised, c.budgets)
				// A count that averages the budget stays below this in 99 runs of 100.
				if allowed := float64(c.budgets); float64(raised) > allowed+2.6*math.Sqrt(allowed) {
					t.Errorf("%s raised %d alerts, on a budget of %d", name, raised, c.budgets)
				}
			}
			if total > c.budgets*len(harmless) {
				t.Errorf("%d alerts in all, on a budget of %d", total, c.budgets*len(harmless))
			}
		})
	}
}

func TestASeriesThatTurnsRestlessIsBroughtWithinItsBudgetInWeeks(t *testing.T) {
	t.Parallel()
	b, gate := warmSimulation(t, Settings{}), 0.0
	operate := func(_ int, value float64) float64 { // a gate is moved about once a day
		if b.random.Float64() < 1.0/perDay {
			gate = b.random.NormFloat64()
		}
		return value + gate
	}
	b.run(42*perDay, operate)
	early := len(b.incidents())
	b.run(180*perDay, operate)
	if late := len(b.incidents()) - early; early < 2 || late > 9 {
		t.Errorf("%d alerts in the first six weeks, and %d in the next six months", early, late)
	}
}

func TestAQuietSeriesTurnsItsBudgetIntoSensitivity(t *testing.T) {
	t.Parallel()
	threshold := func(days int, next func(*simulation) float64) float64 {
		b := newSimulation(t, Settings{})
		for range days * perDay {
			b.send(next(b))
		}
		return b.station.series[0].detectors.Results()[0].Finding().Threshold
	}
	young, quiet, restless := threshold(3, harmless["white"]), threshold(90, harmless["white"]), threshold(90, harmless["storms"])
	if quiet > young/2 || quiet >= restless {
		t.Errorf("a new series has a threshold of %g, a quiet one of %g and a restless one of %g", young, quiet, restless)
	}
}

func TestStatusShowsLearningAndTheAlertRate(t *testing.T) {
	b := newSimulation(t, Settings{})
	b.run(2*perDay, nil)
	if !b.station.Status()[0].Learning {
		t.Error("not learning after two days")
	}
	b.run(18*perDay, nil)
	b.run(10, plus(5))
	got := b.station.Status()[0]
	if got.Learning || got.Alerts != len(b.incidents()) || got.Alerts == 0 {
		t.Errorf("got %+v", got)
	}
	within(t, "days watched", got.Watched.Hours()/24, 20.1, 0.1)
}
