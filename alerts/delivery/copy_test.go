package delivery

import (
	"maps"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
)

func TestACopyKeepsEachDestinationsPlaceAndWhatIsHeld(t *testing.T) {
	from, to := newStore(t), newStore(t)
	_, err := from.SetDestinations([]string{streamDestination, "slow"})
	must(t, err)
	for _, e := range []alerts.Event{
		{ID: "held", Station: "a", Time: time.Now().AddDate(-1, 0, 0)}, {ID: "other", Station: "b", Time: time.Now()}, {ID: "live", Station: "a", Time: time.Now()},
	} {
		e.State = alerts.Firing
		record(t, from, e)
	}
	must(t, from.Delivered(streamDestination, 2))

	settings := Settings{Endpoints: []Endpoint{{Name: "slow"}, {Name: "new"}}}
	must(t, Copy(to, from, settings, func(e *alerts.Event) bool { return e.Station == "a" }))
	for name, want := range map[string]int{streamDestination: 1, "slow": 2, "new": 0} {
		if _, waiting, err := to.Undelivered(name, 0); err != nil || waiting != want {
			t.Errorf("%d wait for %s, want %d: %v", waiting, name, want, err)
		}
	}
	open, held, err := loadOpen(to)
	if err != nil || len(open) != 2 || open[0].ID != "held" || open[1].ID != "live" || !maps.Equal(held, map[string]bool{"held": true}) {
		t.Errorf("%v are open, and %v held: %v", open, held, err)
	}
}
