package daemon

import (
	"context"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"
)

// SetReplicas gives existing streams the number of copies in the options. Without one,
// it gives them at least the given number. Once the host has started it only mends a stream
// with a single copy, as one that was deleted has, or two daemons could take turns for ever.
func (h *Host) SetReplicas(ctx context.Context, least int, names ...string) error {
	js, err := jetstream.New(h.Conn)
	if err != nil {
		return err
	}
	for _, name := range names {
		stream, err := js.Stream(ctx, name)
		if errors.Is(err, jetstream.ErrStreamNotFound) {
			continue // it is about to be created, or else shows in the readiness
		} else if err != nil {
			return fmt.Errorf("cannot open stream %s: %w", name, err)
		}
		next := stream.CachedInfo().Config
		was := next.Replicas
		if next.Replicas = h.options.Replicas; next.Replicas == 0 {
			next.Replicas = max(was, least)
		}
		if next.Replicas == was || h.Started() && was > 1 {
			continue
		}
		if _, err := js.UpdateStream(ctx, next); err != nil {
			return fmt.Errorf("cannot give stream %s %d replicas: %w; check that enough NATS servers are up, or lower --stream-replicas", name, next.Replicas, err)
		}
		h.log.Info("set a stream's replicas", "stream", name, "replicas", next.Replicas)
	}
	return nil
}

// checkReplicas refuses copies that a lone NATS server cannot keep, though it may accept the setting.
func (h *Host) checkReplicas() error {
	if h.options.Replicas > 1 && h.Conn.ConnectedClusterName() == "" {
		return fmt.Errorf("--stream-replicas is %d, but the NATS server is not part of a cluster; leave the flag out, or point --nats-url at a cluster", h.options.Replicas)
	}
	return nil
}
