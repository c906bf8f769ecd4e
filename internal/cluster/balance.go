package cluster

import (
	"context"
	"maps"
	"time"

	"github.com/gaugewatch/gaugewatch/internal/cluster/coord"
)

const (
	viewEvery = 500 * time.Millisecond
	// declineFor is how long a node leaves to the others a shard that failed on it.
	declineFor = 10 * time.Second
)

// balanceUntil reads the leases, and acts on them, until ctx ends.
func (n *node) balanceUntil(ctx context.Context) error {
	// Nodes that start together hear of each other before they take anything.
	for wait := coord.RenewEvery; ; wait = viewEvery {
		select {
		case <-ctx.Done():
			return nil
		case err := <-n.host.ServeFailed():
			return err
		case <-n.options.Reload:
			n.reload(ctx)
		case <-time.After(wait):
		}
		view, err := n.client.ReadView(ctx, n.layout)
		if ctx.Err() != nil {
			continue
		} else if err != nil {
			n.viewing.Fail(err)
			continue
		}
		if err := n.refusedEmptyConfig(); err != nil {
			return err
		}
		n.view.Store(view)
		n.others.Store(n.others.Load().after(view, n.client.ID))
		n.viewing.Done()
		n.viewing.Begin() // the next view is due, whatever holds it up
		n.compareConfigs(view)
		n.balance(ctx, view)
	}
}

// balance hands over the shards that should be another node's, and takes those that are free and should be this one's.
func (n *node) balance(ctx context.Context, view *coord.View) {
	assigned, self := view.Assign(), n.client.ID
	n.mu.Lock()
	maps.DeleteFunc(n.declined, func(_ coord.Shard, at time.Time) bool { return time.Since(at) > declineFor })
	for shard, o := range n.owned {
		select {
		case <-o.done:
			if delete(n.owned, shard); o.err != nil {
				n.declined[shard] = time.Now()
			}
			delete(assigned, shard) // the view may be older than its release
		default:
			wanted := view.Wanted(shard)
			if !wanted && len(o.scope.members) == 0 && o.outboxEmpty() {
				o.ended.Store(true)
			}
			if o.ended.Load() || o.config != n.config || assigned[shard] != self && assigned[shard] != "" {
				o.handOver()
			}
		}
	}
	n.mu.Unlock()
	for _, shard := range view.Shards {
		_, declined := n.declined[shard]
		if owner := view.Owners[shard]; assigned[shard] != self || n.owned[shard] != nil || declined || owner != "" && owner != self {
			continue
		}
		lease, err := n.client.Acquire(ctx, view, shard, n.layout)
		if err != nil {
			n.log.Debug("did not get a lease", "unit", shard, "error", err)
			return
		}
		o := n.own(ctx, shard, lease)
		n.mu.Lock()
		n.owned[shard] = o
		n.mu.Unlock()
	}
}
