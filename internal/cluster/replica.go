package cluster

import (
	"bytes"
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"github.com/gaugewatch/gaugewatch/internal/cluster/coord"
	"github.com/gaugewatch/gaugewatch/state"
)

const (
	// Each entry of the log costs a new owner a sync. So a snapshot is due after
	// fewestEntries, or for a large shard one for each bytesPerEntry of its last snapshot.
	fewestEntries, bytesPerEntry = 1000, 64 << 10
	// It is also due once the log is larger than both the last one and this.
	smallestLog = 8 << 20
	// cursorEvery is how often a shard without readings of its own shares its cursor.
	cursorEvery = 30 * time.Second
)

// An entry is one write to a shard's state file, as the cluster's log has it. It
// is stored as gob, which goes by the fields' names, under the log's format number.
type entry struct {
	Change       *state.Change
	Destinations []string
	// Predecessors are those whose places new ones among the Destinations take over.
	Predecessors map[string]string
	// Destination has taken the outbox up to Delivered, except for the positions in Deferred.
	Destination string
	Delivered   uint64
	Deferred    []uint64
}

func (e *entry) apply(store *state.Store) error {
	switch {
	case e.Change != nil:
		return store.Commit(*e.Change)
	case e.Destination != "":
		return store.DeliveredExcept(e.Destination, e.Delivered, e.Deferred)
	}
	if err := store.CopyDestinations(e.Predecessors); err != nil {
		return err
	}
	_, err := store.SetDestinations(e.Destinations)
	return err
}

// A replica is a shard's state file, which is written only after the cluster's log.
// So whatever can be seen of the shard, such as an alert, is known to its next owner.
type replica struct {
	store *state.Store
	log   *coord.Log
	path  string

	mu                     sync.Mutex
	failure                error // once set, the file and the log may differ
	appended               time.Time
	entries                int // since the snapshot
	logBytes, snapshotSize int64
}

// restoreReplica fences the former owners out, and rebuilds at path the file that the last of them had.
func restoreReplica(ctx context.Context, lease *coord.Lease, path string, history int) (r *replica, err error) {
	r = &replica{path: path}
	if r.log, err = lease.Fence(ctx); err != nil {
		return nil, err
	}
	if r.log.HasSnapshot() {
		if err := state.Save(path, func(w io.Writer) error { return r.log.Download(ctx, w) }); err != nil {
			return nil, err
		}
	}
	if r.store, err = state.Open(path, state.Options{History: history}); err != nil {
		return nil, err
	}
	if info, err := os.Stat(path); err == nil {
		r.snapshotSize = info.Size()
	}
	err = r.log.Replay(ctx, func(data []byte) error {
		var e entry
		if err := gob.NewDecoder(bytes.NewReader(data)).Decode(&e); err != nil {
			return fmt.Errorf("cannot read the cluster's log: %w", err)
		}
		r.entries, r.logBytes = r.entries+1, r.logBytes+int64(len(data))
		return e.apply(r.store)
	})
	if err != nil {
		return nil, errors.Join(err, r.store.Close())
	}
	return r, nil
}

// write appends an entry to the log, and then calls local to make the same change to the file.
func (r *replica) write(ctx context.Context, e entry, local func() error) error {
	var data bytes.Buffer
	err := gob.NewEncoder(&data).Encode(e)
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.failure != nil {
		return r.failure
	}
	if err == nil {
		err = r.log.Append(ctx, data.Bytes())
	}
	if err == nil {
		err = local()
	}
	r.failure, r.appended, r.entries, r.logBytes = err, time.Now(), r.entries+1, r.logBytes+int64(data.Len())
	return err
}

// commit is a daemon.Replicate. A change that only passes other shards' readings need not be logged, as reading those again does nothing.
func (r *replica) commit(ctx context.Context, change *state.Change, cursorOnly bool, local func() error) error {
	r.mu.Lock()
	recent := r.failure == nil && time.Since(r.appended) < cursorEvery
	r.mu.Unlock()
	if cursorOnly && recent {
		return local()
	}
	return r.write(ctx, entry{Change: change}, local)
}

func (r *replica) snapshotDue() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return int64(r.entries) >= max(fewestEntries, r.snapshotSize/bytesPerEntry) || r.logBytes > max(r.snapshotSize, smallestLog)
}

// snapshot stores a copy of the file in the cluster. Writes wait only while it is copied on disk.
func (r *replica) snapshot(ctx context.Context) error {
	file, err := os.Create(r.path + ".snapshot")
	if err != nil {
		return err
	}
	defer func() { _, _ = file.Close(), os.Remove(file.Name()) }() // the next one replaces it
	r.mu.Lock()
	position, entries, logBytes, size, err := r.log.Position(), r.entries, r.logBytes, int64(0), r.failure
	if err == nil {
		size, err = r.store.WriteTo(file)
	}
	r.mu.Unlock()
	if err == nil {
		err = r.log.Compact(ctx, position, io.NewSectionReader(file, 0, size))
	}
	if err != nil {
		return err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.entries, r.logBytes, r.snapshotSize = r.entries-entries, r.logBytes-logBytes, size
	return nil
}
