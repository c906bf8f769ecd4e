package alerts

import (
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/detector"
)

func TestOnlyARecoveryIsWordedAsOne(t *testing.T) {
	recovery := regexp.MustCompile(`normal|usual|again|is back|are back|recover`)
	for _, about := range []struct {
		topic      detector.Topic
		kind       detector.Kind
		noControls bool
	}{
		{detector.TopicBehaviour, detector.KindOutlier, false}, {detector.TopicBehaviour, detector.KindShift, false},
		{detector.TopicBehaviour, detector.KindTrend, false}, {detector.TopicBehaviour, detector.KindVariance, false},
		{detector.TopicBehaviour, detector.KindFlatline, false}, {detector.TopicStation, detector.KindMultivariate, false},
		{detector.TopicGroup, detector.KindTargetControl, false}, {detector.TopicGroup, detector.KindTargetControl, true},
	} {
		for _, c := range []struct {
			learned bool
			closed  detector.Closure
			want    Ending
		}{
			{false, "", Recovered}, {true, "", Learned}, {true, detector.ClosedSuperseded, Closed}, {true, detector.ClosedReversed, Closed},
			{true, detector.ClosedRestarted, Closed}, {true, detector.ClosedUnjudged, Closed},
		} {
			in := Incidents{NoControls: about.noControls}
			d := shift(func(d *detector.Decision) { d.Topic, d.Kind = about.topic, about.kind })
			decide(t, &in, d)
			d.Active, d.Learned, d.Closed = false, c.learned, c.closed
			if e := decide(t, &in, d); e.Ending != c.want || recovery.MatchString(e.Summary) != (c.want == Recovered) {
				t.Errorf("%v, %v: ended as %s: %s", about, c, e.Ending, e.Summary)
			}
		}
	}
}

func TestAnIncidentBecomesOneAboutAStuckSensor(t *testing.T) {
	var in Incidents
	first := decide(t, &in, shift(func(*detector.Decision) {}))
	stuck := decide(t, &in, shift(func(d *detector.Decision) {
		d.Kind, d.Onset, d.Time = detector.KindFlatline, onset.Add(time.Hour), onset.Add(4*time.Hour)
	}))
	if stuck.ID != first.ID || !stuck.Onset.Equal(first.Onset) || !strings.Contains(stuck.Summary, "stuck at 11.04 NTU for 3 hours, since 20:15") {
		t.Errorf("got %+v", stuck)
	}
}
