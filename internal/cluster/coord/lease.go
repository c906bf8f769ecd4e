package coord

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// heldFor is how long an owner acts on a renewal. It ends well before another may take over.
const heldFor = LeaseFor - time.Second

// cutOffAfter is the number of failures in a row that show NATS to be out of reach. A node that was paused has fewer while it reconnects.
const cutOffAfter = 4

// A record is a shard's entry in the bucket.
type record struct {
	Shard Shard  `json:"unit"`
	Owner string `json:"owner,omitempty"`
	Epoch uint64 `json:"epoch"` // rises with each acquisition
	Ended bool   `json:"ended,omitempty"`
	// Snapshot names an object that includes the log up to the sequence Includes.
	Snapshot string `json:"snapshot,omitempty"`
	Includes uint64 `json:"includes,omitempty"`

	revision uint64
}

// A Lease is the right to work on a shard.
type Lease struct {
	client  *Client
	shard   Shard
	epoch   uint64
	renewed atomic.Pointer[time.Time] // when the last successful renewal began; nil once it is lost
	failed  atomic.Int64              // renewals since then

	mu     sync.Mutex
	record record
}

// Acquire takes a shard, and fails if its record has changed since the view.
func (c *Client) Acquire(ctx context.Context, v *View, shard Shard, layout Layout) (*Lease, error) {
	r, known := v.records[shard]
	if !known {
		r = record{Shard: shard, Snapshot: layout.Imported[shard]}
	}
	r.Owner, r.Epoch, r.Ended = c.ID, r.Epoch+1, false
	began := time.Now()
	var err error
	if r.revision, err = c.put(ctx, shardPrefix+shard.token(), r, r.revision); err != nil {
		return nil, err
	}
	l := &Lease{client: c, shard: shard, epoch: r.Epoch, record: r}
	l.renewed.Store(&began)
	return l, nil
}

// Held reports whether no other node can have taken the shard yet. It is for
// what NATS cannot fence. The wall clock counts too, as it runs while a machine sleeps.
func (l *Lease) Held() bool {
	renewed := l.renewed.Load()
	return renewed != nil && time.Since(*renewed) < heldFor && time.Since(renewed.Round(0)) < heldFor
}

// CutOff reports whether NATS has not been answering renewals, so that it is unknown whether another node has the shard.
func (l *Lease) CutOff() bool { return l.renewed.Load() != nil && l.failed.Load() >= cutOffAfter }

// Renew renews the lease until ctx ends or it is lost. One that lapsed and was not taken is held again.
func (l *Lease) Renew(ctx context.Context) error {
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(RenewEvery):
		}
		switch err := l.update(ctx, func(*record) {}); {
		case errors.Is(err, ErrLost):
			return err
		case err != nil:
			l.failed.Add(1)
		default:
			l.failed.Store(0)
		}
	}
}

// Release lets another node take the shard at once. An ended one needs no owner.
func (l *Lease) Release(ctx context.Context, ended bool) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	// If this fails, the lease lapses.
	_ = retry(ctx, func() error { return l.update(ctx, func(r *record) { r.Owner, r.Ended = "", ended }) })
	l.renewed.Store(nil)
}

func (l *Lease) update(ctx context.Context, change func(*record)) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.renewed.Load() == nil {
		return ErrLost
	}
	key, next, began := shardPrefix+l.shard.token(), l.record, time.Now()
	change(&next)
	var err error
	if next.revision, err = l.client.put(ctx, key, next, next.revision); err == nil {
		l.record = next
		l.renewed.Store(&began)
		return nil
	}
	// The write, or an earlier one, may have been stored without an answer.
	var stored record
	var getErr error
	switch stored.revision, getErr = l.client.get(ctx, key, &stored); {
	case getErr != nil && !errors.Is(getErr, jetstream.ErrKeyNotFound):
	case getErr == nil && stored.revision < l.record.revision: // a former leader answered
	case stored.Epoch == l.epoch && stored.Owner == l.client.ID:
		l.record = stored
	default:
		l.renewed.Store(nil)
		return ErrLost
	}
	return err
}
