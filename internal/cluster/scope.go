package cluster

import (
	"maps"
	"slices"
	"strings"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/cluster/coord"
	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/metrics"
)

// A scope is the daemon.Scope of one shard: the part of the stream and of its consequences
// that belongs to it. It goes by a reading's own station, since a message's subject may name another.
//
// A group's engine also runs its member series, for their maintenance and their
// progress. What those give rise to is for their partitions to announce.
type scope struct {
	layout    coord.Layout
	partition int                 // negative for a group
	group     string              // empty for a partition
	members   map[string][]string // the group's variables, by station
}

func newScope(shard coord.Shard, layout coord.Layout, cfg *config.Config) *scope {
	s := &scope{layout: layout, partition: -1, members: map[string][]string{}}
	for number := range layout.Partitions {
		if shard == coord.Partition(number) {
			s.partition = number
			return s
		}
	}
	s.group, _ = shard.Group()
	for _, g := range s.Config(cfg).Groups {
		for _, member := range slices.Concat(g.Targets, g.Controls) {
			station, variable, _ := strings.Cut(member, "/")
			s.members[station] = append(s.members[station], variable)
		}
	}
	return s
}

// Config returns a config without the groups of other shards.
func (s *scope) Config(cfg *config.Config) *config.Config {
	narrowed := *cfg
	narrowed.Groups = nil
	for _, g := range cfg.Groups {
		if g.Name == s.group {
			narrowed.Groups = append(narrowed.Groups, g)
		}
	}
	// Every shard lists its windows, so each keeps only those that it needs.
	narrowed.Maintenance = nil
	for _, w := range cfg.Maintenance {
		if s.inPartition(w.Station) || s.members[w.Station] != nil {
			narrowed.Maintenance = append(narrowed.Maintenance, w)
		}
	}
	return &narrowed
}

func (s *scope) isGroup() bool { return s.partition < 0 }

func (s *scope) inPartition(station string) bool { return s.layout.PartitionOf(station) == s.partition }

// Readings keeps the shard's part of a message. What names no station falls to the first partition.
func (s *scope) Readings(decoded []ingest.Observation, rejections []ingest.Rejection) ([]ingest.Observation, []ingest.Rejection) {
	rejections = slices.DeleteFunc(rejections, func(r ingest.Rejection) bool {
		return r.Station == "" && s.partition != 0 || r.Station != "" && !s.inPartition(r.Station)
	})
	return slices.DeleteFunc(decoded, func(o ingest.Observation) bool {
		return !s.inPartition(o.Station) && !slices.Contains(s.members[o.Station], o.Variable)
	}), rejections
}

// Results takes out of a batch what another shard announces or counts.
func (s *scope) Results(batch *metrics.Batch) (publishNotices bool) {
	if s.partition != 0 {
		// The first partition times every message. The others time the last of each batch, to show that they keep up.
		batch.Messages = batch.Messages[max(0, len(batch.Messages)-1):]
	}
	if s.isGroup() {
		events := slices.DeleteFunc(batch.Events, func(e alerts.Event) bool { return e.Group == "" && e.Topic != alerts.TopicStream })
		maps.DeleteFunc(batch.Findings, func(detector string, _ int) bool { return detector != "target_control" })
		*batch = metrics.Batch{Messages: batch.Messages, Events: events, Findings: batch.Findings, Break: batch.Break}
		return false
	}
	return true
}
