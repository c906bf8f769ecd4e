package cluster

import (
	"context"
	"time"

	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/daemon"
)

// shardPace is the least time between a shard's small batches, each of which costs a replicated write.
const shardPace = 200 * time.Millisecond

// pacedSource lets messages gather, unless there is a backlog.
type pacedSource struct {
	source *ingest.Source
	due    time.Time
}

// Next implements daemon.Source.
func (p *pacedSource) Next(ctx context.Context) (ingest.Batch, error) {
	select {
	case <-ctx.Done():
	case <-time.After(time.Until(p.due)):
	}
	batch, err := p.source.Next(ctx)
	if batch.Pending < daemon.SmallBatch {
		p.due = time.Now().Add(shardPace)
	}
	return batch, err
}

// Failure implements daemon.Source.
func (p *pacedSource) Failure() error { return p.source.Failure() }
