package group_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/gaugewatch/gaugewatch/detector"
)

// maintained marks some stations' readings over a range of steps, and makes their values extreme.
func (r river) maintained(readings []detector.Reading, stations string, from, to int) []detector.Reading {
	for i := range readings {
		if x := &readings[i]; slices.Contains(strings.Fields(stations), x.Station) && !x.Time.Before(r.at(from)) && x.Time.Before(r.at(to)) {
			x.Maintenance, x.Value = true, float64(i)
		}
	}
	return readings
}

func TestRecalibrationIsNoChange(t *testing.T) {
	single, pair := river{steps: 1400}, river{targets: []string{"mill", "weir"}, controls: []string{"north"}, steps: 1400}
	for name, c := range map[string]struct {
		river
		stations string
		steps    int
	}{
		"the only target":  {single, "mill", 20},
		"briefly":          {single, "mill", 1},
		"a control":        {single, "north", 20},
		"one target":       {pair, "weir", 20},
		"both targets":     {pair, "mill weir", 20},
		"the only control": {pair, "north", 20},
		"every member":     {single, "mill north south", 3},
	} {
		t.Run(name, func(t *testing.T) {
			readings := c.readings(func(station string, step int, value float64) float64 {
				value = scaled(c.stations, 1000, c.river.steps, 1.3)(station, step, value)
				return scaled("mill weir", 1300, c.river.steps, 1.15)(station, step, value)
			})
			_, alerts, dropped := watch(t, c.river, c.maintained(readings, c.stations, 1000, 1000+c.steps))
			one(t, c.river, alerts, 1300, 1315) // the later, real change
			none(t, dropped)
		})
	}
}

func TestRepairingTheTargetEndsItsAlert(t *testing.T) {
	r := river{steps: 1300}
	_, alerts, _ := watch(t, r, r.maintained(r.readings(scaled("mill", 1000, 1050, 1.3)), "mill", 1048, 1052))
	if e := one(t, r, alerts, 1000, 1010); e.end.Time.Before(r.at(1052)) || e.end.Time.After(r.at(1068)) {
		t.Errorf("got %+v", e)
	}
}

func TestAnAcceptedLevelStaysAccepted(t *testing.T) {
	r := river{steps: 1500}
	readings := r.readings(func(station string, step int, value float64) float64 {
		value = scaled("mill", 1000, 1400, 1.15)(station, step, value)
		return scaled("mill", 1030, 1400, 1.15)(station, step, value)
	})
	g := newGroup(t, r.settings(20*year))
	out := detector.Output{Decisions: feed(t, g, readings[:3*1060])}
	g.Accept(r.at(1060), &out)
	g.Accept(r.at(1061), &out)
	alerts := incidents(t, append(out.Decisions, feed(t, g, readings[3*1060:])...), detector.TopicGroup)
	if e := one(t, r, alerts[:1], 1000, 1010); !e.end.Learned || !e.end.Time.Equal(r.at(1060)) {
		t.Errorf("got %+v", e)
	}
	one(t, r, alerts[1:], 1400, 1410) // going back is a new change
}
