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

func TestAFaultThatKeepsReturningIsNotLearnedAsNormal(t *testing.T) {
	b := warmSimulation(t, Settings{})
	for range 20 {
		b.run(1, plus(2))
		b.run(23, nil)
	}
	if got := len(b.incidents()); got != 20 {
		t.Errorf("20 spikes raised %d incidents", got)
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
