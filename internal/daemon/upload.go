package daemon

import (
	"context"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"
)

// appendMessage stores readings that came by HTTP. It goes on while commits
// fail, since the stream keeps them until the daemon can.
func (d *Daemon) appendMessage(ctx context.Context, subject string, data []byte) (uint64, error) {
	if !d.started.Load() || d.stopping.Load() || !d.conn.IsConnected() {
		if err := d.ready(); err != nil {
			return 0, fmt.Errorf("the daemon is %w", err)
		}
	}
	js, err := jetstream.New(d.conn)
	if err != nil {
		return 0, err
	}
	ack, err := js.Publish(ctx, subject, data)
	if err != nil {
		return 0, err
	}
	return ack.Sequence, nil
}
