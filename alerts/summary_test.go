package alerts

import (
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/detector"
)

func TestSummaries(t *testing.T) {
	type decision = detector.Decision
	group := func(d *decision) {
		d.Topic, d.Kind, d.Station, d.Variable, d.Group = detector.TopicGroup, detector.KindTargetControl, "", "", "mine"
		d.Series, d.From, d.To, d.Unit = []string{"a/flow", "b/flow"}, 412.3, 461.9, "m3/s"
		d.Onset, d.Time = time.Date(2018, 12, 20, 0, 0, 0, 0, time.UTC), time.Date(2019, 1, 9, 0, 0, 0, 0, time.UTC)
	}
	for _, c := range []struct {
		change           func(*decision)
		firing, resolved string
	}{
		{func(d *decision) { d.Variable, d.From, d.To, d.Unit, d.Learned = "pH", 8.3123, 7.9177, "", true },
			"pH at mendon fell from about 8.31 to 7.92 at 19:15 UTC and has stayed there",
			"pH at mendon has not gone back after 5 hours; the alert ends only because gaugewatch has learned the new level"},
		{func(d *decision) { d.Kind, d.To, d.Cause = detector.KindOutlier, 5678, detector.CauseSensor },
			"Turbidity at mendon jumped to 5700 NTU at 19:15 UTC, when about 4 was expected; it looks like the sensor, not the water",
			"Turbidity at mendon is back to normal after 5 hours; it looked like the sensor, not the water"},
		{func(d *decision) {
			d.Kind, d.Onset, d.Cause = detector.KindTrend, onset.AddDate(0, 0, -3), detector.CauseWater
		},
			"Turbidity at mendon has been drifting up since 19:15 UTC on 29 May, from about 4 to 11 NTU; it looks like the water, not a sensor",
			"Turbidity at mendon is back to normal after 3 days; it looked like the water, not a sensor"},
		{func(d *decision) { d.Detail = detector.DetailUnsettled },
			"Turbidity at mendon rose from about 4 to 11 NTU at 19:15 UTC",
			"Turbidity at mendon is back to normal after 5 hours"},
		{func(d *decision) { d.Detail = detector.DetailAfterGap },
			"Turbidity at mendon read 11 NTU at 19:15 UTC, after a gap; before the gap it read 4",
			"Turbidity at mendon is back to normal after 5 hours"},
		{func(d *decision) { d.Kind, d.Detail = detector.KindOutlier, detector.DetailRecurring },
			"Turbidity at mendon has spiked again and again since 19:15 UTC, lately to 11 NTU when about 4 was expected",
			"Turbidity at mendon has stopped spiking after 5 hours"},
		{func(d *decision) { d.Kind, d.Detail = detector.KindTrend, detector.DetailBeyondUsualRange },
			"Turbidity at mendon has been above its usual range since 19:15 UTC: it reads 11 NTU, and seldom goes above 4",
			"Turbidity at mendon is back to normal after 5 hours"},
		{func(d *decision) { d.Kind, d.From, d.To = detector.KindVariance, 0.01234, 0.456 },
			"Turbidity at mendon has been noisier since 19:15 UTC: its scatter went from about 0.012 to 0.46 NTU",
			"Turbidity at mendon is back to its usual scatter after 5 hours"},
		{func(d *decision) { d.Kind, d.From, d.To = detector.KindFlatline, 372.41, 372.41 },
			"Turbidity at mendon has been stuck at 372.41 NTU for 2 hours, since 19:15 UTC",
			"Turbidity at mendon is moving again after 5 hours"},
		{func(d *decision) { d.Kind, d.To = detector.KindRange, -3.5 },
			"Turbidity at mendon read -3.5 NTU at 19:15 UTC, which is out of range",
			"Turbidity at mendon is back to normal after 5 hours"},
		{func(d *decision) {
			d.Topic, d.Kind, d.From, d.To = detector.TopicLimits, detector.KindRange, 0.2, 0.1996
		},
			"Turbidity at mendon went below its limit of 0.2 NTU at 19:15 UTC, and reads 0.1996 NTU",
			"Turbidity at mendon is no longer below its limit of 0.2 NTU after 5 hours"},
		{func(d *decision) { d.Topic, d.Variable, d.Detail, d.Unit = detector.TopicUnit, "stage", "ft", "m" },
			"Stage at mendon changed its unit from ft to m at 19:15 UTC",
			"Stage at mendon has been learned afresh, after its unit changed from ft to m"},
		{func(d *decision) {
			d.Topic, d.Kind, d.Variable, d.Series = detector.TopicStation, detector.KindMultivariate, "", []string{"mendon/ph", "mendon/cl", "mendon/redox"}
		},
			"Readings at mendon (ph, cl and redox) have been in an unusual combination since 19:15 UTC",
			"Readings at mendon are back to their usual pattern after 5 hours"},
		{group,
			"In group mine, a/flow and b/flow have run about 12% above what the controls predict since 20 December 2018: 462 m3/s against 412",
			"Group mine agrees with its controls again after 20 days"},
		{func(d *decision) { group(d); d.Topic, d.Detail = detector.TopicControls, "c/flow" },
			"Group mine has had no usable readings from c/flow since 20 December 2018, and goes on with what is left",
			"Group mine no longer waits for c/flow after 20 days"},
	} {
		var in Incidents
		d := shift(c.change)
		if got := decide(t, &in, d).Summary; got != c.firing {
			t.Errorf("got  %s\nwant %s", got, c.firing)
		}
		d.Active, d.Time = false, d.Time.Add(3*time.Hour)
		if got := decide(t, &in, d).Summary; got != c.resolved {
			t.Errorf("got  %s\nwant %s", got, c.resolved)
		}
	}
}

func TestSummariesOfSilence(t *testing.T) {
	var in Incidents
	fired, _ := in.Silent(Silence{Station: "mendon", Variable: "stage", Since: onset, Now: onset.Add(45 * time.Minute)})
	if want := "Stage at mendon has sent nothing for 45 minutes, since 19:15 UTC"; fired.Summary != want {
		t.Errorf("got %q, want %q", fired.Summary, want)
	}
	resolved, _ := in.Heard("stage", onset.Add(72*time.Hour))
	if want := "Stage at mendon is reporting again after 3 days"; resolved.Summary != want {
		t.Errorf("got %q, want %q", resolved.Summary, want)
	}
}

func TestRoundingKeepsTheDifference(t *testing.T) {
	for _, c := range []struct {
		from, to float64
		was, is  string
	}{
		{1234.5, 5678, "1200", "5700"},
		{1401.2347, 1401.3012, "1401.235", "1401.301"},
		{0, -0.00312, "0", "-0.0031"},
		{0.1 + 0.2, 1e30, "0.3", "1e+30"},
		{9.996, 12.5, "10", "12.5"},
	} {
		if was, is := contrast(c.from, c.to); was != c.was || is != c.is {
			t.Errorf("%v and %v became %s and %s, want %s and %s", c.from, c.to, was, is, c.was, c.is)
		}
	}
}
