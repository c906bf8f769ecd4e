package simulate

import (
	"context"
	"time"

	"github.com/gaugewatch/gaugewatch/ingest"
)

// A Sink takes readings, and has stored them when Flush returns.
type Sink interface {
	Add(context.Context, ingest.Observation) error
	Flush(context.Context) error
}

// Play sends the readings up to a time, with a pause after each step unless that
// is zero. It calls begins, if not nil, as each fault begins.
func (n *Network) Play(ctx context.Context, sink Sink, until time.Time, pause time.Duration, begins func(time.Time, Fault)) error {
	var readings []ingest.Observation
	for n.now.Before(until) {
		for _, fault := range n.faults {
			if begins != nil && fault.Begins(n.now) {
				begins(n.now, fault)
			}
		}
		readings = n.Step(readings[:0])
		for _, reading := range readings {
			if err := sink.Add(ctx, reading); err != nil {
				return err
			}
		}
		if pause == 0 {
			continue
		}
		if err := sink.Flush(ctx); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pause):
		}
	}
	return sink.Flush(ctx)
}
