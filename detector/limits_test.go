package detector

import (
	"testing"
	"time"
)

func TestOneReadingPastALimitPagesOnce(t *testing.T) {
	b := warmSimulation(t, Settings{Limits: Range{Low: new(5.0)}})
	b.send(1)
	b.run(perDay, nil)
	b.only(KindRange)
}

func TestAWarningLeavesTheDetectorsTheirSay(t *testing.T) {
	b := warmSimulation(t, Settings{Limits: Range{High: new(50.0)}, LimitRules: LimitRules{Warning: Range{High: new(14.0)}}})
	b.run(20, plus(10))
	if all := b.incidents(); len(all) != 2 || all[0].first.Severity != Warning || all[1].first.Kind != KindShift {
		t.Errorf("got %+v", all)
	}
}

func TestAnAnalyserWhosePumpIsOffRaisesNothing(t *testing.T) {
	b := warmSimulation(t, Settings{Limits: Range{Low: new(5.0)}, LimitRules: LimitRules{While: Condition{Variable: "pump", Above: new(0.5)}}})
	for i := range 5 * perDay {
		value, pump := b.river(), 1.0
		if i%perDay > 80 {
			value, pump = 0.05, 0
		}
		b.send(value)
		b.station.Observe(Reading{Variable: "pump", Time: b.now, Value: pump, Maintenance: true}, &b.out) // so that only the analyser is judged
	}
	if all := b.incidents(); len(all) > 0 {
		t.Errorf("got %+v", all)
	}
}

func TestLimitsThatHoldCostNoAllocation(t *testing.T) {
	while := Condition{Variable: "pump", Above: new(0.5)}
	b := warmSimulation(t, Settings{Detectors: []string{}, Limits: Range{High: new(50.0)}, LimitRules: LimitRules{Rate: Rate{Max: 9, Per: 4 * usualStep}, While: while}})
	b.out.FlaggedOnly = true
	both := func() {
		b.now = b.now.Add(b.step)
		b.at(b.now, "level", b.river())
		b.at(b.now, "pump", 1)
	}
	for range 10 * perDay {
		both()
	}
	if allocations := testing.AllocsPerRun(100, both); allocations > 0 {
		t.Errorf("a pair of readings takes %v allocations", allocations)
	}
}

func TestAPumpThatIsDatedMomentsAfterItsAnalyserCounts(t *testing.T) {
	for lag, want := range map[time.Duration]int{5 * time.Millisecond: 0, time.Minute: 1} {
		b := newSimulation(t, Settings{})
		analyser := Settings{Limits: Range{Low: new(0.2)}, LimitRules: LimitRules{While: Condition{Variable: "pump", Above: new(0.5)}}}
		b.station = NewStation("weir", func(variable string) Settings { return map[string]Settings{"level": analyser}[variable] })
		for i := range 20 {
			value, pump := 1.0, 1.0
			if i >= 10 {
				value, pump = 0.05, 0
			}
			b.send(value)
			b.at(b.now.Add(lag), "pump", pump)
		}
		b.station.Finish(&b.out)
		if all := b.incidents(); len(all) != want {
			t.Errorf("with the pump dated %v later, got %+v", lag, all)
		}
	}
}
