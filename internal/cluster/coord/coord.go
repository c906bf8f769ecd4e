// Package coord shares shards among nodes through JetStream. It knows
// nothing of readings or alerts.
//
// A shard has a record in a KV bucket, which is its lease and points to its
// latest snapshot in an object store, and a log of what has changed since. Every
// write is conditional on the one before, so the NATS servers refuse those of a
// former owner, whatever it believes. Clocks decide only when a takeover is tried,
// and no two are ever compared.
package coord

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
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	leaseBucket    = "GAUGE_LEASES"
	snapshotBucket = "GAUGE_SNAPSHOTS"
	logStream      = "GAUGE_CHANGES"

	logPrefix   = "gaugewatch.changes."
	askPrefix   = "gaugewatch.ask."
	keyPrefix   = "$KV." + leaseBucket + "."
	layoutKey   = "layout"
	shardPrefix = "unit."
	nodePrefix  = "node."

	// format is that of all that this package stores.
	format = 1

	// LeaseFor is how long a node may be silent before its shards are taken.
	LeaseFor = 6 * time.Second
	// RenewEvery is the pace of renewals and announcements.
	RenewEvery = time.Second
	// requestTimeout bounds one request, which is lost for good if it was sent during an election.
	requestTimeout = 2 * time.Second
	retryWait      = 200 * time.Millisecond
)

// The streams that every commit depends on, and their subjects.
const (
	LogStream     = logStream
	LogSubjects   = logPrefix + "*"
	LeaseStream   = "KV_" + leaseBucket
	LeaseSubjects = keyPrefix + ">"
)

// ErrLost means that another node has taken the shard.
var ErrLost = errors.New("another node has taken the shard")

// A Shard is a share of the work: "partition/<number>" or "group/<name>".
type Shard string

// Partition returns the shard of a partition.
func Partition(number int) Shard { return Shard("partition/" + strconv.Itoa(number)) }

// Group returns the shard of a group.
func Group(name string) Shard { return Shard("group/" + name) }

// Group returns the name of the shard's group, if it is one.
func (s Shard) Group() (name string, ok bool) { return strings.CutPrefix(string(s), "group/") }

// token is the shard's form in keys and subjects.
func (s Shard) token() string { return base64.RawURLEncoding.EncodeToString([]byte(s)) }

// A Layout is fixed when a cluster is created.
type Layout struct {
	Partitions int `json:"partitions"`
	// Imported names the first snapshot of each shard that came from a single node.
	Imported map[Shard]string `json:"seeds,omitempty"`
}

// PartitionOf returns the number of a station's partition. Stored state depends on it.
func (l Layout) PartitionOf(station string) int {
	hash := fnv.New32a()
	_, _ = hash.Write([]byte(station)) // it cannot fail
	return int(uint64(hash.Sum32()) % uint64(l.Partitions))
}

// A Client is one node's access to the shared state. It is safe for concurrent use, except for ReadView.
type Client struct {
	// ID is this node's, and is new at each start.
	ID string

	conn      *nats.Conn
	js        jetstream.JetStream
	leases    jetstream.KeyValue
	keys, log jetstream.Stream // their cached info is not used
	snapshots jetstream.ObjectStore

	revisions  map[string]firstSeen // by key
	logFailure atomic.Pointer[error]
}

// Streams returns the names of the streams that hold the shared state.
func Streams() []string { return []string{"KV_" + leaseBucket, "OBJ_" + snapshotBucket, logStream} }

// Open creates what is missing of the shared state, with that many replicas.
func Open(ctx context.Context, conn *nats.Conn, replicas int) (*Client, error) {
	js, err := jetstream.New(conn)
	if err != nil {
		return nil, err
	}
	c := &Client{ID: rand.Text(), conn: conn, js: js}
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

// Layout returns the cluster's, which is zero if none has been created.
func (c *Client) Layout(ctx context.Context) (layout Layout, err error) {
	if _, err = c.get(ctx, layoutKey, &layout); errors.Is(err, jetstream.ErrKeyNotFound) {
		err = nil
	}
	return layout, err
}

// CreateLayout stores a layout unless there is one, and returns the one that stands.
func (c *Client) CreateLayout(ctx context.Context, proposed Layout) (layout Layout, err error) {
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
func (c *Client) get(ctx context.Context, key string, value any) (revision uint64, err error) {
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
func (c *Client) last(ctx context.Context, stream, subject string) (*nats.RawStreamMsg, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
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
func (c *Client) put(ctx context.Context, key string, value any, revision uint64) (uint64, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	data, err := json.Marshal(envelope{format, value})
	if err != nil {
		return 0, err
	}
	return c.leases.Update(ctx, key, data, revision)
}

// retry repeats an attempt until it succeeds, the shard is lost or ctx ends.
func retry(ctx context.Context, attempt func() error) error {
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
