package cluster

import (
	"encoding/json"
	"slices"
	"sync"
	"time"

	"github.com/gaugewatch/gaugewatch/internal/cluster/coord"
	"github.com/gaugewatch/gaugewatch/internal/engine"
)

// shardReports has the latest report of each shard, on whichever node that runs. It is safe for concurrent use.
type shardReports struct {
	mu     sync.Mutex
	latest map[coord.Shard]heardReport
}

type heardReport struct {
	report *engine.Report
	at     time.Time
}

// hearReport keeps a report, if it is from one of the cluster's shards.
func (n *node) hearReport(shard coord.Shard, text []byte) {
	report, view := new(engine.Report), n.view.Load()
	if view == nil || json.Unmarshal(text, report) != nil {
		return
	}
	if _, known := slices.BinarySearch(view.Shards, shard); known {
		n.reports.mu.Lock()
		defer n.reports.mu.Unlock()
		n.reports.latest[shard] = heardReport{report, time.Now()}
	}
}

func roleOf(shard coord.Shard) engine.Role {
	if _, isGroup := shard.Group(); isGroup {
		return engine.Group
	} else if shard == coord.Partition(0) {
		return engine.Announcer
	}
	return engine.Partition
}

// peers are the daemon.Peers of one ownership.
type peers struct {
	*ownership
	// since is when the ownership began. What the node heard before may be older than what a former owner acted on.
	since time.Time
}

// Role implements daemon.Peers.
func (p peers) Role() engine.Role { return roleOf(p.shard) }

// Tell implements daemon.Peers.
func (p peers) Tell(report engine.Report) { p.lease.Report(report) }

// Others implements daemon.Peers.
func (p peers) Others() (others []engine.Peer) {
	view, reports := p.node.view.Load(), &p.node.reports
	reports.mu.Lock()
	defer reports.mu.Unlock()
	for _, shard := range view.Shards {
		peer := engine.Peer{Role: roleOf(shard), Age: time.Since(p.since)}
		if shard == p.shard || peer.Role == engine.Group && !view.Wanted(shard) {
			continue
		}
		if heard := reports.latest[shard]; heard.at.After(p.since) {
			peer.Report, peer.Age = heard.report, time.Since(heard.at)
		}
		others = append(others, peer)
	}
	return others
}
