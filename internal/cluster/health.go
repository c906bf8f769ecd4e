package cluster

import (
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/gaugewatch/gaugewatch/internal/cluster/coord"
	"github.com/gaugewatch/gaugewatch/internal/daemon"
	"github.com/gaugewatch/gaugewatch/internal/daemon/health"
)

const (
	// takeoverAllowance is how long a shard may work on no node. It begins once the former owner's lease has ended.
	takeoverAllowance = 15 * time.Second
	// smallEntry is the size in bytes of a commit with one reading.
	smallEntry = 1024
)

// A healthReport is what a node tells the others of its shards. Any node takes
// readings for all shards, so none is ready unless all of them work.
type healthReport struct {
	Working   []coord.Shard    `json:"working"`
	Condition health.Condition `json:"condition"`
}

// othersHealth is what a view shows of the rest of the cluster. It is only read.
type othersHealth struct {
	condition health.Condition
	idleSince map[coord.Shard]time.Time // of the shards that work nowhere
}

func (n *node) healthOfCluster() *daemon.Cluster {
	return &daemon.Cluster{Condition: n.clusterCondition, Streams: []*health.Stream{
		{Name: coord.LogStream, Subjects: coord.LogSubjects, SmallMessage: smallEntry},
		{Name: coord.LeaseStream, Subjects: coord.LeaseSubjects},
	}}
}

// healthReport needs n.mu.
func (n *node) healthReport() json.RawMessage {
	r := healthReport{Condition: n.host.BacklogCondition()}
	for shard, o := range n.owned {
		if !o.running.Load() || !o.lease.Held() {
			continue // After a pause it looks stalled here, but may be at work on another node.
		}
		if r.Condition = health.Join(r.Condition, o.pipeline.Condition()); o.pipeline.Working() {
			r.Working = append(r.Working, shard)
		}
	}
	data, _ := json.Marshal(r) // it holds nothing that can fail
	return data
}

// after returns the health that a later view shows. Self is the id of this node, which knows its own condition better.
func (h *othersHealth) after(view *coord.View, self string) *othersHealth {
	next := &othersHealth{idleSince: map[coord.Shard]time.Time{}}
	working := map[coord.Shard]bool{}
	for _, node := range view.Nodes {
		var r healthReport
		if json.Unmarshal(node.Health, &r) != nil { // a release without reports, whose leases have to do
			for shard, owner := range view.Owners {
				working[shard] = working[shard] || owner == node.ID
			}
		}
		for _, shard := range r.Working {
			working[shard] = true
		}
		if node.ID != self {
			next.condition = health.Join(next.condition, onNode(node.Name, r.Condition))
		}
	}
	for _, shard := range view.Shards {
		if _, isGroup := shard.Group(); working[shard] || isGroup && !view.Wanted(shard) {
			continue
		}
		if next.idleSince[shard] = h.idleSince[shard]; next.idleSince[shard].IsZero() {
			next.idleSince[shard] = time.Now()
		}
	}
	return next
}

func onNode(name string, c health.Condition) health.Condition {
	for _, reason := range []*string{&c.NotReady, &c.NoHeartbeat} {
		if *reason != "" {
			*reason += " (on node " + name + ")"
		}
	}
	return c
}

// overdue returns an error that names the shards which have waited too long for a takeover, or nil.
func (h *othersHealth) overdue() error {
	var shards []coord.Shard
	for shard, since := range h.idleSince {
		if time.Since(since) >= takeoverAllowance {
			shards = append(shards, shard)
		}
	}
	switch len(shards) {
	case 0:
		return nil
	case 1:
		return fmt.Errorf("no node has got %s to work", shards[0])
	}
	return fmt.Errorf("no node has got %s and %d more to work", slices.Min(shards), len(shards)-1)
}

// clusterCondition serves daemon.Cluster.Condition.
func (n *node) clusterCondition() health.Condition {
	others := n.others.Load()
	overdue := others.overdue()
	if failure := n.client.LogFailure(); overdue != nil && failure != nil {
		overdue = fmt.Errorf("%w: %w", overdue, failure)
	} else if overdue != nil {
		overdue = fmt.Errorf("%w; the nodes' logs say why", overdue)
	}
	viewStall := n.viewing.Stalled(n.host.StallAfter())
	if viewStall != nil {
		viewStall = fmt.Errorf("cannot read the leases: %w", viewStall)
	}
	return health.Join(
		health.NotReady(health.StreamsFail, viewStall),
		others.condition,
		health.NotReady("some readings are not judged", overdue),
	)
}
