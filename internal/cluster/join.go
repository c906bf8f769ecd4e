package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gaugewatch/gaugewatch/alerts/delivery"
	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/cluster/coord"
	"github.com/gaugewatch/gaugewatch/internal/daemon"
	"github.com/gaugewatch/gaugewatch/internal/daemon/backoff"
	"github.com/gaugewatch/gaugewatch/state"
)

const (
	defaultPartitions = 8
	// joinTimeout lets NATS servers that start with the node elect their leaders.
	joinTimeout        = 30 * time.Second
	joinAttemptTimeout = 5 * time.Second
	// alertDuplicateWindow is how long the alert stream refuses a repeat, as from a node that was paused while sending.
	alertDuplicateWindow = 24 * time.Hour
	configureEvery       = 30 * time.Second
)

// join opens the cluster's streams, and creates the cluster if this is its first node.
func (n *node) join(ctx context.Context) error {
	n.name = n.host.Name()
	limited, cancel := context.WithTimeout(ctx, joinTimeout)
	defer cancel()
	err := backoff.Retry(limited, joinAttemptTimeout, func(ctx context.Context) (err error) {
		if n.client, err = coord.Open(ctx, n.host.Conn, n.replicas()); err != nil {
			return err
		}
		if err := n.configureStreams(ctx); err != nil {
			return err
		}
		n.layout, err = n.client.Layout(ctx)
		return err
	})
	if err != nil {
		return fmt.Errorf("cannot join the cluster: %w; check that the NATS servers run JetStream, and that enough of them are up for --stream-replicas %d", err, n.replicas())
	}
	proposed := coord.Layout{Partitions: cmp.Or(n.options.Partitions, defaultPartitions)}
	if _, err = os.Stat(daemon.StatePath(n.options.DataDir)); err == nil {
		err = n.createFromState(ctx, proposed)
	} else if errors.Is(err, fs.ErrNotExist) {
		n.layout, err = n.client.CreateLayout(ctx, proposed)
	}
	if err == nil && n.options.Partitions != 0 && n.options.Partitions != n.layout.Partitions {
		return fmt.Errorf("--cluster-partitions is %d, and the cluster was founded with %d, which cannot change; leave the flag out", n.options.Partitions, n.layout.Partitions)
	}
	return err
}

// createFromState creates the cluster from what a single node has learned.
func (n *node) createFromState(ctx context.Context, proposed coord.Layout) (err error) {
	path := daemon.StatePath(n.options.DataDir)
	tooLate := fmt.Errorf("%s holds a single node's state, which only the first node of a new cluster can bring in; "+
		"move it away to join without it, or see docs/guides/cluster.md to begin the cluster again", path)
	if n.layout.Partitions != 0 {
		return tooLate
	}
	if proposed.Imported, err = n.importState(ctx, path, proposed); err != nil {
		return fmt.Errorf("cannot bring %s into the cluster: %w", path, err)
	}
	if n.layout, err = n.client.CreateLayout(ctx, proposed); err != nil {
		return err
	} else if first := coord.Partition(0); n.layout.Imported[first] != proposed.Imported[first] {
		return tooLate
	}
	kept, err := state.SetAside(path)
	n.log.Info("brought a single node's state into the cluster", "kept", kept)
	return err
}

func (n *node) replicas() int {
	if n.host.Conn.ConnectedClusterName() == "" {
		return cmp.Or(n.options.Replicas, 1)
	}
	return cmp.Or(n.options.Replicas, 3)
}

// configureStreams creates the streams that are missing, and gives all their replicas and limits.
func (n *node) configureStreams(ctx context.Context) error {
	js, err := jetstream.New(n.host.Conn)
	if err != nil {
		return err
	}
	if _, err := js.Stream(ctx, ingest.StreamName); errors.Is(err, jetstream.ErrStreamNotFound) {
		limits := n.options.Limits
		source, err := ingest.OpenSource(ctx, n.host.Conn, ingest.SourceOptions{MaxAge: limits.MaxAge, MaxBytes: limits.MaxBytes, Replicas: n.replicas()})
		if err != nil {
			return err
		}
		source.Close()
	}
	if err := n.host.ConfigureStreams(ctx); err != nil {
		return err
	}
	if err := n.host.SetReplicas(ctx, n.replicas(), append(coord.Streams(), ingest.StreamName, delivery.StreamName)...); err != nil {
		return err
	}
	return setDuplicateWindow(ctx, js)
}

func setDuplicateWindow(ctx context.Context, js jetstream.JetStream) error {
	stream, err := js.Stream(ctx, delivery.StreamName)
	if err != nil {
		return fmt.Errorf("cannot open stream %s: %w", delivery.StreamName, err)
	}
	was := stream.CachedInfo().Config
	next := was
	if next.Duplicates = min(alertDuplicateWindow, cmp.Or(was.MaxAge, alertDuplicateWindow)); next.Duplicates == was.Duplicates {
		return nil
	}
	if _, err := js.UpdateStream(ctx, next); err != nil {
		return fmt.Errorf("cannot set the duplicate window of stream %s: %w", delivery.StreamName, err)
	}
	return nil
}

// maintainStreams configures the streams from time to time, since one that was deleted comes back with a single replica.
func (n *node) maintainStreams(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(configureEvery):
		}
		if err := n.configureStreams(ctx); err != nil && ctx.Err() == nil && n.host.Ready() == nil {
			n.log.Warn("cannot check the streams' replicas and limits", "error", err)
		}
	}
}
