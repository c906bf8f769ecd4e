package engine

import (
	"slices"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
)

// uploads returns readings a step apart, sent in uploads of that many, and the time of the last upload.
func uploads(count, readingsEach int, step time.Duration) ([]Observation, time.Duration) {
	var all []Observation
	var sent time.Duration
	for i := range count * readingsEach {
		o := live("a", "x", time.Duration(i+1)*step, float64(i%7))
		sent = time.Duration((i/readingsEach+1)*readingsEach) * step
		o.Stored = start.Add(sent)
		all = append(all, o)
	}
	return all, sent
}

func staleEvents(events []alerts.Event) []alerts.Event {
	return slices.DeleteFunc(slices.Clone(events), func(e alerts.Event) bool { return e.Kind != detector.KindStale })
}

// staleAt checks that the one series becomes stale at exactly that time, and only once.
func (h *host) staleAt(due, receivingAfter time.Duration) alerts.Event {
	h.Helper()
	if early := h.tick(due-time.Second, receivingAfter); len(early) != 0 {
		h.Fatalf("stale too early: %+v", early)
	}
	events := h.tick(due, receivingAfter)
	if len(events) != 1 || events[0].Kind != detector.KindStale || events[0].Severity != detector.Warning || events[0].State != alerts.Firing {
		h.Fatalf("got %+v, want one stale warning", events)
	}
	if again := h.tick(due+time.Second, receivingAfter); len(again) != 0 {
		h.Fatalf("stale twice: %+v", again)
	}
	return events[0]
}

func TestSilenceAllowed(t *testing.T) {
	for _, c := range []struct {
		name, config        string
		count, readingsEach int
		step, want          time.Duration
	}{
		{"three readings missed", "", 10, 1, quarter, 45 * time.Minute},
		{"three uploads missed", "", 2, 24, quarter, 18 * time.Hour},
		{"at least a minute", "", 10, 1, time.Second, time.Minute},
		{"past records just published", "", 1, 500, quarter, 45 * time.Minute},
		{"as configured", "defaults: {stale_after: 5s}", 10, 1, quarter, 5 * time.Second},
		{"as configured, after one reading", "defaults: {stale_after: 2h}", 1, 1, quarter, 2 * time.Hour},
	} {
		t.Run(c.name, func(t *testing.T) {
			h := newHost(t, c.config, Options{})
			observations, sent := uploads(c.count, c.readingsEach, c.step)
			h.feed(observations...)
			if event := h.staleAt(sent+c.want, -time.Hour); !event.Onset.Equal(start.Add(sent)) {
				t.Errorf("the onset is %v, want the last arrival", event.Onset)
			}
		})
	}
}

func TestSilenceThatIsNotWatched(t *testing.T) {
	h := newHost(t, `series: [{match: "a/*", stale_after: never}]`, Options{})
	observations, _ := uploads(10, 1, quarter)
	h.feed(append(observations, live("one reading", "x", 0, 1))...)
	if events := h.tick(1000*time.Hour, 0); len(events) != 0 {
		t.Errorf("got %+v", events)
	}
}

func TestOneOutageDoesNotLengthenTheAllowance(t *testing.T) {
	h := newHost(t, "", Options{})
	observations, _ := uploads(10, 1, quarter)
	h.feed(append(observations, live("a", "x", 100*time.Hour, 1))...)
	h.staleAt(100*time.Hour+45*time.Minute, 0)
}

func TestAfterAnOutageASeriesGetsTimeForItsNextUpload(t *testing.T) {
	h := newHost(t, "", Options{})
	observations, _ := uploads(10, 1, time.Hour)
	h.feed(observations...)
	h.crash()
	h.staleAt(100*time.Hour+90*time.Minute, 100*time.Hour)
}

func TestStaleSurvivesRestartsAndResolvesWithTheNextReading(t *testing.T) {
	h := newHost(t, "", Options{})
	observations, sent := uploads(10, 1, quarter)
	h.feed(observations...)
	fired := h.staleAt(sent+45*time.Minute, 0)

	h.crash()
	if again := h.tick(20*time.Hour, 0); len(again) != 0 || h.Totals().Stale != 1 || !h.Series("a")[0].Stale {
		t.Fatalf("after a restart: events %+v, totals %+v", again, h.Totals())
	}
	repeated := observations[len(observations)-1]
	repeated.Stored = start.Add(21 * time.Hour)
	if events := h.feed(repeated).Events; len(events) != 0 {
		t.Fatalf("a duplicate gave %+v", events)
	}
	backlog := live("a", "x", sent+quarter, 3)
	backlog.Stored = start.Add(22 * time.Hour)
	events := staleEvents(h.feed(backlog).Events)
	if len(events) != 1 || events[0].ID != fired.ID || events[0].State != alerts.Resolved || !events[0].Time.Equal(backlog.Stored) {
		t.Fatalf("got %+v, want %s resolved on arrival", events, fired.ID)
	}

	h.crash()
	if open := staleEvents(h.Open()); len(open) != 0 {
		t.Fatalf("open after a restart: %+v", open)
	}
	if next := h.staleAt(22*time.Hour+45*time.Minute, 0); next.ID == fired.ID {
		t.Error("a second silence has the id of the first")
	}
}
