// Package cluster shares units of work among nodes through JetStream. It knows
// nothing of readings or alerts.
//
// A unit has a record in a KV bucket, which is its lease and points to its
// latest snapshot in an object store, and a log of what has changed since. Every
// write is conditional on the one before, so the NATS servers refuse those of a
// former owner, whatever it believes. Clocks decide only when a takeover is tried,
// and no two are ever compared.
package cluster

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"hash/fnv"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	leaseBucket    = "GAUGE_LEASES"
	snapshotBucket = "GAUGE_SNAPSHOTS"
	logStream      = "GAUGE_CHANGES"

	logPrefix  = "gaugewatch.changes."
	askPrefix  = "gaugewatch.ask."
	keyPrefix  = "$KV." + leaseBucket + "."
	layoutKey  = "layout"
	unitPrefix = "unit."
	nodePrefix = "node."

	// format is that of all that this package stores.
	format = 1

	// LeaseFor is how long a node may be silent before its units are taken.
	LeaseFor = 6 * time.Second
	// RenewEvery is the pace of renewals and announcements.
	RenewEvery = time.Second
	// patience bounds one request, which is lost for good if it was sent during an election.
	patience  = 2 * time.Second
	retryWait = 200 * time.Millisecond
)

// ErrLost means that another node has taken the unit.
var ErrLost = errors.New("another node has taken the unit")

// A Unit is "partition/<number>" or "group/<name>".
type Unit string

// Partition returns the unit of a partition.
func Partition(number int) Unit { return Unit("partition/" + strconv.Itoa(number)) }

// Group returns the unit of a group.
func Group(name string) Unit { return Unit("group/" + name) }

// Group returns the name of the unit's group, if it is one.
func (u Unit) Group() (name string, ok bool) { return strings.CutPrefix(string(u), "group/") }

// token is the unit's form in keys and subjects.
func (u Unit) token() string { return base64.RawURLEncoding.EncodeToString([]byte(u)) }

// A Layout is fixed when a cluster is founded.
type Layout struct {
	Partitions int `json:"partitions"`
	// Seeds names the first snapshot of each unit that came from a single node.
	Seeds map[Unit]string `json:"seeds,omitempty"`
}

// PartitionOf returns the number of a station's partition. Stored state depends on it.
func (l Layout) PartitionOf(station string) int {
	hash := fnv.New32a()
	_, _ = hash.Write([]byte(station)) // it cannot fail
	return int(uint64(hash.Sum32()) % uint64(l.Partitions))
}

// A Cluster is one node's access to the shared state. It is safe for concurrent use, except for Survey.
type Cluster struct {
	// ID is this node's, and is new at each start.
	ID string

	conn      *nats.Conn
	js        jetstream.JetStream
	leases    jetstream.KeyValue
	keys, log jetstream.Stream // their cached info is not used
	snapshots jetstream.ObjectStore

	sightings map[string]sighting // by key
}

// Streams returns the names of the streams that hold the shared state.
func Streams() []string { return []string{"KV_" + leaseBucket, "OBJ_" + snapshotBucket, logStream} }

// Open creates what is missing of the shared state, with that many replicas.
func Open(ctx context.Context, conn *nats.Conn, replicas int) (*Cluster, error) {
	js, err := jetstream.New(conn)
	if err != nil {
		return nil, err
	}
	c := &Cluster{ID: rand.Text(), conn: conn, js: js}
	if c.leases, err = js.KeyValue(ctx, leaseBucket); errors.Is(err, jetstream.ErrBucketNotFound) {
		c.leases, err = js.CreateKeyValue(ctx, jetstream.KeyValueConfig{Bucket: leaseBucket, Description: "Nodes and leases of gaugewatch", Replicas: replicas})
	}
	if err != nil {
		return nil, fmt.Errorf("cannot open bucket %s: %w", leaseBucket, err)
	}
	if c.snapshots, err = js.ObjectStore(ctx, snapshotBucket); errors.Is(err, jetstream.ErrBucketNotFound) {
		c.snapshots, err = js.CreateObjectStore(ctx, jetstream.ObjectStoreConfig{Bucket: snapshotBucket, Description: "Snapshots of gaugewatch", Replicas: replicas})
	}
	if err != nil {
		return nil, fmt.Errorf("cannot open bucket %s: %w", snapshotBucket, err)
	}
	if c.log, err = js.Stream(ctx, logStream); errors.Is(err, jetstream.ErrStreamNotFound) {
		c.log, err = js.CreateStream(ctx, jetstream.StreamConfig{
			Name: logStream, Description: "Changes since the snapshots of gaugewatch", Subjects: []string{logPrefix + "*"}, Replicas: replicas,
		})
	}
	if err != nil {
		return nil, fmt.Errorf("cannot open stream %s: %w", logStream, err)
	}
	c.keys, err = js.Stream(ctx, "KV_"+leaseBucket)
	return c, err
}

// Layout returns the cluster's, which is zero if none has been founded.
func (c *Cluster) Layout(ctx context.Context) (layout Layout, err error) {
	if _, err = c.get(ctx, layoutKey, &layout); errors.Is(err, jetstream.ErrKeyNotFound) {
		err = nil
	}
	return layout, err
}

// Found stores a layout unless there is one, and returns the one that stands.
func (c *Cluster) Found(ctx context.Context, proposed Layout) (layout Layout, err error) {
	_, createErr := c.put(ctx, layoutKey, proposed, 0)
	if layout, err = c.Layout(ctx); layout.Partitions == 0 {
		return layout, cmp.Or(err, createErr, errors.New("the cluster's layout cannot be read back"))
	}
	return layout, err
}

// envelope is the form of each value in the bucket.
type envelope struct {
	Format int `json:"format"`
	Value  any `json:"value"`
}

// get asks the bucket's leader, since a replica's answer could be out of date.
func (c *Cluster) get(ctx context.Context, key string, value any) (revision uint64, err error) {
	stored, err := c.last(ctx, "KV_"+leaseBucket, keyPrefix+key)
	if err != nil {
		return 0, err
	} else if stored == nil {
		return 0, jetstream.ErrKeyNotFound
	}
	wrapped := envelope{Value: value}
	if err := json.Unmarshal(stored.Data, &wrapped); err != nil || wrapped.Format != format {
		return 0, fmt.Errorf("key %s of bucket %s is damaged, or was written by a newer release; upgrade gaugewatch", key, leaseBucket)
	}
	return stored.Sequence, nil
}

// last returns a subject's last message as the stream's leader has it, or nil.
func (c *Cluster) last(ctx context.Context, stream, subject string) (*nats.RawStreamMsg, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	js, err := c.conn.JetStream() // unlike the newer client, it can be kept from asking a replica
	if err != nil {
		return nil, err
	}
	message, err := js.GetLastMsg(stream, subject, nats.Context(ctx))
	if errors.Is(err, nats.ErrMsgNotFound) {
		return nil, nil
	}
	return message, err
}

// put writes a key if its revision is still the given one, which is 0 for a new key.
func (c *Cluster) put(ctx context.Context, key string, value any, revision uint64) (uint64, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	data, err := json.Marshal(envelope{format, value})
	if err != nil {
		return 0, err
	}
	return c.leases.Update(ctx, key, data, revision)
}

// persist repeats an attempt until it succeeds, the unit is lost or ctx ends.
func persist(ctx context.Context, attempt func() error) error {
	for {
		err := attempt()
		if err == nil || errors.Is(err, ErrLost) {
			return err
		}
		select {
		case <-ctx.Done():
			return errors.Join(context.Cause(ctx), err)
		case <-time.After(retryWait):
		}
	}
}
