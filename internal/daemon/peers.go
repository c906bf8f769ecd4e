package daemon

import (
	"time"

	"github.com/gaugewatch/gaugewatch/alerts/delivery"
	"github.com/gaugewatch/gaugewatch/internal/engine"
	"github.com/gaugewatch/gaugewatch/state"
)

// reportEvery is the pace of a shard's reports while it is too far behind to check for silence.
const reportEvery = 2 * time.Second

// Peers joins a pipeline to those of a cluster's other shards, so that together they announce each incident of the network once.
type Peers interface {
	Role() engine.Role
	// Others returns what is known of each other shard, and Tell sends them a report. Neither waits.
	Others() []engine.Peer
	Tell(engine.Report)
}

// joinPeers makes a recovered engine a shard, unless peers is nil.
func joinPeers(e *engine.Engine, store *state.Store, peers Peers) error {
	if peers == nil {
		return nil
	}
	open, err := delivery.OpenIncidents(store)
	e.BecomeShard(peers.Role(), open)
	e.HearPeers(peers.Others())
	return err
}

func (p *processor) hearPeers() {
	if p.peers != nil {
		p.engine.HearPeers(p.peers.Others())
	}
}

func (p *processor) tellPeers(ticked bool) {
	if p.peers != nil && (ticked || time.Since(p.told) >= reportEvery) {
		p.peers.Tell(p.engine.Report())
		p.told = time.Now()
	}
}
