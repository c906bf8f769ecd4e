package detector

import (
	"math"
	"slices"
	"testing"
	"time"
)

// These tests are about faults that come again, come during another incident, or are put right.

func TestASondeThatSpikesEveryDayIsFlaggedAndReportedThroughout(t *testing.T) {
	t.Parallel()
	for _, size := range []float64{2, -2, 40} {
		b := warmSimulation(t, Settings{})
		var spikes []time.Time
		for range 70 {
			before := b.random.IntN(perDay / 8)
			b.run(before, nil)
			spikes = append(spikes, b.run(1, plus(size*math.Exp(0.2*b.random.NormFloat64()))))
			b.run(perDay-1-before, nil)
			if all := b.incidents(); len(spikes) >= 3 && !all[len(all)-1].last.Active {
				t.Fatalf("spikes of %g: nothing is open after day %d: %+v", size, len(spikes), all[len(all)-1])
			}
		}
		b.run(3*perDay, nil)
		all := b.incidents()
		if last := all[len(all)-1]; len(all) > 8 || last.first.Detail != DetailRecurring || last.first.Cause != CauseSensor || last.last.Active || last.last.Learned {
			t.Errorf("spikes of %g raised %d incidents, the last of them %+v", size, len(all), last)
		}
		for _, spike := range spikes {
			if flag := b.flagsSince(spike)[0]; flag != Fail && flag != Suspect {
				t.Errorf("the spike of %g at %v has flag %d", size, spike, flag)
			}
		}
	}
}

func TestSpikesThatAreDaysApartEachRaiseAnAlert(t *testing.T) {
	b, found := warmSimulation(t, Settings{}), 0
	for range 20 {
		b.out.Reset()
		spike := b.run(1, plus(3))
		b.run(3*perDay, nil)
		if slices.ContainsFunc(b.out.Decisions, func(d Decision) bool { return d.Active && d.Onset.Equal(spike) }) {
			found++
		}
	}
	if found != 20 {
		t.Errorf("%d of 20 spikes raised an alert", found)
	}
}

// storm rises by 15 within three hours, and then falls slowly.
func storm(i int, value float64) float64 {
	return value + 15*math.Pow(math.Sin(math.Pi/2*min(float64(i)/12, 1)), 2)*math.Exp(-float64(max(i-12, 0))/200)
}

func TestAFaultDuringAnOpenIncidentHasItsOwnAlert(t *testing.T) {
	t.Parallel()
	spiking := func(i int, value float64) float64 { return value + 3*float64(1-min(i%12, 1)) }
	for name, c := range map[string]struct {
		open, fault func(int, float64) float64
		after       int
	}{
		"a fall to zero at a storm's peak": {storm, func(int, float64) float64 { return 0 }, 14},
		"a fall to zero later in a storm":  {storm, func(i int, _ float64) float64 { return 0.01 * float64(i%3) }, 40},
		"a second offset":                  {plus(3), plus(4), perDay},
		"a spike during an offset":         {plus(3), func(i int, v float64) float64 { return v + 5*float64(1-min(i, 1)) }, perDay},
		"an offset among spikes":           {spiking, plus(6), 2*perDay + 6},
	} {
		b := warmSimulation(t, Settings{})
		b.run(c.after, c.open)
		before := b.incidents()
		if len(before) == 0 || !before[len(before)-1].last.Active {
			t.Fatalf("%s: nothing is open before the fault: %+v", name, before)
		}
		onset := b.run(5, func(i int, v float64) float64 { return c.fault(i, c.open(c.after+i, v)) })
		if all := b.incidents(); len(all) != len(before)+1 || !all[len(before)].first.Onset.Equal(onset) || all[len(before)-1].last.Closed != ClosedSuperseded {
			t.Errorf("%s at %v gave %+v", name, onset, all[len(before)-1:])
		}
	}
}

func TestARepairEndsTheIncidentAndRaisesNoOther(t *testing.T) {
	t.Parallel()
	fouling := func(i int, value float64) float64 { return value - 2*min(float64(i)/perDay, 4) }
	for name, fault := range map[string]func(int, float64) float64{"an offset": plus(2), "a large offset": plus(-8), "fouling": fouling} {
		for _, days := range []int{2, 4, 12, 40} {
			b := warmSimulation(t, Settings{})
			b.run(days*perDay, fault)
			b.restart()
			repaired := b.run(2*perDay, nil)
			all := b.incidents()
			for _, in := range all {
				if in.last.Active || !in.first.Time.Before(repaired) {
					t.Errorf("%s that was put right after %d days, at %v: %+v", name, days, repaired, in)
				}
			}
			if len(all) == 0 {
				t.Fatalf("%s raised nothing", name)
			}
			if last := all[len(all)-1].last; days < 5 && (last.Learned || last.Time.Before(repaired)) {
				t.Errorf("%s that was put right after %d days, at %v, ended as %+v", name, days, repaired, last)
			}
		}
	}
}

func TestSmoothDipsAreFoundAgainAndAgain(t *testing.T) {
	t.Parallel()
	for _, hours := range []int{2, 6, 16} {
		b, found := warmSimulation(t, Settings{}), 0
		for range 10 {
			b.out.Reset()
			b.run(4*hours, func(i int, v float64) float64 {
				return v - 3*math.Pow(math.Sin(math.Pi*float64(i)/float64(4*hours)), 2)
			})
			if slices.ContainsFunc(b.out.Decisions, func(d Decision) bool { return d.Active }) {
				found++
			}
			b.run(25*perDay+b.random.IntN(perDay), nil)
		}
		if found < 9 {
			t.Errorf("%d of 10 dips of %d hours were found", found, hours)
		}
	}
}
