package alerts

import (
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/detector"
)

func TestSentencesAboutOtherKindsOfSignal(t *testing.T) {
	onset := time.Date(2024, 5, 30, 1, 0, 0, 0, time.UTC)
	for _, c := range []struct {
		decision    detector.Decision
		opens, ends string
	}{
		{
			detector.Decision{Variable: "pump", Topic: detector.TopicState, Kind: detector.KindFlatline, Detail: "off", From: 5 * 3600, To: 9 * 3600},
			"Pump at alder has been off for 9 hours, since 01:00 UTC, when it is usually off for at most 5 hours", "Pump at alder is on again after 12 hours",
		},
		{
			detector.Decision{Variable: "total", Topic: detector.TopicBehaviour, Kind: detector.KindShift, Signal: detector.SignalCounter, From: 72, To: 0, Unit: "m3 an hour"},
			"The rate of total at alder fell from about 72 to 0 m3 an hour at 01:00 UTC and has stayed there", "The rate of total at alder is back to normal after 12 hours",
		},
		{
			detector.Decision{Variable: "wind", Topic: detector.TopicBehaviour, Kind: detector.KindShift, Signal: detector.SignalAngle, From: 350, To: 80},
			"Wind at alder turned from about 350 to 80 at 01:00 UTC", "Wind at alder is back to normal after 12 hours",
		},
	} {
		var incidents Incidents
		d := c.decision
		d.Station, d.Active, d.Onset, d.Time = "alder", true, onset, onset.Add(9*time.Hour)
		opened, _ := incidents.Decide(d)
		d.Active, d.Time = false, onset.Add(12*time.Hour)
		if ended, _ := incidents.Decide(d); opened.Summary != c.opens || ended.Summary != c.ends {
			t.Errorf("got %q and %q, want %q and %q", opened.Summary, ended.Summary, c.opens, c.ends)
		}
	}
}
