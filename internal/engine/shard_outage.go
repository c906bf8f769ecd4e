package engine

import (
	"slices"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
)

// freshCensus is the age up to which a census counts. A partition without readings reports about once a second.
const freshCensus = 3 * time.Second

// peerPatience is how long an overdue station waits for the other partitions' censuses. It
// outlasts a takeover. After that the station gets its own alert, as if there were no outage.
const peerPatience = 30 * time.Second

// beginOutageOfCluster is beginOutage for a shard. Each partition with an overdue station adds
// up censuses that were taken since. If they show an outage, it waits for the announcer to open one.
//
// An incident cannot move between shards, so a station that was announced alone keeps its own.
func (e *Engine) beginOutageOfCluster(events []alerts.Event, at moment, overdue bool) (_ []alerts.Event, wait bool) {
	s := e.shard
	if s.role == Group {
		return events, false
	}
	if e.network.Down {
		s.asked = 0
		return events, false
	}
	othersAsk := slices.ContainsFunc(s.peers, func(p Peer) bool { return p.Report != nil && p.Report.Asking && p.Age < peerPatience })
	if !overdue && !othersAsk {
		s.asked = 0
		return events, false
	}
	c, silent := e.takeCensus(at)
	c.Series, c.SilentSeries = unannounced(e.stations, at), unannounced(silent, at)
	if s.census = new(c); !overdue {
		s.asked = 0
	} else if s.asked == 0 || s.asked > at.now {
		s.asked = at.now
	}
	complete := e.addOthers(&c)
	switch isOutage := complete && c.Allowed > 0 && (c.allAreSilent() || c.mostAreSilent()); {
	case isOutage && s.role == Announcer:
		if c.allAreSilent() && c.Latest <= c.Announced {
			c.Watched++
		}
		s.asked = 0
		return appendIf(events)(e.network.incidents.Silent(e.goDown(&c, at.now))), false
	case !overdue:
		return events, false
	case isOutage || !complete || !s.heardSince(s.asked, at.now):
		if at.now-s.asked < peerPatience.Microseconds() && !s.lacksPartition() {
			return events, true
		}
	}
	s.asked = 0
	return events, false
}

// addOthers adds the other partitions' censuses to the shard's own, and reports whether
// all have given one. A census from before an outage began or ended does not count.
func (e *Engine) addOthers(c *Census) (complete bool) {
	for _, peer := range e.shard.peers {
		if peer.Role == Group {
			continue
		}
		if peer.Report == nil || peer.Report.Census == nil || peer.Report.Census.Outage != c.Outage || peer.Age > freshCensus {
			return false
		}
		c.add(peer.Report.Census)
	}
	return true
}

// heardSince reports whether each other partition's latest report came after a time.
func (s *shard) heardSince(since, now int64) bool {
	return !slices.ContainsFunc(s.peers, func(p Peer) bool { return p.Role != Group && p.Age.Microseconds() > now-since })
}

func (s *shard) lacksPartition() bool {
	return slices.ContainsFunc(s.peers, func(p Peer) bool { return p.Role != Group && p.Age >= peerPatience })
}

// followOutage begins or ends a partition's part in an outage, as the announcer says.
func (e *Engine) followOutage(now int64) (events []alerts.Event) {
	s, n := e.shard, &e.network
	switch report := s.announcer(); {
	case report == nil || report.Outage.identity() == n.identity():
	case report.Outage.Down:
		n.outage = report.Outage
		e.markUrgent(&n.entity)
	default: // There is an incident to close only after an upgrade.
		events = e.comeUp(now, "the network as a whole is not silent; each station that stays silent gets an alert of its own")
	}
	if n.Down && s.role != Group {
		c, _ := e.takeCensus(moment{now: now})
		s.census = &c
	}
	return events
}
