package coord

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// A Node is what a node says of itself.
type Node struct {
	ID     string   `json:"id"`
	Name   string   `json:"name"`
	Config string   `json:"config"` // a digest
	Groups []string `json:"groups,omitempty"`
	// Declined lists the shards that have just failed on it.
	Declined []Shard `json:"declined,omitempty"`
	Leaving  bool    `json:"leaving,omitempty"`
	// Health says how its shards are doing, in a form that this package does not know.
	Health json.RawMessage `json:"health,omitempty"`
}

// A View is the cluster as one node saw it. It is only read.
type View struct {
	Nodes  []Node  // those that are alive, by id
	Shards []Shard // those that need an owner, in order
	// Owners has the id of the node of each shard whose lease is in force.
	Owners map[Shard]string

	records map[Shard]record
}

// A firstSeen is when a key was first seen at a revision.
type firstSeen struct {
	revision uint64
	at       time.Time
}

// Announce says that this node is alive. Call it every RenewEvery.
func (c *Client) Announce(ctx context.Context, node Node) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	data, err := json.Marshal(envelope{format, node})
	if err == nil {
		_, err = c.leases.Put(ctx, nodePrefix+c.ID, data)
	}
	return err
}

// RemoveNode removes a node's announcement, and leaves no marker behind.
func (c *Client) RemoveNode(ctx context.Context, id string) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	_ = c.keys.Purge(ctx, jetstream.WithPurgeSubject(keyPrefix+nodePrefix+id)) // the next ReadView tries again
}

// ReadView reads the nodes and the leases. One has lapsed when calls have found
// it unchanged for LeaseFor. A failure starts that count again, since the others
// may have been unable to renew.
func (c *Client) ReadView(ctx context.Context, layout Layout) (*View, error) {
	before := c.revisions
	c.revisions = nil
	keys, err := c.listKeys(ctx)
	if err != nil {
		return nil, err
	}
	v, seen := &View{Owners: map[Shard]string{}, records: map[Shard]record{}}, map[string]firstSeen{}
	for _, key := range keys {
		var node Node
		var r record
		var value any = &r
		if strings.HasPrefix(key, nodePrefix) {
			value = &node
		} else if !strings.HasPrefix(key, shardPrefix) {
			continue
		}
		asked := time.Now()
		if r.revision, err = c.get(ctx, key, value); errors.Is(err, jetstream.ErrKeyNotFound) {
			continue
		} else if err != nil {
			return nil, err
		}
		if seen[key] = before[key]; seen[key].revision != r.revision {
			seen[key] = firstSeen{r.revision, time.Now()}
		}
		switch lapsed := asked.Sub(seen[key].at) > LeaseFor; {
		case node.ID != "" && lapsed:
			c.RemoveNode(ctx, node.ID)
		case node.ID != "":
			v.Nodes = append(v.Nodes, node)
		default:
			if v.records[r.Shard] = r; r.Owner != "" && !lapsed {
				v.Owners[r.Shard] = r.Owner
			}
		}
	}
	c.revisions = seen
	v.listShards(layout)
	return v, nil
}

func (c *Client) listKeys(ctx context.Context) ([]string, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	stream, err := c.js.Stream(ctx, "KV_"+leaseBucket) // one of its own, since Info changes it
	if err != nil {
		return nil, err
	}
	info, err := stream.Info(ctx, jetstream.WithSubjectFilter(keyPrefix+">"))
	if err != nil {
		return nil, err
	}
	keys := slices.Sorted(maps.Keys(info.State.Subjects))
	for i := range keys {
		keys[i] = strings.TrimPrefix(keys[i], keyPrefix)
	}
	return keys, nil
}

// listShards includes a group that no config has any more, until its last owner has ended it.
func (v *View) listShards(layout Layout) {
	for number := range layout.Partitions {
		v.Shards = append(v.Shards, Partition(number))
	}
	for _, node := range v.Nodes {
		for _, name := range node.Groups {
			v.Shards = append(v.Shards, Group(name))
		}
	}
	for _, shard := range slices.AppendSeq(slices.Collect(maps.Keys(v.records)), maps.Keys(layout.Imported)) {
		if !v.records[shard].Ended {
			v.Shards = append(v.Shards, shard)
		}
	}
	slices.Sort(v.Shards)
	v.Shards = slices.Compact(v.Shards)
}

// Wanted reports whether a shard is a partition, or a group in any node's config.
func (v *View) Wanted(shard Shard) bool {
	return slices.ContainsFunc(v.Nodes, func(n Node) bool { return n.knows(shard) })
}

func (n Node) knows(shard Shard) bool {
	name, isGroup := shard.Group()
	return !isGroup || slices.Contains(n.Groups, name)
}

// Assign returns the id of the node that should hold each shard. Shares differ by
// at most one where the configs allow, and as few shards move as that permits.
func (v *View) Assign() map[Shard]string {
	nodes := slices.DeleteFunc(slices.Clone(v.Nodes), func(n Node) bool { return n.Leaving })
	if len(nodes) == 0 {
		return nil
	}
	candidates := map[Shard][]string{}
	for _, shard := range v.Shards {
		for _, n := range nodes {
			if !slices.Contains(n.Declined, shard) && (n.knows(shard) || !v.Wanted(shard)) {
				candidates[shard] = append(candidates[shard], n.ID)
			}
		}
	}
	assigned, load := map[Shard]string{}, map[string]int{}
	share, spare := len(v.Shards)/len(nodes), len(v.Shards)%len(nodes)
	for _, shard := range v.Shards {
		owner := v.Owners[shard]
		if !slices.Contains(candidates[shard], owner) || load[owner] > share || load[owner] == share && spare == 0 {
			continue
		}
		if assigned[shard] = owner; load[owner] == share {
			spare--
		}
		load[owner]++
	}
	for _, shard := range v.Shards {
		if assigned[shard] == "" && len(candidates[shard]) > 0 {
			id := slices.MinFunc(candidates[shard], func(a, b string) int { return cmp.Compare(load[a], load[b]) })
			assigned[shard] = id
			load[id]++
		}
	}
	return assigned
}
