package delivery

import (
	"context"

	"github.com/nats-io/nats.go"

	"github.com/gaugewatch/gaugewatch/alerts/delivery/internal/natsout"
)

const (
	// StreamName is the JetStream stream that stores alerts.
	StreamName = natsout.StreamName
	// Subjects matches gauge.alerts.<severity>.<station or group>.
	Subjects = natsout.Subjects
)

// CreateStream creates the stream of alerts, unless it exists. An existing one is left as it is configured.
func CreateStream(ctx context.Context, conn *nats.Conn) error {
	_, err := natsout.Open(ctx, conn, "")
	return err
}
