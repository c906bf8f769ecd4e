package engine

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
)

// A testCluster is three partitions that take a turn each second. Station number i is in partition i modulo 3.
type testCluster struct {
	t      *testing.T
	shards []*testShard
	now    time.Duration
}

type testShard struct {
	*host
	role     Role
	open     map[string]alerts.Event // as a state file has them
	pending  []alerts.Event
	report   *Report
	reported time.Duration
	began    time.Duration
	away     bool
}

const clusterStations = 10

func newTestCluster(t *testing.T) *testCluster {
	c := &testCluster{t: t}
	for _, role := range []Role{Announcer, Partition, Partition} {
		s := &testShard{host: newHost(t, "defaults: {detectors: [], stale_after: 20s}", Options{}), role: role, open: map[string]alerts.Event{}}
		s.BecomeShard(role, nil)
		c.shards = append(c.shards, s)
	}
	expectStory(t, c.pass(10, clusterStations), "")
	return c
}

func (c *testCluster) takeOver(s *testShard) {
	s.crash()
	s.BecomeShard(s.role, slices.Collect(maps.Values(s.open)))
	s.began, s.away = c.now, false
}

// pass lets seconds go by in which the first so many stations report. A shard that announces anything is then taken over.
func (c *testCluster) pass(seconds, reporting int) (all []alerts.Event) {
	for range seconds {
		c.now += time.Second
		for number, s := range c.shards {
			for i := number; i < reporting; i += len(c.shards) {
				s.pending = append(s.pending, s.feed(live(fmt.Sprint("s", i), "x", c.now, 1)).Events...)
			}
			if events := c.turn(s); len(events) > 0 {
				all = append(all, events...)
				c.takeOver(s)
			}
		}
	}
	return all
}

func (c *testCluster) turn(s *testShard) []alerts.Event {
	if s.away {
		return nil
	}
	var peers []Peer
	for _, other := range c.shards {
		if other == s {
			continue
		}
		peer := Peer{Role: other.role, Age: c.now - s.began}
		if other.reported > s.began {
			peer.Report, peer.Age = other.report, c.now-other.reported
		}
		peers = append(peers, peer)
	}
	s.HearPeers(peers)
	now, since := start.Add(c.now), start.Add(s.began)
	events := s.Announce(slices.Concat(s.pending, s.StreamFlows(now, since), s.Tick(now, since)), now)
	s.commit()
	for _, e := range events {
		if s.open[e.ID] = e; e.State == alerts.Resolved {
			delete(s.open, e.ID)
		}
	}
	s.pending, s.report, s.reported = nil, new(Report), c.now
	must(0, json.Unmarshal(must(json.Marshal(s.Report())), s.report))
	return events
}

func (c *testCluster) breakStream(s *testShard) {
	s.began = c.now
	s.pending = append(s.pending, s.StreamBroke("a gap", 1, time.Time{}, start.Add(c.now))...)
}

// subjects tells events apart by their state and their station, or else their topic.
func subjects(events []alerts.Event) string {
	var all []string
	for _, e := range events {
		if e.Station == "" {
			e.Station = string(e.Topic)
		}
		all = append(all, string(e.State)+" "+e.Station)
	}
	return strings.Join(all, ", ")
}

func (c *testCluster) expect(events []alerts.Event, want string) []alerts.Event {
	c.t.Helper()
	if got := subjects(events); got != want {
		c.t.Fatalf("got %q, want %q", got, want)
	}
	return events
}

func TestAClusterHasOneOutageAndThenAlertsForTheStationsStillSilent(t *testing.T) {
	for _, spared := range []int{0, 1} {
		c := newTestCluster(t)
		down := c.expect(c.pass(120, spared), "firing silence")[0]
		if want := fmt.Sprint(clusterStations-spared, " of 10 stations"); down.Detail != want || len(down.Series) != clusterStations-spared {
			t.Errorf("got %+v, want %s", down, want)
		}
		for _, s := range c.shards {
			c.takeOver(s)
			c.expect(c.pass(30, spared), "")
		}
		back := c.expect(c.pass(10, 5), "resolved silence")[0]
		if back.ID != down.ID || back.Ending != alerts.Closed || !strings.Contains(back.Summary, "5 of 10 stations are reporting again") {
			t.Errorf("got %+v", back)
		}
		dead := c.pass(120, 5)
		slices.SortFunc(dead, func(a, b alerts.Event) int { return strings.Compare(a.Station, b.Station) })
		c.expect(dead, "firing s5, firing s6, firing s7, firing s8, firing s9")
	}
}

func TestAClustersOutageOutlastsAMissingPartition(t *testing.T) {
	c := newTestCluster(t)
	c.expect(c.pass(60, 0), "firing silence")
	c.shards[2].away = true
	c.expect(c.pass(120, clusterStations), "")
	c.takeOver(c.shards[2])
	if back := c.expect(c.pass(60, clusterStations), "resolved silence")[0]; back.Ending != alerts.Recovered {
		t.Errorf("got %+v", back)
	}
}

func TestAClustersOutageOutlastsAClockStepThatShardsMeasureDifferently(t *testing.T) {
	c := newTestCluster(t)
	for i := 4; i < clusterStations; i++ { // too few for the rule about most stations to keep it open
		s := c.shards[i%len(c.shards)]
		must(s.Retire(fmt.Sprint("s", i), "duty", start))
	}
	c.expect(c.pass(60, 0), "firing silence")
	c.now += time.Hour
	for i, s := range c.shards {
		s.ShiftArrivals(time.Hour+time.Duration(i)*time.Millisecond, start.Add(c.now))
	}
	c.expect(c.pass(60, 0), "firing "+string(alerts.TopicHostClock))
}

func TestAMissingPartitionDoesNotHideADeadStation(t *testing.T) {
	c := newTestCluster(t)
	c.shards[1].away = true
	c.expect(c.pass(60, 9), "firing s9")
}

func TestAnIncidentOfTheNetworkIsOpenWhileAnyShardHasIt(t *testing.T) {
	c := newTestCluster(t)
	c.breakStream(c.shards[1])
	first := c.expect(c.pass(6, clusterStations), "firing stream")[0]
	if noted := must(c.shards[0].Acknowledge(first.ID, alerts.Acknowledgement{By: "ana"})); noted.Acknowledged == nil {
		t.Errorf("got %+v", noted)
	}
	c.breakStream(c.shards[2])
	c.expect(c.pass(3, clusterStations), "")
	c.shards[2].away = true
	c.takeOver(c.shards[0])
	c.expect(c.pass(15, clusterStations), "")
	c.takeOver(c.shards[2])
	if last := c.expect(c.pass(15, clusterStations), "resolved stream")[0]; last.ID != first.ID || last.Ending != alerts.Recovered {
		t.Errorf("got %+v", last)
	}

	// One that comes and goes while the announcer has no owner is not lost.
	c.shards[0].away = true
	c.breakStream(c.shards[1])
	c.expect(c.pass(15, clusterStations), "")
	c.takeOver(c.shards[1])
	c.takeOver(c.shards[0])
	c.expect(c.pass(15, clusterStations), "firing stream, resolved stream")
}

func TestDropsInEveryPartitionAreOneIncidentThatSaysWhatItCounts(t *testing.T) {
	c := newTestCluster(t)
	var events []alerts.Event
	for range 60 {
		for _, s := range c.shards {
			for i := range mostAlike + 1 {
				s.Undecodable(fmt.Sprint("new", i), "x", "it is nonsense", start.Add(c.now))
			}
		}
		events = append(events, c.pass(1, clusterStations)...)
	}
	if dropped := c.expect(events, "firing dropped")[0]; !strings.Contains(dropped.Summary, "counted in one partition") {
		t.Errorf("got %+v", dropped)
	}
}

func TestShardsEndWhatEachAnnouncedBeforeAnUpgrade(t *testing.T) {
	c := newTestCluster(t)
	for _, s := range c.shards {
		s.shard = nil // which judges its own stations, as an earlier release did
		down := c.expect(s.tick(time.Minute, 0), "firing silence")[0]
		s.open[down.ID] = down
		c.takeOver(s)
	}
	c.now = time.Minute
	c.expect(c.pass(60, 0), "")
	c.expect(c.pass(60, clusterStations), "resolved silence, resolved silence, resolved silence")
}
