package daemon

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"net/http"
	"slices"
	"strings"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/alerts/delivery"
	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/cluster"
	"github.com/gaugewatch/gaugewatch/internal/engine"
	"github.com/gaugewatch/gaugewatch/internal/metrics"
	"github.com/gaugewatch/gaugewatch/internal/web"
)

func (n *node) routes() http.Handler {
	return web.NodeHandler(web.Options{
		Append: n.appendMessage, Metrics: n.metrics.Handler(), Ready: n.ready, Version: n.options.Version,
		Backup: func(func(io.Reader, int64)) error {
			return errors.New("a cluster's state is in NATS, and no node has all of it; docs/guides/cluster.md says how to back it up")
		},
	}, n.reach)
}

// reach returns the way to every unit.
func (n *node) reach() (web.Network, error) {
	view := n.view.Load()
	if view == nil {
		return web.Network{}, errStarting
	}
	network := web.Network{Cluster: n.cluster, Layout: n.layout, Units: slices.DeleteFunc(slices.Clone(view.Units), func(u cluster.Unit) bool { return !view.Wanted(u) })}
	if differing := n.otherConfigs(view); len(differing) > 0 {
		network.Warning = fmt.Sprintf("The config of %s differs from that of %s.", n.name, strings.Join(differing, ", "))
	}
	return network, nil
}

// unitControl is a unit's web.Control.
type unitControl struct{ control }

// Acknowledge knows only the incidents that the unit has announced. A group's engine has those of its members too.
func (u unitControl) Acknowledge(ctx context.Context, id string, note web.Note) (alerts.Event, error) {
	if open, err := u.store.IsOpen(id); err != nil {
		return alerts.Event{}, err
	} else if !open {
		return alerts.Event{}, web.Failure(engine.ErrUnknown, fmt.Sprintf("no open alert has the id %.60q; it may have been resolved", id))
	}
	return u.control.Acknowledge(ctx, id, note)
}

// status sums up this node's units, so that a sum over the nodes gives the network.
func (n *node) status(ctx context.Context) metrics.Status {
	status := metrics.Status{Pending: math.NaN(), Outbox: map[string]int{}}
	view := n.view.Load()
	if view == nil {
		return status
	}
	n.mu.Lock()
	tenures := slices.Collect(maps.Values(n.tenures))
	status.Capacity = n.config.Capacity.Series * n.layout.Partitions
	n.mu.Unlock()
	status.Connected = n.conn.IsConnected()
	status.Cluster = &metrics.Cluster{
		Node: n.name, Config: n.describe().Config, Nodes: len(view.Nodes), OtherConfigs: len(n.otherConfigs(view)), Units: len(view.Units),
	}
	cursors := map[*Daemon]ingest.Cursor{}
	for _, t := range tenures {
		if d := t.daemon.Load(); d != nil && t.lease.Held() {
			cursors[d], status.Cluster.Owned = *d.writer.cursor.Load(), append(status.Cluster.Owned, string(t.unit))
		}
	}
	if stream, err := n.describeStream(ctx); err == nil {
		status.Pending = 0
		for _, cursor := range cursors {
			status.Pending = max(status.Pending, float64(backlog(cursor, stream)))
		}
	}
	watchers := map[int]*watcher{} // by partition
	for d := range cursors {
		watchers[d.watcher.share.partition] = d.watcher
		d.addTo(ctx, &status)
	}
	slices.SortStableFunc(status.Series, func(a, b engine.SeriesStatus) int { return strings.Compare(a.Station, b.Station) })
	status.Points = func(series []engine.SeriesStatus) (points []detector.WindowPoint) {
		for i := range series {
			points = append(points, watchers[n.layout.PartitionOf(series[i].Station)].points(series[i:i+1])...)
		}
		return points
	}
	return status
}

func (n *node) describeStream(ctx context.Context) (*jetstream.StreamInfo, error) {
	ctx, cancel := context.WithTimeout(ctx, openPatience/2)
	defer cancel()
	js, err := jetstream.New(n.conn)
	if err != nil {
		return nil, err
	}
	stream, err := js.Stream(ctx, ingest.StreamName)
	if err != nil {
		return nil, err
	}
	return stream.CachedInfo(), nil
}

// addTo adds a unit's part to its node's status, on the terms of Daemon.status.
func (d *Daemon) addTo(ctx context.Context, status *metrics.Status) {
	watch, written := d.watcher.describe()
	select {
	case <-written:
		d.lastWatch = watch
	case <-ctx.Done():
	}
	if status.Groups = append(status.Groups, d.lastWatch.Groups...); d.watcher.share.partition >= 0 {
		status.Stations, status.Series = status.Stations+d.lastWatch.Stations, append(status.Series, d.lastWatch.Series...)
	}
	open, _ := delivery.OpenIncidents(d.store) // it fails when the unit has just gone
	status.Open = append(status.Open, open...)
	for name, depth := range d.router.Waiting() {
		status.Outbox[name] += depth
	}
}
