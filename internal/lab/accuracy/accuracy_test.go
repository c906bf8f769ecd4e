package accuracy

import (
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
)

func raisedAt(kind detector.Kind, times ...int64) (log alertLog) {
	for _, at := range times {
		log = append(log, alert{series: []string{"a/x"}, kind: kind, raised: at, ended: at})
	}
	return log
}

func simulated(days int, value func(i int) float64) series {
	s := series{station: "a", variable: "x"}
	for i := range days * readingsPerDay {
		s.times, s.values = append(s.times, int64(i)*riverStep), append(s.values, value(i))
	}
	return s
}

func expect[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}

func TestAnIncidentCountsOnceFromWhenItWouldPage(t *testing.T) {
	event := func(id string, at int64, state alerts.State, severity detector.Severity) alerts.Event {
		return alerts.Event{ID: id, Time: time.Unix(at, 0), State: state, Severity: severity}
	}
	log := logOf([]alerts.Event{
		event("a", 1, alerts.Firing, detector.Info), event("b", 2, alerts.Firing, detector.Info),
		event("a", 3, alerts.Firing, detector.Warning), event("a", 4, alerts.Firing, detector.Critical),
		event("b", 5, alerts.Resolved, detector.Info), event("a", 6, alerts.Resolved, detector.Critical),
		event("c", 7, alerts.Firing, detector.Warning),
	}, 20)
	expect(t, "log", log, alertLog{{id: "a", critical: true, raised: 3, ended: 6}, {id: "c", raised: 7, ended: 20}})
	expect(t, "held", log.held(), 16)
	expect(t, "critical", log.criticalShare().value, 0.5)
}

func TestJudgingAFault(t *testing.T) {
	for name, c := range map[string]struct {
		faulty, clean alertLog
		want          [2]bool
	}{
		"at the last moment":   {raisedAt("shift", 20), raisedAt("shift", 9), [2]bool{true, true}},
		"too early, too late":  {raisedAt("shift", 9, 21), nil, [2]bool{}},
		"first the wrong kind": {append(raisedAt("outlier", 10), raisedAt("shift", 12)...), nil, [2]bool{true, false}},
		"raised anyway":        {raisedAt("shift", 15), raisedAt("trend", 11), [2]bool{}},
		"another series":       {alertLog{{series: []string{"a/y"}, raised: 15}}, nil, [2]bool{}},
	} {
		f := fault{faultType: faultType{kind: "shift"}, series: "a/x", window: period{10, 20}}
		f.judge(c.faulty, c.clean)
		expect(t, name, [2]bool{f.caught, f.rightKind}, c.want)
	}
	spike, drift := faultType{name: "Spike"}, faultType{name: "Drift"}
	faults := [][]fault{{{faultType: spike, caught: true, rightKind: true}, {faultType: spike, caught: true}}, {{faultType: drift}}}
	expect(t, "mean over types", caughtFigures(faults)[0].value, 0.5)
	expect(t, "right kind", kindFigures(faults)[0].value, 0.5)
}

func TestInjectionChangesOnlyTheFaultsWindows(t *testing.T) {
	clean := simulated(2000, func(i int) float64 { return float64(i) / 4 }) // It rises by 1 an hour.
	faulty, faults := inject(clean, randomFor(1, 0))
	var windows []period
	for _, f := range faults {
		windows = append(windows, f.window)
		size := math.Abs(faulty.at(f.window.from) - clean.at(f.window.from))
		if (f.name == "Spike" || f.name == "Offset") && (size < 2 || size > 6) {
			t.Errorf("a %s has a size of %g", f.name, size)
		}
	}
	changed := faulty.where(func(at int64, value float64) bool { return value != clean.at(at) })
	expect(t, "changed stretches", len(periodsOf(changed.times, day, 0, 0)), len(faults))
	if len(faults) < 43 || slices.ContainsFunc(changed.times, func(at int64) bool { return !anyHolds(windows, at) }) {
		t.Errorf("%d faults are too few, or a reading outside them changed", len(faults))
	}
	_, faults = inject(simulated(200, func(int) float64 { return 1 }), randomFor(1, 0))
	expect(t, "faults in a constant", len(faults), 0)
}

func TestMarkedStretches(t *testing.T) {
	raw, labels := simulated(30, func(int) float64 { return 1 }), simulated(30, func(int) float64 { return 0 })
	for _, d := range []int{5, 20, 22, 25} { // In the warm-up, caught, missed, and a sentinel.
		labels.values[d*readingsPerDay] = 1
	}
	labels.values[20*readingsPerDay+4], raw.values[25*readingsPerDay] = 1, -9999
	var got fieldOutcome
	got.add(raw, labels, raisedAt("shift", 5*day, 20*day+2*hour, 22*day+hour+1, 25*day))
	expect(t, "outcome", got, fieldOutcome{stretches: 2, caught: 1, unmatched: 1, months: 1})
}

func TestEvents(t *testing.T) {
	got := scoreEvents([]int64{0, minute, day}, raisedAt("shift", 11*minute, 2*hour, 2*hour+30*minute, 4*hour))
	expect(t, "delays", got.delays, []float64{11})
	expect(t, "F1 of one caught, one missed and two false", got.f1().value, 0.4)
}

func TestNoThresholdSplitsATie(t *testing.T) {
	got := atBestThreshold([]scoredReading{{9, true}, {5, true}, {5, false}, {1, false}, {1, false}, {0, false}})
	expect(t, "misjudged", got, misjudged{flagged: 25})
}

func TestAChangeIsNotCaughtByAnAlertRaisedAnyway(t *testing.T) {
	got := pairedOutcome{pairing: &pairing{clean: raisedAt("", 2*day, 21*day)}}
	got.add([]period{{0, 10 * day}, {20 * day, 30 * day}}, raisedAt("", 2*day, 7*day, 21*day))
	expect(t, "changes", got.changes, 2)
	expect(t, "delays", got.delays, []float64{7})
}

func TestComparingLogs(t *testing.T) {
	expect(t, "outcome", compareLogs(raisedAt("shift", 1, 2, 3), raisedAt("shift", 1, 4)), causalOutcome{3, 3})
}

func TestVariants(t *testing.T) {
	var got []string
	for _, v := range variantsOf([]string{"a", "b"}, []string{"c"}) {
		got = append(got, strings.Join(v.detectors, ""))
	}
	expect(t, "detectors", got, []string{"ab", "b", "a", "abc", "c"})
}

func TestCells(t *testing.T) {
	got := []string{cell([]float64{1, 2, math.NaN(), 3}, 1), cell([]float64{2, 2}, 0), cell([]float64{math.NaN()}, 2)}
	expect(t, "cells", got, []string{"2.0 ± 1.0", "2", "-"})
	expect(t, "quantiles", []float64{quantile([]float64{4, 1, 3, 2}, 0.5), quantile([]float64{1, 2}, 0.9)}, []float64{2.5, 2})
}

func TestWatchGivesEveryReadingToTheEngine(t *testing.T) {
	grades := 0
	first, second := simulated(30, func(i int) float64 { return float64(i % 7) }), simulated(20, func(int) float64 { return 1 })
	second.variable = "y"
	if _, err := (setup{onGrade: func(detector.Grade) { grades++ }}).watch([]series{first, second}); err != nil {
		t.Fatal(err)
	}
	expect(t, "grades", grades, 50*readingsPerDay)
}
