package detector

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

// near gives readings that vary as the river does, about another level.
func near(level float64) func(int, float64) float64 {
	return func(_ int, value float64) float64 { return level * (value / 10) }
}

// notFinite lists where a value holds a NaN or an infinity.
func notFinite(v reflect.Value, path string) (paths []string) {
	switch v.Kind() {
	case reflect.Float32, reflect.Float64:
		if x := v.Float(); math.IsNaN(x) || math.IsInf(x, 0) {
			return []string{path}
		}
	case reflect.Pointer, reflect.Interface:
		if !v.IsNil() && !strings.HasSuffix(v.Type().String(), "maps.Model") && v.Type() != reflect.TypeFor[*Station]() {
			return notFinite(v.Elem(), path)
		}
	case reflect.Struct:
		for i := range v.NumField() {
			paths = append(paths, notFinite(v.Field(i), path+"."+v.Type().Field(i).Name)...)
		}
	case reflect.Slice, reflect.Array:
		for i := range v.Len() {
			paths = append(paths, notFinite(v.Index(i), path)...)
		}
	default:
	}
	return slices.Compact(paths)
}

// expectSaneState requires a finite state, bands of the river's own size, no open incident, and that a step is found.
func (b *simulation) expectSaneState() {
	b.t.Helper()
	for _, in := range b.incidents() {
		if in.last.Active {
			b.t.Errorf("an incident is still open: %+v", in)
		}
	}
	b.station.Finish(&b.out)
	if paths := notFinite(reflect.ValueOf(b.station.series[0]), "series"); len(paths) > 0 {
		b.t.Errorf("these are not finite: %v", paths)
	}
	for _, window := range b.station.Windows("level") {
		if p := window.Points[len(window.Points)-1]; !(p.High-p.Low < 20) {
			b.t.Errorf("the band over %v is %g to %g", window.Step, p.Low, p.High)
		}
	}
	b.out.Reset()
	b.run(12, plus(3))
	b.only(KindShift)
}

func TestSightReturnsAfterAbsurdReadings(t *testing.T) {
	t.Parallel()
	for _, level := range []float64{4294967295, 1e19, -1e19, 1e30, -1e30, 3.4e38, 1e300, 1e-300} {
		for _, count := range []int{1, 3 * perDay} {
			for _, before := range []int{0, 2, 10 * perDay} {
				t.Run(fmt.Sprintf("%d near %g after %d", count, level, before), func(t *testing.T) {
					b := newSimulation(t, Settings{})
					b.run(before, nil)
					b.run(count, near(level))
					b.run(20, nil)
					b.restart()
					b.run(9*perDay, nil) // a clear jump stays open for five days
					b.expectSaneState()
				})
			}
		}
	}
}

func TestAbsurdReadingsAreOneIncidentAndTeachNothing(t *testing.T) {
	b := warmSimulation(t, Settings{})
	first := b.run(10*perDay, near(1e19))
	if in := b.only(KindOutlier); !in.last.Active || !in.first.Time.Equal(first) || in.first.Severity != Critical {
		t.Errorf("got %+v", in)
	}
	if slices.ContainsFunc(b.flagsSince(first), func(f Flag) bool { return f != Fail }) {
		t.Error("not every absurd reading failed")
	}
	b.run(24, nil)
	if in := b.only(KindOutlier); in.last.Learned || b.station.Status()[0].Learning {
		t.Errorf("want a recovery with nothing forgotten, got %+v", in)
	}
	b.expectSaneState()
}

func TestAnAcceptedSizeIsLearnedAndAnAbsurdStateIsReported(t *testing.T) {
	b := warmSimulation(t, Settings{})
	b.run(10, near(1e12))
	b.station.Accept("level", b.now, &b.out)
	first := b.run(3*perDay, near(1e12))
	if in := b.only(KindOutlier); in.last.Active || slices.Contains(b.flagsSince(first), Fail) {
		t.Errorf("the accepted size is still refused: %+v", in)
	}
	b.run(4*perDay, nil)
	relearned := slices.DeleteFunc(b.incidents(), func(in incidentEnds) bool { return in.first.Topic != TopicRelearning })
	if len(relearned) != 1 {
		t.Errorf("want one incident about relearning, got %+v", relearned)
	}
	b.expectSaneState()
}

func TestStateThatIsNotFiniteIsRelearned(t *testing.T) {
	for tier := range expect.Tiers {
		for _, bad := range []float64{math.NaN(), math.Inf(1), 1e19} {
			b := newSimulation(t, Settings{})
			b.run(5*perDay, nil)
			b.station.series[0].signal.Tracks[tier].Movement.Mean = bad
			b.restart()
			b.run(4*perDay, nil)
			if b.only(KindRange).first.Topic != TopicRelearning {
				t.Errorf("%g in tier %d gave %+v", bad, tier, b.out.Decisions)
			}
			b.expectSaneState()
		}
	}
}

func TestLargeSeriesAreNotAbsurd(t *testing.T) {
	b := newSimulation(t, Settings{})
	for range 4 { // a pump's flow in litres a day
		b.run(perDay, near(5e7))
		b.repeat(0, 10*perDay)
	}
	for _, d := range b.out.Decisions {
		if d.Topic == TopicRelearning || d.Evidence[0].Detector == "absurd_value" {
			t.Errorf("got %+v", d)
		}
	}
}
