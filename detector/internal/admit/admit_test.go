package admit

import (
	"math"
	"testing"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

const hour = expect.Hour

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
