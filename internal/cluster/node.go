// Package cluster runs one node of a cluster. The work is divided into shards: the
// partitions of the stations, and the groups. For each shard that it owns, a node runs
// a daemon.Pipeline, whose commits reach NATS before they reach the disk, so that any
// other node can take over. Package coord has the leases and logs, and package api the routes.
//
// Stored names, metrics and logs call a shard a "unit".
package cluster

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gaugewatch/gaugewatch/internal/cluster/coord"
	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/daemon"
	"github.com/gaugewatch/gaugewatch/internal/daemon/health"
	"github.com/gaugewatch/gaugewatch/internal/web"
	"github.com/gaugewatch/gaugewatch/state"
)

// Options configure a node.
type Options struct {
	daemon.Options
	// Partitions is fixed by a cluster's first node. Zero leaves it as it is, or at its default.
	Partitions int
}

// A node is one process of a cluster.
type node struct {
	host    *daemon.Host
	options Options
	log     *slog.Logger

	name    string
	client  *coord.Client
	layout  coord.Layout
	view    atomic.Pointer[coord.View]
	viewing health.Step
	others  atomic.Pointer[othersHealth] // as of the view
	reports shardReports
	names   *web.NameCheck

	mu       sync.Mutex // held to change the fields below, which only balance does, and by others to read them
	config   *config.Config
	digest   string // of the config
	owned    map[coord.Shard]*ownership
	declined map[coord.Shard]time.Time

	differing []string // the nodes last reported to have another config
}

// Run does a node's part of a cluster's work until ctx ends, and then hands it over.
func Run(ctx context.Context, options Options) (err error) {
	n := &node{options: options, log: options.Logger, config: options.Config, owned: map[coord.Shard]*ownership{}, declined: map[coord.Shard]time.Time{}}
	n.reports.latest = map[coord.Shard]heardReport{}
	n.others.Store(new(othersHealth))
	n.digest = digest(n.config)
	n.host = daemon.NewHost(options.Options, n.status)
	defer func() {
		if err = errors.Join(err, n.host.Close()); err == nil {
			n.log.Info("stopped")
		}
	}()
	for _, step := range []func() error{
		func() error { return checkConfig(options.Config) },
		n.host.Listen,
		n.lockFolder,
		func() error { return n.host.Serve(n.routes()) },
		n.host.Connect,
		func() error { return n.join(ctx) },
		func() error { return n.client.HearReports(n.hearReport) },
	} {
		if err := step(); err != nil {
			return err
		}
	}

	background, stop := context.WithCancel(context.WithoutCancel(ctx))
	var running sync.WaitGroup
	running.Go(func() { n.announce(background) })
	running.Go(func() { n.names.Watch(background) })
	running.Go(func() { n.maintainStreams(background) })
	n.host.SetStarted("node", n.name, "partitions", n.layout.Partitions)
	running.Go(func() { n.host.WatchHealth(background, n.healthOfCluster()) })
	err = n.balanceUntil(ctx)

	n.log.Info("stopping")
	n.host.SetStopping()
	_ = n.client.Announce(background, n.describe()) // so that each shard is taken as soon as it is free
	for _, o := range n.owned {
		o.handOver()
	}
	for _, o := range n.owned {
		<-o.done
	}
	stop()
	running.Wait()
	n.client.RemoveNode(context.WithoutCancel(ctx), n.client.ID)
	return err
}

func (n *node) shardsFolder() string { return filepath.Join(n.options.DataDir, "units") }

// lockFolder locks the data folder, and clears the shards' files, since the cluster's copies are the ones that count.
func (n *node) lockFolder() error {
	if err := os.MkdirAll(n.shardsFolder(), 0o750); err != nil {
		return fmt.Errorf("cannot create the data folder: %w; pass another with --data-dir", err)
	}
	lock, err := state.Open(filepath.Join(n.options.DataDir, "node.lock"), state.Options{})
	if err != nil {
		return err
	}
	n.host.OnClose(lock.Close)
	return errors.Join(os.RemoveAll(n.shardsFolder()), os.Mkdir(n.shardsFolder(), 0o750))
}

func (n *node) describe() coord.Node {
	n.mu.Lock()
	defer n.mu.Unlock()
	self := coord.Node{
		ID: n.client.ID, Name: n.name, Config: n.digest, Declined: slices.Sorted(maps.Keys(n.declined)), Leaving: n.host.Stopping(),
		Health: n.healthReport(),
	}
	for _, g := range n.config.Groups {
		self.Groups = append(self.Groups, g.Name)
	}
	return self
}

func (n *node) announce(ctx context.Context) {
	for {
		_ = n.client.Announce(ctx, n.describe()) // a failure that lasts shows when the leases are read
		select {
		case <-ctx.Done():
			return
		case <-time.After(coord.RenewEvery):
		}
	}
}
