package engine

import (
	"slices"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
)

// In a cluster each engine has only a shard of the network, so none can say alone that an
// incident of the whole network has begun or is over. They send each other reports, and one
// of them announces. Its caller does this:
//
//	start:  BecomeShard, before Reconfigure
//	loop:   HearPeers, Process and Tick, Announce, commit; send Report to the others

// A Role is what an engine does in a cluster.
type Role uint8

// The roles.
const (
	Announcer Role = iota + 1 // the one partition that also announces the network's incidents
	Partition
	Group // its stations are watched by their partitions
)

// A Report is what a shard tells the others. It passes between nodes as JSON.
type Report struct {
	// Asking says that the shard needs the partitions' censuses. Without a need, none is taken.
	Asking bool    `json:"asking,omitempty"`
	Census *Census `json:"census,omitempty"`
	// Raised has the network's incidents as the shard has raised them, and Ended the last events of those that it has ended.
	Raised []alerts.Event `json:"raised,omitempty"`
	Ended  []alerts.Event `json:"ended,omitempty"`
	// These count only from the announcer.
	Announced []detector.Topic `json:"announced,omitempty"`
	Outage    outage           `json:"outage,omitzero"`
}

// A Peer is another shard.
type Peer struct {
	Role Role
	// Report is its latest, or nil. It is only read.
	Report *Report
	// Age is the time since that came or, without one, for which it has been awaited.
	Age time.Duration
}

// shard is what an engine in a cluster keeps besides the network's state. It is not stored.
type shard struct {
	role  Role
	peers []Peer
	// announced has the network's open incidents, as this shard has announced them. Only
	// the announcer opens one, but the others may have some from before an upgrade.
	announced []alerts.Event
	asked     int64   // since when it has needed the censuses, or zero
	census    *Census // for the next report
}

func ofNetwork(e *alerts.Event) bool { return e.Station == "" && e.Group == "" }

// BecomeShard gives the engine a role in a cluster. Open has the incidents that are stored as open.
func (e *Engine) BecomeShard(role Role, open []alerts.Event) {
	e.shard = &shard{role: role, announced: slices.DeleteFunc(slices.Clone(open), func(e alerts.Event) bool { return !ofNetwork(&e) })}
}

// HearPeers gives a shard what is known of all the others.
func (e *Engine) HearPeers(peers []Peer) { e.shard.peers = peers }

// Report returns what a shard tells the others. It has a census only if a Tick has taken one since the last call.
func (e *Engine) Report() Report {
	s, n := e.shard, &e.network
	r := Report{Asking: s.asked != 0, Census: s.census, Raised: e.raised(), Ended: slices.Clone(n.Ended), Outage: n.outage}
	for i := range s.announced {
		r.Announced = append(r.Announced, s.announced[i].Topic)
	}
	s.census = nil
	return r
}

// announcer returns the latest report of the announcer, if that is another shard and has been heard.
func (s *shard) announcer() *Report {
	for _, peer := range s.peers {
		if peer.Role == Announcer {
			return peer.Report
		}
	}
	return nil
}

// Unsaved reports whether the next Snapshots has something that must be stored.
func (e *Engine) Unsaved() bool { return len(e.urgent) > 0 }
