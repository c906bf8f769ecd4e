package engine

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
)

// A fleet is series that report at their own cadences, in minutes, out of step with each other.
type fleet struct {
	*host
	cadences map[string]int
	minute   int
}

func newFleet(t *testing.T, cadences map[string]int) *fleet {
	f := &fleet{host: newHost(t, "defaults: {detectors: []}", Options{}), cadences: cadences}
	expectStory(t, f.pass(4*60), "")
	return f
}

// pass lets minutes go by, without the series whose names begin as given, and crashes after each event.
func (f *fleet) pass(minutes int, silent ...string) (events []alerts.Event) {
	for range minutes {
		f.minute++
		now, before := f.now(), len(events)
		var batch []Observation
		for i, name := range slices.Sorted(maps.Keys(f.cadences)) {
			if (f.minute+7*i)%f.cadences[name] == 0 && !slices.ContainsFunc(silent, func(prefix string) bool { return strings.HasPrefix(name, prefix) }) {
				station, variable, _ := strings.Cut(name, "/")
				batch = append(batch, live(station, variable, now, 1))
			}
		}
		events = append(events, f.feed(batch...).Events...)
		if events = append(events, f.tick(now, 0)...); len(events) > before {
			f.crash()
		}
	}
	return events
}

func (f *fleet) now() time.Duration { return time.Duration(f.minute) * time.Minute }

const everything = ""

func TestANetworkOutageIsOneAlertAndStationsStillSilentGetTheirOwn(t *testing.T) {
	f := newFleet(t, map[string]int{"a/x": 1, "b/x": 1, "c/x": 15, "c/y": 15, "d/x": 60})
	down := f.pass(12*60, everything)
	expectStory(t, down, "firing stale a/x,b/x,c/x,c/y,d/x")
	if e := down[0]; e.Station != "" || e.Severity != detector.Critical || f.Totals().Stale != 5 ||
		e.Summary != "Across the network, 4 of 4 stations have sent nothing for 3 minutes, since 04:00 UTC; check what they share first" {
		t.Errorf("got %+v with %+v", e, f.Totals())
	}
	back := f.pass(6*60, "c/")
	expectStory(t, back, "resolved stale a/x,b/x,c/x,c/y,d/x; firing stale c/x,c/y")
	if back[0].ID != down[0].ID || !strings.HasSuffix(back[0].Summary, "2 of 4 stations are reporting again; each of the other 2 gets an alert of its own if it stays silent") ||
		back[0].Ending != alerts.Closed || back[1].Station != "c" || f.Totals().Stale != 2 {
		t.Errorf("got %+v with %+v", back, f.Totals())
	}
	expectStory(t, f.pass(6*60), "resolved stale c/x,c/y")
}

func TestTheFastestStationHandsItsAlertToTheNetwork(t *testing.T) {
	f := newFleet(t, map[string]int{"a/x": 1, "b/x": 60, "c/x": 60})
	down := f.pass(12*60, everything)
	expectStory(t, down, "firing stale a/x; firing stale a/x,b/x,c/x")
	if down[1].ID != down[0].ID || !down[1].Onset.Equal(down[0].Onset) || len(f.Open()) != 1 {
		t.Errorf("not one incident: %+v", down)
	}
	back := f.pass(6*60, "a/")
	expectStory(t, back, "resolved stale a/x,b/x,c/x; firing stale a/x")
	if back[1].ID == down[0].ID {
		t.Error("a new incident has the id of a resolved one")
	}
}

func TestAnOutageThatSparesAStationIsStillOneAlert(t *testing.T) {
	cadences := map[string]int{"local/x": 1}
	for i := range 120 {
		cadences[fmt.Sprintf("remote%d/x", i)] = 15
	}
	f := newFleet(t, cadences)
	if down := f.pass(120, "remote"); len(down) != 1 || down[0].Detail != "120 of 121 stations" || len(down[0].Series) != mostSeriesListed {
		t.Fatalf("got %s", story(down))
	}
	if back := f.pass(120); len(back) != 1 || len(f.Open()) != 0 {
		t.Errorf("got %s", story(back))
	}
}

func TestWhatIsSilentDecidesWhatTheAlertIsAbout(t *testing.T) {
	for _, c := range []struct {
		name       string
		silent     []string
		down, back string
		incidents  int
	}{
		{"a series", []string{"a/x"}, "firing stale a/x", "resolved stale a/x", 1},
		{"a station", []string{"a/"}, "firing stale a/x,a/y", "resolved stale a/x,a/y", 1},
		{"a station's fastest series", []string{"b/fast"}, "firing stale b/fast", "resolved stale b/fast", 1},
		{"a station with mixed cadences", []string{"b/"}, "firing stale b/fast; firing stale b/fast,b/slow", "resolved stale b/fast,b/slow", 1},
		{"the fastest station", []string{"c/"}, "firing stale c/x", "resolved stale c/x", 1},
		{"two stations", []string{"a/", "b/slow"}, "firing stale a/x,a/y; firing stale b/slow", "resolved stale a/x,a/y; resolved stale b/slow", 2},
	} {
		t.Run(c.name, func(t *testing.T) {
			f := newFleet(t, map[string]int{"a/x": 15, "a/y": 15, "b/fast": 5, "b/slow": 60, "c/x": 1})
			down := f.pass(6*60, c.silent...)
			expectStory(t, down, c.down)
			if ids := slices.CompactFunc(down, func(a, b alerts.Event) bool { return a.ID == b.ID }); len(ids) != c.incidents || len(f.Open()) != c.incidents {
				t.Errorf("got %+v, want %d incidents", ids, c.incidents)
			}
			expectStory(t, f.pass(6*60), c.back)
		})
	}
}

func TestADeadSeriesDoesNotHideItsStationNorTheReverse(t *testing.T) {
	f := newFleet(t, map[string]int{"a/x": 15, "a/y": 15, "a/z": 15, "b/x": 15})
	expectStory(t, f.pass(120, "a/x"), "firing stale a/x")
	expectStory(t, f.pass(120, "a/"), "firing stale a/y,a/z")
	expectStory(t, f.pass(120, "a/x", "a/y"), "resolved stale a/y,a/z; firing stale a/y")
}

func TestSilenceInMaintenance(t *testing.T) {
	f := newFleet(t, map[string]int{"a/x": 15, "a/y": 15, "b/x": 15})
	first := f.pass(120, "a/")
	f.addWindow(window("a", "", f.now()+time.Hour, f.now()+5*time.Hour))
	expectStory(t, f.pass(59, "a/"), "")
	expectStory(t, f.pass(1, "a/"), "resolved stale a/x,a/y")
	expectStory(t, f.pass(4*60+22, "a/"), "") // an interval and a half after its end
	again := f.pass(1, "a/")
	expectStory(t, again, "firing stale a/x,a/y")
	if again[0].ID == first[0].ID {
		t.Error("a new incident has the id of a resolved one")
	}
	f.pass(60)

	endedEarly := window("a", "x", f.now(), f.now()+day)
	f.addWindow(endedEarly)
	expectStory(t, f.pass(120, "a/x"), "")
	must(f.RemoveWindow(endedEarly.ID, start.Add(f.now())))
	f.commit()
	f.crash()
	expectStory(t, f.pass(22, "a/x"), "")
	expectStory(t, f.pass(1, "a/x"), "firing stale a/x")
	f.reconfigure("defaults: {detectors: [], stale_after: never}", f.now())
	expectStory(t, f.pass(1, "a/x"), "resolved stale a/x")
}

func TestAnOutageOutlivesRestartsAndEndsWhenItsStationsAreRetired(t *testing.T) {
	f := newFleet(t, map[string]int{"a/x": 15, "b/x": 15})
	expectStory(t, f.pass(120, everything), "firing stale a/x,b/x")
	expectStory(t, append(f.tick(day, day), f.tick(2*day, day)...), "")
	must(f.Retire("a", "duty", start))
	must(f.Retire("b", "duty", start))
	expectStory(t, f.tick(3*day, day), "resolved stale a/x,b/x")
}
