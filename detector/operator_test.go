package detector

import (
	"slices"
	"testing"
)

func TestMaintenanceIsNotLearnedAndTheNewLevelIsNoShift(t *testing.T) {
	b := warmSimulation(t, Settings{Limits: Range{High: new(50.0)}})
	first := b.now.Add(b.step)
	for _, value := range []float64{0, 99, 7} {
		b.now = b.now.Add(b.step)
		b.station.Observe(Reading{Station: "weir", Variable: "level", Time: b.now, Value: value, Maintenance: true}, &b.out)
	}
	b.run(10*perDay, plus(6))
	if incidents := b.incidents(); len(incidents) > 0 {
		t.Errorf("got %+v", incidents)
	}
	b.run(1, plus(7.5))
	b.run(10, plus(6))
	b.only(KindOutlier)
	if flags := b.flagsSince(first)[:4]; !slices.Equal(flags, []Flag{NotEvaluated, NotEvaluated, NotEvaluated, Pass}) {
		t.Errorf("flags %v", flags)
	}
}

func TestAnAcceptedLevelEndsTheIncidentForGood(t *testing.T) {
	b := warmSimulation(t, Settings{})
	b.run(8, plus(5))
	accepted := b.now
	b.station.Accept("level", accepted, &b.out)
	b.run(15*perDay, plus(5))
	if last := b.only(KindShift).last; last.Active || !last.Learned || !last.Time.Equal(accepted) {
		t.Errorf("got %+v", last)
	}
}

func TestWindowsShowTheBandAndTheFlags(t *testing.T) {
	b := warmSimulation(t, Settings{})
	spike := b.run(1, plus(4))
	b.run(10, nil)
	windows := b.station.Windows("level")
	if len(windows) != 3 || windows[0].Step != usualStep || b.station.Windows("other") != nil {
		t.Fatalf("got %d windows", len(windows))
	}
	outside := 0
	for _, p := range windows[0].Points {
		if p.Value < p.Low || p.Value > p.High {
			outside++
		}
		if isSpike := p.Time.Equal(spike); isSpike != (p.Flag == Fail) || isSpike && p.Value < p.High {
			t.Errorf("got %+v", p)
		}
	}
	if outside > 4 {
		t.Errorf("%d of %d readings lie outside the band", outside, len(windows[0].Points))
	}
}
