package daemon

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/cluster"
	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/metrics"
)

// A share is the part of the stream and of its consequences that belongs to one
// unit of a cluster. It goes by a reading's own station, since a message's subject may name another.
//
// A group's engine also runs its member series, for their maintenance and their
// progress. What those give rise to is for their partitions to announce.
type share struct {
	layout    cluster.Layout
	partition int                 // negative for a group
	group     string              // empty for a partition
	members   map[string][]string // the group's variables, by station
}

func newShare(unit cluster.Unit, layout cluster.Layout, cfg *config.Config) *share {
	s := &share{layout: layout, partition: -1, members: map[string][]string{}}
	for number := range layout.Partitions {
		if unit == cluster.Partition(number) {
			s.partition = number
			return s
		}
	}
	s.group, _ = unit.Group()
	for _, g := range s.narrow(cfg).Groups {
		for _, member := range slices.Concat(g.Targets, g.Controls) {
			station, variable, _ := strings.Cut(member, "/")
			s.members[station] = append(s.members[station], variable)
		}
	}
	return s
}

// narrow returns a config without the groups of other units. A nil share has them all.
func (s *share) narrow(cfg *config.Config) *config.Config {
	if s == nil {
		return cfg
	}
	narrowed := *cfg
	narrowed.Groups = nil
	for _, g := range cfg.Groups {
		if g.Name == s.group {
			narrowed.Groups = append(narrowed.Groups, g)
		}
	}
	return &narrowed
}

func (s *share) inPartition(station string) bool { return s.layout.PartitionOf(station) == s.partition }

// sift keeps the unit's part of a message. What cannot be decoded falls to the first partition.
func (s *share) sift(decoded []ingest.Observation, rejections []ingest.Rejection) ([]ingest.Observation, []ingest.Rejection) {
	if s.partition != 0 {
		rejections = nil
	}
	return slices.DeleteFunc(decoded, func(o ingest.Observation) bool {
		return !s.inPartition(o.Station) && !slices.Contains(s.members[o.Station], o.Variable)
	}), rejections
}

// disown takes out of a commit what another unit announces or counts.
func (s *share) disown(c *commit) {
	if s.partition < 0 {
		c.Events = slices.DeleteFunc(c.Events, func(e alerts.Event) bool { return e.Group == "" && e.Topic != alerts.TopicStream })
		maps.DeleteFunc(c.Findings, func(detector string, _ int) bool { return detector != "target_control" })
		c.Batch, c.rejections, c.grades = metrics.Batch{Events: c.Events, Findings: c.Findings, Break: c.Break}, nil, nil
	} else if s.partition > 0 {
		c.Messages = nil
	}
}

// batches are where a watcher reads.
type batches interface {
	Next(context.Context) (ingest.Batch, error)
}

// unitPace is the least time between a unit's small batches, each of which costs a replicated write.
const unitPace = 200 * time.Millisecond

// pacedSource lets messages gather, unless there is a backlog.
type pacedSource struct {
	source *ingest.Source
	due    time.Time
}

func (p *pacedSource) Next(ctx context.Context) (ingest.Batch, error) {
	select {
	case <-ctx.Done():
	case <-time.After(time.Until(p.due)):
	}
	// A request to a NATS server that has just died gets no answer, and the source would wait long for one.
	for patience := openPatience; ; patience += time.Second {
		attempt, cancel := context.WithTimeout(ctx, patience)
		batch, err := p.source.Next(attempt)
		if cancel(); errors.Is(err, context.DeadlineExceeded) && ctx.Err() == nil {
			continue
		}
		if batch.Pending < smallBatch {
			p.due = time.Now().Add(unitPace)
		}
		return batch, err
	}
}
