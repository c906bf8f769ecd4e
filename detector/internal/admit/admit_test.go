package admit

import (
	"math"
	"testing"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

const hour = expect.Hour

func TestEachTimeHasItsPlace(t *testing.T) {
	var order Order
	for _, at := range []int64{0, hour, 2 * hour, 10 * hour} {
		order.Add(at, 1)
	}
	for at, want := range map[int64]Place{
		11 * hour: InOrder, 60 * hour: InOrder, 61 * hour: FarAhead,
		hour: Repeated, 10 * hour: Repeated, 3 * hour: Late, -hour: Late,
	} {
		if got := order.Place(at, hour); got != want {
			t.Errorf("hour %d has place %d, want %d", at/hour, got, want)
		}
	}
}

func TestOnlyAReadingNearerToItsStartDisprovesAClockJump(t *testing.T) {
	jump := ClockJump{Checkpoint: []byte{1}, From: 100}
	for at, want := range map[int64]bool{100: false, 101: true, 149: true, 150: false, 201: false} {
		if got := jump.Disproved(at, 200); got != want {
			t.Errorf("after a jump from 100 to 200, a reading at %d gives %v", at, got)
		}
	}
	if jump.Confirm(); jump.Disproved(101, 200) {
		t.Error("a confirmed jump was disproved")
	}
}

func TestABreachIsReportedWhenItOpensAndWhenItEnds(t *testing.T) {
	checks := Checks{Limits: Range{High: new(10.0)}, SensorRange: Range{High: new(100.0)}}
	for i, step := range []struct {
		value    float64
		status   Status
		reported bool
	}{
		{5, Usable, false}, {11, OutsideLimits, true}, {200, Impossible, false}, {math.NaN(), Missing, false},
		{5, Usable, false}, {5, Usable, false}, {5, Usable, true},
	} {
		r := checks.Check(Input{Time: int64(i) * hour, Value: step.value, Cadence: hour})
		if r.Status != step.status || (r.Breach != nil) != step.reported {
			t.Fatalf("reading %d gave %+v, want %+v", i, r, step)
		}
		if r.Breach != nil && (r.Breach.Onset != hour || r.Breach.Open != (i == 1)) {
			t.Errorf("reading %d gave %+v", i, r.Breach)
		}
	}
}
