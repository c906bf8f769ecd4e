package group_test

import (
	"testing"

	"github.com/gaugewatch/gaugewatch/detector"
)

func TestAGroupSeesAgainAfterAbsurdReadings(t *testing.T) {
	t.Parallel()
	const absurdSteps, change = 100, 800
	for _, c := range []struct {
		station string
		from    int
		factor  float64
	}{{"mill", 0, 1e17}, {"north", 0, -1e17}, {"mill", 600, 1e17}, {"north", 600, 1e27}} {
		r := river{steps: change + 30}
		g, err := detector.NewGroup(r.settings(5 * year))
		if err != nil {
			t.Fatal(err)
		}
		var out detector.Output
		for _, reading := range r.readings(func(station string, step int, value float64) float64 {
			return scaled("mill", change, r.steps, 1.3)(station, step, scaled(c.station, c.from, c.from+absurdSteps, c.factor)(station, step, value))
		}) {
			g.Observe(reading, &out)
		}
		found := false
		for _, d := range out.Decisions {
			found = found || d.Active && d.Topic == detector.TopicGroup && !d.Time.Before(r.at(change)) && d.To/d.From > 1.2 && d.To/d.From < 1.4
		}
		if !found {
			t.Errorf("%+v: a rise of 30%% was missed: %+v", c, out.Decisions)
		}
	}
}
