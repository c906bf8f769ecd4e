package cluster

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/gaugewatch/gaugewatch/internal/cluster/coord"
	"github.com/gaugewatch/gaugewatch/internal/config"
)

// mostGroups bounds the shards of groups, each of which has a lease, a log and a state file of its own.
const mostGroups = 1000

// checkConfig finds now what would make every shard fail, such as a secret that cannot be read.
func checkConfig(cfg *config.Config) error {
	if len(cfg.Watersheds) > 0 {
		return errors.New("the config has watersheds, and models do not run in a cluster; remove them, or watch those gauges on a node without --cluster")
	}
	if len(cfg.Groups) > mostGroups {
		return fmt.Errorf("the config has %d groups, and a cluster runs at most %d, since each reads the whole stream; watch them on a node without --cluster", len(cfg.Groups), mostGroups)
	}
	return cfg.Alerting.Check()
}

// reload takes a new config. Each shard is then handed over, and taken up again under it.
func (n *node) reload(ctx context.Context) {
	cfg, err := config.Reload(n.options.ConfigPath)
	if err == nil {
		err = checkConfig(cfg)
	}
	if err != nil {
		n.host.Reloads.Failed()
		n.log.Error("refused the new config; the previous one stays in force", "error", err)
		return
	}
	n.mu.Lock()
	n.config, n.digest = cfg, digest(cfg)
	n.mu.Unlock()
	_ = n.client.Announce(ctx, n.describe()) // it is repeated anyway
	n.host.Reloads.Succeeded(time.Now())
	n.log.Info("reloaded the config", "path", n.options.ConfigPath)
}

// refusedEmptyConfig returns the error of a shard that would have lost something to an empty config file.
// That ends the node, as it ends a single one's start.
func (n *node) refusedEmptyConfig() error {
	for _, o := range n.owned {
		select {
		case <-o.done:
			if errors.Is(o.err, config.ErrEmpty) {
				return o.err
			}
		default:
		}
	}
	return nil
}

// otherConfigs returns the names of the nodes whose config is not this one's.
func (n *node) otherConfigs(view *coord.View) (names []string) {
	self := n.describe()
	for _, other := range view.Nodes {
		if other.ID != self.ID && other.Config != self.Config {
			names = append(names, other.Name)
		}
	}
	return names
}

func (n *node) compareConfigs(view *coord.View) {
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

// digest covers the bundle, and the destinations' names, by which the outbox goes.
func digest(cfg *config.Config) string {
	hash := sha256.New()
	hash.Write(cfg.Bundle())
	for _, endpoint := range cfg.Alerting.Endpoints {
		hash.Write([]byte("\n" + endpoint.Name))
	}
	return hex.EncodeToString(hash.Sum(nil)[:6])
}
