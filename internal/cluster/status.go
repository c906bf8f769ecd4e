package cluster

import (
	"context"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gaugewatch/gaugewatch/alerts/delivery"
	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/cluster/coord"
	"github.com/gaugewatch/gaugewatch/internal/daemon"
	"github.com/gaugewatch/gaugewatch/internal/engine"
	"github.com/gaugewatch/gaugewatch/internal/metrics"
)

// status sums up this node's shards, so that a sum over the nodes gives the network.
func (n *node) status(ctx context.Context) metrics.Status {
	status := metrics.Status{Pending: math.NaN(), Outbox: map[string]int{}}
	view := n.view.Load()
	if view == nil {
		return status
	}
	n.mu.Lock()
	owned := slices.Collect(maps.Values(n.owned))
	capacity := n.config.Capacity.Series // of each partition
	n.mu.Unlock()
	owned = slices.DeleteFunc(owned, func(o *ownership) bool { return !o.running.Load() || !o.lease.Held() })
	status.Connected = n.host.Conn.IsConnected()
	fullest := 0 // the most series in a partition
	status.MoreGauges = func(gauge metrics.NewGauge) {
		n.setGauges(gauge, view, owned)
		gauge("cluster_fullest_partition_ratio", "The series of this node's fullest partition, over the most that it may have.")(float64(fullest) / float64(capacity))
	}
	status.Pending = n.longestBacklog(ctx, owned)

	pipelines := map[int]*daemon.Pipeline{} // by partition
	for _, o := range owned {
		pipelines[o.scope.partition] = o.pipeline
		before := len(status.Series)
		if o.addTo(ctx, &status); !o.scope.isGroup() {
			status.Capacity, fullest = status.Capacity+capacity, max(fullest, len(status.Series)-before)
		}
	}
	slices.SortStableFunc(status.Series, func(a, b engine.SeriesStatus) int { return strings.Compare(a.Station, b.Station) })
	status.Points = func(series []engine.SeriesStatus) (points []detector.WindowPoint) {
		for i := range series {
			points = append(points, pipelines[n.layout.PartitionOf(series[i].Station)].Points(series[i:i+1])...)
		}
		return points
	}
	return status
}

// longestBacklog is NaN if the stream cannot be asked.
func (n *node) longestBacklog(ctx context.Context, owned []*ownership) (longest float64) {
	var cursors []ingest.Cursor // taken before the stream is asked, so that none is ahead of it
	for _, o := range owned {
		cursors = append(cursors, o.pipeline.Cursor())
	}
	stream, err := n.describeStream(ctx)
	if err != nil {
		return math.NaN()
	}
	for _, cursor := range cursors {
		longest = max(longest, float64(daemon.Backlog(cursor, stream)))
	}
	return longest
}

func (n *node) describeStream(ctx context.Context) (*jetstream.StreamInfo, error) {
	ctx, cancel := context.WithTimeout(ctx, openTimeout/2)
	defer cancel()
	return n.host.DescribeStream(ctx)
}

// addTo adds a shard's part to its node's status.
func (o *ownership) addTo(ctx context.Context, status *metrics.Status) {
	known := o.pipeline.EngineStatus(ctx)
	if status.Groups = append(status.Groups, known.Groups...); !o.scope.isGroup() {
		status.Stations, status.Series = status.Stations+known.Stations, append(status.Series, known.Series...)
	}
	open, _ := delivery.OpenIncidents(o.replica.store) // it fails when the shard has just gone
	status.Open = append(status.Open, open...)
	for name, depth := range o.router.Waiting() {
		status.Outbox[name] += depth
	}
}

func (n *node) setGauges(gauge metrics.NewGauge, view *coord.View, owned []*ownership) {
	gauge("cluster_node_info", "Always 1; the labels give the node's name and a digest of its config.", "node", "config")(1, n.name, n.describe().Config)
	gauge("cluster_nodes", "Nodes that are alive, as this one sees them.")(float64(len(view.Nodes)))
	gauge("cluster_nodes_with_other_config", "Nodes whose config differs from this one's.")(float64(len(n.otherConfigs(view))))
	gauge("cluster_units", "Partitions and groups that need an owner.")(float64(len(view.Shards)))
	runs := gauge("cluster_unit_owned", "1 for each unit that runs on this node.", "unit")
	for _, o := range owned {
		runs(1, string(o.shard))
	}
}
