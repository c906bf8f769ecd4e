package cluster

import (
	"context"
	"errors"
	"time"
)

// noteTimeout is how long a delivery queue waits for its progress to be logged.
const noteTimeout = 10 * time.Second

var (
	errLapsed  = errors.New("the shard's lease has not been renewed in time")
	errUnnoted = errors.New("the cluster's log has yet to take the destination's progress")
)

// checkLease keeps a former owner from sending alerts, which NATS cannot do.
//
// An owner that is cut off from NATS goes on. Most likely all nodes are, and an Alertmanager that restarts
// would forget every open incident. If another has taken over, some alerts fire for too long instead.
func (o *ownership) checkLease() error {
	if !o.lease.Held() && !o.lease.CutOff() {
		return errLapsed
	}
	return nil
}

// logProgress writes a destination's progress. A write cannot be given up, and waits for as long as
// NATS is away. So it goes on alone after a while, and the queue is free to send its open incidents again.
func (o *ownership) logProgress(ctx context.Context, e entry) error {
	timeout, written := time.After(noteTimeout), make(chan error, 1)
	select {
	case o.noting <- struct{}{}:
	case <-timeout:
		return errUnnoted
	}
	go func() {
		written <- o.handOverIfFailed(o.replica.write(ctx, e, func() error { return e.apply(o.replica.store) }))
		<-o.noting
	}()
	select {
	case err := <-written:
		return err
	case <-timeout:
		return errUnnoted
	}
}
