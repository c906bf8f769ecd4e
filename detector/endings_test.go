package detector

import (
	"testing"
	"time"
)

func TestAShiftThatSwingsTheOtherWayIsNoRecovery(t *testing.T) {
	b := warmSimulation(t, Settings{})
	b.run(20, plus(2))
	b.run(20, plus(-6))
	all := b.incidents()
	if len(all) != 2 || all[0].last.Closed != ClosedReversed || !all[1].last.Active || all[1].first.To > 6 {
		t.Errorf("want a closed rise and an open fall, got %+v", all)
	}
}

func TestADriftThatIsOvertakenIsClosedAsSuperseded(t *testing.T) {
	b := warmSimulation(t, Settings{})
	b.run(3*perDay, func(i int, v float64) float64 { return v + 0.03*float64(i) })
	b.run(12, plus(30))
	all := b.incidents()
	if n := len(all); n < 2 || all[n-2].last.Closed != ClosedSuperseded || !all[n-1].last.Active {
		t.Errorf("want a superseded drift and an open shift, got %+v", all)
	}
}

func TestAChangeOfUnitClosesAnIncident(t *testing.T) {
	b := newSimulation(t, Settings{})
	b.unit = "m"
	b.run(30*perDay, nil)
	b.out.Reset()
	b.run(12, plus(3))
	b.unit = "ft"
	b.run(1, nil)
	if ended := b.incidents()[0].last; ended.Closed != ClosedRestarted {
		t.Errorf("got %+v", ended)
	}
}

func TestAStationRecoversOnlyIfItsVariablesAreBack(t *testing.T) {
	t.Parallel()
	for _, lasts := range []int{2, 200} {
		b := newSimulation(t, Settings{Detectors: []string{"multivariate", "rate_of_change"}, FalseAlertInterval: 90 * oneDay})
		const onset = 40 * perDay
		for i := range onset + 100 {
			b.now = b.now.Add(15 * time.Minute)
			for _, variable := range []string{"a", "b", "c", "d", "e", "f"} {
				value := 10 + 0.1*b.random.NormFloat64()
				if i >= onset && i < onset+lasts {
					value += 0.4
				}
				b.at(b.now, variable, value)
			}
			if i == onset-1 {
				b.out.Reset()
			}
		}
		ended := 0
		for _, d := range b.out.Decisions {
			if d.Topic == TopicStation && !d.Active {
				if ended++; d.Learned != (lasts > 2) {
					t.Errorf("a change of %d readings ended with %+v", lasts, d)
				}
			}
		}
		if ended == 0 {
			t.Errorf("a change of %d readings gave no incident of the station: %+v", lasts, b.out.Decisions)
		}
	}
}
