package cluster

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
	// Declined lists the units that have just failed on it.
	Declined []Unit `json:"declined,omitempty"`
	Leaving  bool   `json:"leaving,omitempty"`
}

// A View is the cluster as one node saw it. It is only read.
type View struct {
	Nodes []Node // those that are alive, by id
	Units []Unit // those that need an owner, in order
	// Owners has the id of the node of each unit whose lease is in force.
	Owners map[Unit]string

	records map[Unit]record
}

// A sighting is when a key was first seen at a revision.
type sighting struct {
	revision uint64
	at       time.Time
}

// Announce says that this node is alive. Call it every RenewEvery.
func (c *Cluster) Announce(ctx context.Context, node Node) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	data, err := json.Marshal(envelope{format, node})
	if err == nil {
		_, err = c.leases.Put(ctx, nodePrefix+c.ID, data)
	}
	return err
}

// Forget removes a node's announcement, and leaves no marker behind.
func (c *Cluster) Forget(ctx context.Context, id string) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	_ = c.keys.Purge(ctx, jetstream.WithPurgeSubject(keyPrefix+nodePrefix+id)) // the next survey tries again
}

// Survey reads the nodes and the leases. One has lapsed when surveys have found
// it unchanged for LeaseFor. A failure starts that count again, since the others
// may have been unable to renew.
func (c *Cluster) Survey(ctx context.Context, layout Layout) (*View, error) {
	before := c.sightings
	c.sightings = nil
	keys, err := c.listKeys(ctx)
	if err != nil {
		return nil, err
	}
	v, seen := &View{Owners: map[Unit]string{}, records: map[Unit]record{}}, map[string]sighting{}
	for _, key := range keys {
		var node Node
		var r record
		var value any = &r
		if strings.HasPrefix(key, nodePrefix) {
			value = &node
		} else if !strings.HasPrefix(key, unitPrefix) {
			continue
		}
		asked := time.Now()
		if r.revision, err = c.get(ctx, key, value); errors.Is(err, jetstream.ErrKeyNotFound) {
			continue
		} else if err != nil {
			return nil, err
		}
		if seen[key] = before[key]; seen[key].revision != r.revision {
			seen[key] = sighting{r.revision, time.Now()}
		}
		switch lapsed := asked.Sub(seen[key].at) > LeaseFor; {
		case node.ID != "" && lapsed:
			c.Forget(ctx, node.ID)
		case node.ID != "":
			v.Nodes = append(v.Nodes, node)
		default:
			if v.records[r.Unit] = r; r.Owner != "" && !lapsed {
				v.Owners[r.Unit] = r.Owner
			}
		}
	}
	c.sightings = seen
	v.listUnits(layout)
	return v, nil
}

func (c *Cluster) listKeys(ctx context.Context) ([]string, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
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

// listUnits includes a group that no config has any more, until it has been wound up.
func (v *View) listUnits(layout Layout) {
	for number := range layout.Partitions {
		v.Units = append(v.Units, Partition(number))
	}
	for _, node := range v.Nodes {
		for _, name := range node.Groups {
			v.Units = append(v.Units, Group(name))
		}
	}
	for _, unit := range slices.AppendSeq(slices.Collect(maps.Keys(v.records)), maps.Keys(layout.Seeds)) {
		if !v.records[unit].Ended {
			v.Units = append(v.Units, unit)
		}
	}
	slices.Sort(v.Units)
	v.Units = slices.Compact(v.Units)
}

// Wanted reports whether a unit is a partition, or a group in any node's config.
func (v *View) Wanted(unit Unit) bool {
	return slices.ContainsFunc(v.Nodes, func(n Node) bool { return n.knows(unit) })
}

func (n Node) knows(unit Unit) bool {
	name, isGroup := unit.Group()
	return !isGroup || slices.Contains(n.Groups, name)
}

// Assign returns the id of the node that should hold each unit. Shares differ by
// at most one where the configs allow, and as few units move as that permits.
func (v *View) Assign() map[Unit]string {
	nodes := slices.DeleteFunc(slices.Clone(v.Nodes), func(n Node) bool { return n.Leaving })
	if len(nodes) == 0 {
		return nil
	}
	candidates := map[Unit][]string{}
	for _, unit := range v.Units {
		for _, n := range nodes {
			if !slices.Contains(n.Declined, unit) && (n.knows(unit) || !v.Wanted(unit)) {
				candidates[unit] = append(candidates[unit], n.ID)
			}
		}
	}
	assigned, load := map[Unit]string{}, map[string]int{}
	share, spare := len(v.Units)/len(nodes), len(v.Units)%len(nodes)
	for _, unit := range v.Units {
		owner := v.Owners[unit]
		if !slices.Contains(candidates[unit], owner) || load[owner] > share || load[owner] == share && spare == 0 {
			continue
		}
		if assigned[unit] = owner; load[owner] == share {
			spare--
		}
		load[owner]++
	}
	for _, unit := range v.Units {
		if assigned[unit] == "" && len(candidates[unit]) > 0 {
			id := slices.MinFunc(candidates[unit], func(a, b string) int { return cmp.Compare(load[a], load[b]) })
			assigned[unit] = id
			load[id]++
		}
	}
	return assigned
}
