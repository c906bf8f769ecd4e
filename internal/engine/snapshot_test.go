package engine

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
)

func TestSnapshotsRotateOldestFirstAndFreeTheJournal(t *testing.T) {
	h := newHost(t, "", Options{})
	for i, station := range []string{"b", "a", "b", "c"} {
		h.feed(live(station, "x", time.Duration(i)*quarter, 1))
	}
	for _, want := range []struct {
		key   string
		start uint64
	}{{"station/b", 2}, {"station/a", 4}, {"station/c", 5}} {
		got := must(h.Snapshots(1))
		if len(got) != 1 || got[0].Key != want.key || h.JournalStart() != want.start {
			t.Fatalf("got %d snapshots and a journal from %d, want %+v", len(got), h.JournalStart(), want)
		}
	}
	if left := must(h.Snapshots(math.MaxInt)); len(left) != 0 || h.dirty.oldest != nil {
		t.Errorf("%d entities are still dirty", len(left))
	}
}

func TestDamagedBytesAreErrors(t *testing.T) {
	h := newHost(t, "", Options{})
	record := slices.Clone(h.feed(live("a", "x", 0, 1)).Journal)
	snapshot := must(h.Snapshots(1))[0]
	fresh := func() *Engine { return must(New(parsed(""), Options{})) }

	// The engine's own part of a snapshot comes first.
	for n := range min(len(snapshot.Data), 200) {
		if err := fresh().Restore(Snapshot{snapshot.Key, snapshot.Data[:n]}); err == nil {
			t.Errorf("a snapshot cut to %d bytes was accepted", n)
		}
	}
	const header = 2
	for n := header + 1; n < len(record); n++ {
		if err := fresh().Recover(record[:n]); err == nil {
			t.Errorf("a record cut to %d bytes was accepted", n)
		}
	}
	if err := fresh().Restore(Snapshot{"group/a", snapshot.Data}); err == nil {
		t.Error("the snapshot of an unknown group was accepted")
	}
	record[0]++
	snapshot.Data[0]++
	for _, err := range []error{fresh().Recover(record), fresh().Restore(snapshot)} {
		if err == nil || !strings.Contains(err.Error(), "upgrade") {
			t.Errorf("a newer format gave %v", err)
		}
	}
}

func TestReconfigureKeepsWhatWasLearned(t *testing.T) {
	observations := simulatedNetwork(1200)
	run := func(between func(*host)) []string {
		h := newHost(t, networkConfig, Options{})
		var out transcript
		for part := range slices.Chunk(observations, len(observations)*3/4) {
			out.addEvents(h.feed(part...).Events)
			between(h)
		}
		return out.events
	}
	sameList(t, "event", run(func(h *host) {
		if events := h.reconfigure(fmt.Sprintf("%sdefaults: {stale_after: %dd}", networkConfig, h.Seq()), 0); len(events) != 0 || len(h.journal) != 0 {
			t.Fatalf("%d events, and %d journal records outlive their config", len(events), len(h.journal))
		}
		h.crash()
	}), run(func(*host) {}))
}

func TestReconfigureAppliesToKnownSeries(t *testing.T) {
	h := newHost(t, "", Options{})
	h.feed(live("a", "x", 0, 5), live("b", "x", 0, 5))
	h.tick(time.Minute, 0)
	h.reconfigure(`series: [{match: a/x, limits: {high: 4}, stale_after: never}, {match: b/x, stale_after: 1h}]`, 0)
	if events := h.feed(live("a", "x", quarter, 5)).Events; len(events) != 1 || events[0].Kind != detector.KindRange {
		t.Errorf("got %+v, want an alert on the new limit", events)
	}
	h.staleAt(time.Hour, 0)
}

func TestReconfigureResolvesTheIncidentsOfGroupsThatAreGone(t *testing.T) {
	for name, c := range map[string]struct {
		config, reason string
		stored         bool
	}{
		"removed":       {"", "removed", false},
		"other members": {"groups: [{name: g, targets: [a/x], controls: [c/x]}]", "members", true},
	} {
		t.Run(name, func(t *testing.T) {
			h := newHost(t, "groups: [{name: g, targets: [a/x], controls: [b/x]}]", Options{})
			h.feed(live("a", "x", 0, 1))
			fired, _ := h.groups[0].incidents.Decide(detector.Decision{
				Topic: detector.TopicGroup, Group: "g", Active: true, Kind: detector.KindTargetControl, Severity: detector.Warning, Time: start, Onset: start,
			})
			h.budget = math.MaxInt
			h.commit()
			events := h.reconfigure(c.config, time.Hour)
			if len(events) != 1 || events[0].ID != fired.ID || events[0].State != alerts.Resolved || !strings.Contains(events[0].Summary, c.reason) {
				t.Fatalf("got %+v, want %s resolved", events, fired.ID)
			}
			h.crash()
			if _, stored := h.snapshots["group/g"]; stored != c.stored || len(h.Open()) != 0 {
				t.Errorf("the group is stored: %v; open: %+v", stored, h.Open())
			}
		})
	}
}

func TestReorderingAGroupsMembersKeepsItsIncident(t *testing.T) {
	h := newHost(t, "groups: [{name: g, targets: [a/x], controls: [b/x, c/x]}]", Options{})
	h.feed(live("a", "x", 0, 1))
	h.groups[0].incidents.Decide(detector.Decision{
		Topic: detector.TopicGroup, Group: "g", Active: true, Kind: detector.KindTargetControl, Severity: detector.Warning, Time: start, Onset: start,
	})
	events := h.reconfigure("groups: [{name: g, targets: [a/x], controls: [c/x, b/x]}]", time.Hour)
	if len(events) != 0 || len(h.Open()) != 1 {
		t.Errorf("got %+v, with %+v open", events, h.Open())
	}
}
