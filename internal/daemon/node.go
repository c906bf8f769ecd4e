package daemon

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gaugewatch/gaugewatch/internal/broker"
	"github.com/gaugewatch/gaugewatch/internal/cluster"
	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/metrics"
	"github.com/gaugewatch/gaugewatch/state"
)

const (
	surveyEvery = 500 * time.Millisecond
	// declineFor is how long a node leaves to the others a unit that failed on it.
	declineFor = 10 * time.Second
)

// A node is one process of a cluster. Its Daemon has the ports and the connection, and no pipeline.
type node struct {
	*Daemon
	name    string
	cluster *cluster.Cluster
	layout  cluster.Layout
	view    atomic.Pointer[cluster.View]

	mu       sync.Mutex // held to change the fields below, which only balance does, and by others to read them
	config   *config.Config
	tenures  map[cluster.Unit]*tenure
	declined map[cluster.Unit]time.Time

	differing []string // the nodes last reported to have another config
}

// RunNode does a share of a cluster's work until ctx ends, and then hands it over.
func RunNode(ctx context.Context, options Options) (err error) {
	d := &Daemon{options: options, log: options.Logger, natsURL: options.NATSURL, served: make(chan error, 1), writer: &writer{}}
	n := &node{Daemon: d, config: options.Config, tenures: map[cluster.Unit]*tenure{}, declined: map[cluster.Unit]time.Time{}}
	d.metrics = metrics.New(metrics.Options{Version: options.Version, MaxSeries: options.MaxSeriesMetrics, Status: n.status})
	d.reloads = d.metrics.Reloads(time.Now())
	defer func() {
		if err = errors.Join(err, d.close()); err == nil {
			d.log.Info("stopped")
		}
	}()
	if err := checkClusterConfig(options.Config); err != nil {
		return err
	}
	serve := func(context.Context) error { return d.serveRoutes(n.routes()) }
	for _, step := range []func(context.Context) error{d.listen, n.claimFolder, serve, d.connect, n.join} {
		if err := step(ctx); err != nil {
			return err
		}
	}

	background, stop := context.WithCancel(context.WithoutCancel(ctx))
	var running sync.WaitGroup
	running.Go(func() { n.announce(background) })
	running.Go(func() { n.tend(background) })
	d.started.Store(true)
	d.log.Info("ready", "http", d.PageURL(), "nats", broker.Redact(d.natsURL), "data_dir", options.DataDir, "version", options.Version,
		"node", n.name, "partitions", n.layout.Partitions)
	err = n.balanceUntil(ctx)

	d.log.Info("stopping")
	d.stopping.Store(true)
	_ = n.cluster.Announce(background, n.describe()) // so that each unit is taken as soon as it is free
	for _, t := range n.tenures {
		t.handOver()
	}
	for _, t := range n.tenures {
		<-t.done
	}
	stop()
	running.Wait()
	n.cluster.Forget(context.WithoutCancel(ctx), n.cluster.ID)
	return err
}

// checkClusterConfig finds now what would make every unit fail, such as a secret that cannot be read.
func checkClusterConfig(cfg *config.Config) error {
	if len(cfg.Watersheds) > 0 {
		return errors.New("the config has watersheds, and models do not run in a cluster; remove them, or watch those gauges on a node without --cluster")
	}
	return cfg.Alerting.Check()
}

func (n *node) unitsFolder() string { return filepath.Join(n.options.DataDir, "units") }

// claimFolder locks the data folder, and clears the units' files, since the cluster's copies are the ones that count.
func (n *node) claimFolder(context.Context) error {
	if err := os.MkdirAll(n.unitsFolder(), 0o750); err != nil {
		return fmt.Errorf("cannot create the data folder: %w; pass another with --data-dir", err)
	}
	lock, err := state.Open(filepath.Join(n.options.DataDir, "node.lock"), state.Options{})
	if err != nil {
		return err
	}
	n.undo = append(n.undo, lock.Close)
	return errors.Join(os.RemoveAll(n.unitsFolder()), os.Mkdir(n.unitsFolder(), 0o750))
}

func (n *node) describe() cluster.Node {
	n.mu.Lock()
	defer n.mu.Unlock()
	self := cluster.Node{
		ID: n.cluster.ID, Name: n.name, Config: digest(n.config), Declined: slices.Sorted(maps.Keys(n.declined)), Leaving: n.stopping.Load(),
	}
	for _, g := range n.config.Groups {
		self.Groups = append(self.Groups, g.Name)
	}
	return self
}

// digest covers the bundle, and the destinations' names, by which the outbox goes.
func digest(cfg *config.Config) string {
	hash := sha256.New()
	hash.Write(cfg.Bundle())
	for _, endpoint := range cfg.Alerting.Endpoints {
		hash.Write([]byte("\n" + endpoint.Name))
	}
	return hex.EncodeToString(hash.Sum(nil)[:6])
}

func (n *node) announce(ctx context.Context) {
	for {
		_ = n.cluster.Announce(ctx, n.describe()) // a failure that lasts shows in the surveys
		select {
		case <-ctx.Done():
			return
		case <-time.After(cluster.RenewEvery):
		}
	}
}

func (n *node) balanceUntil(ctx context.Context) error {
	// Nodes that start together hear of each other before they take anything.
	for wait := cluster.RenewEvery; ; wait = surveyEvery {
		select {
		case <-ctx.Done():
			return nil
		case err := <-n.served:
			return fmt.Errorf("the HTTP server failed: %w", err)
		case <-n.options.Reload:
			n.reload(ctx)
		case <-time.After(wait):
		}
		view, err := n.cluster.Survey(ctx, n.layout)
		switch {
		case ctx.Err() != nil:
		case err == nil:
			if n.view.Store(view); n.streamFailure.Swap(nil) != nil {
				n.log.Info("the leases can be read again")
			}
			n.compareConfigs(view)
			n.balance(ctx, view)
		case n.streamFailure.Swap(&err) == nil:
			n.log.Warn("cannot read the leases; trying until they can be", "error", err)
		}
	}
}

// reload takes a new config. Each unit is then handed over, and taken up again under it.
func (n *node) reload(ctx context.Context) {
	cfg, err := config.Load(n.options.ConfigPath)
	if err == nil {
		err = checkClusterConfig(cfg)
	}
	if err != nil {
		n.reloads.Failed()
		n.log.Error("refused the new config; the previous one stays in force", "error", err)
		return
	}
	n.mu.Lock()
	n.config = cfg
	n.mu.Unlock()
	_ = n.cluster.Announce(ctx, n.describe()) // it is repeated anyway
	n.reloads.Succeeded(time.Now())
	n.log.Info("reloaded the config", "path", n.options.ConfigPath)
}

// otherConfigs returns the names of the nodes whose config is not this one's.
func (n *node) otherConfigs(view *cluster.View) (names []string) {
	self := n.describe()
	for _, other := range view.Nodes {
		if other.ID != self.ID && other.Config != self.Config {
			names = append(names, other.Name)
		}
	}
	return names
}

func (n *node) compareConfigs(view *cluster.View) {
	switch differing := n.otherConfigs(view); {
	case slices.Equal(differing, n.differing):
	case len(differing) > 0:
		n.differing = differing
		n.log.Warn("other nodes have a different config, and each unit follows its owner's; give all the same file, and reload", "nodes", differing)
	default:
		n.differing = nil
		n.log.Info("all nodes have the same config again")
	}
}

// balance hands over the units that should be another node's, and takes those that are free and should be this one's.
func (n *node) balance(ctx context.Context, view *cluster.View) {
	assigned, self := view.Assign(), n.cluster.ID
	n.mu.Lock()
	maps.DeleteFunc(n.declined, func(_ cluster.Unit, at time.Time) bool { return time.Since(at) > declineFor })
	for unit, t := range n.tenures {
		select {
		case <-t.done:
			if delete(n.tenures, unit); t.err != nil {
				n.declined[unit] = time.Now()
			}
			delete(assigned, unit) // the view may be older than its release
		default:
			wanted := view.Wanted(unit)
			if !wanted && len(t.share.members) == 0 && t.delivered() {
				t.ended.Store(true)
			}
			if t.ended.Load() || t.config != n.config || assigned[unit] != self && assigned[unit] != "" {
				t.handOver()
			}
		}
	}
	n.mu.Unlock()
	for _, unit := range view.Units {
		_, declined := n.declined[unit]
		if owner := view.Owners[unit]; assigned[unit] != self || n.tenures[unit] != nil || declined || owner != "" && owner != self {
			continue
		}
		lease, err := n.cluster.Acquire(ctx, view, unit, n.layout)
		if err != nil {
			n.log.Debug("did not get a lease", "unit", unit, "error", err)
			return
		}
		t := n.begin(ctx, unit, lease)
		n.mu.Lock()
		n.tenures[unit] = t
		n.mu.Unlock()
	}
}
