package engine

import (
	"math"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
)

const limited = "defaults: {stale_after: never}\nseries: [{match: a/x, limits: {low: 0.2}}]"

func TestALoneLateBreachIsAnnouncedOnceDespiteCrashes(t *testing.T) {
	for _, budget := range []int{0, math.MaxInt} {
		h := newHost(t, limited, Options{})
		h.budget = budget
		late := live("a", "x", time.Hour, 0.02)
		late.Stored = start.Add(6 * time.Hour)
		events := h.feed(live("a", "x", 0, 0.8), live("a", "x", 6*time.Hour, 0.8), late).Events
		for range 2 {
			h.crash()
			for second := range 4 {
				events = append(events, h.tick(6*time.Hour+time.Duration(second)*time.Second, 0)...)
			}
		}
		if len(events) != 1 || !events[0].Late || len(h.Open()) != 1 {
			t.Errorf("with a snapshot budget of %d, got %+v", budget, events)
		}
	}
}

func TestRemovingALimitClosesItsIncidentAtOnce(t *testing.T) {
	h := newHost(t, limited, Options{})
	h.feed(live("a", "x", 0, 0.1))
	events := h.reconfigure("defaults: {stale_after: never}", time.Minute)
	h.crash()
	if events = append(events, h.feed(live("a", "x", time.Hour, 0.1)).Events...); len(events) != 1 || events[0].Ending != alerts.Closed || len(h.Open()) > 0 {
		t.Errorf("got %+v", events)
	}
}
