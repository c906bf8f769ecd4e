package engine

import (
	"slices"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
)

// Announce takes all the events of a commit, and returns those to announce. For a shard, it replaces those of the
// network with the cluster's: one incident for each topic, which is open for as long as any shard has it open.
func (e *Engine) Announce(events []alerts.Event, now time.Time) []alerts.Event {
	if e.shard == nil {
		return events
	}
	events = slices.DeleteFunc(events, e.withhold)
	raised, ended, allHeard := e.raised(), slices.Clone(e.network.Ended), true
	for _, peer := range e.shard.peers {
		if peer.Report == nil {
			allHeard = false
			continue
		}
		// Another shard's outage is from before an upgrade. Whether there is one is for the censuses to say.
		raised = append(raised, without(peer.Report.Raised, alerts.TopicSilence)...)
		ended = append(ended, without(peer.Report.Ended, alerts.TopicSilence)...)
	}
	events = e.shard.resolve(events, raised, ended, allHeard, now)
	if e.shard.role == Announcer {
		events = e.shard.open(events, raised)
	}
	e.forgetTold()
	return events
}

// withhold keeps an event of the network for the reports, until the announcer has acted on it. It reports whether it is one.
func (e *Engine) withhold(event alerts.Event) bool {
	n := &e.network
	switch {
	case !ofNetwork(&event):
		return false
	case !e.shard.raises(event.Topic):
	case event.State == alerts.Firing:
		n.Untold = append(without(n.Untold, event.Topic), event)
	default:
		n.Ended = append(without(n.Ended, event.Topic), event)
	}
	e.markUrgent(&n.entity)
	return true
}

// raises reports whether a shard has a say in a topic. All but a break in its own reading is known to a group's partitions too.
func (s *shard) raises(topic detector.Topic) bool {
	return s.role != Group || topic == alerts.TopicStream
}

// raised returns the network's incidents that are open in this shard, or that ended before they were announced.
func (e *Engine) raised() []alerts.Event {
	open := e.network.incidents.Open()
	if nameless := e.network.Senders[""]; nameless != nil {
		open = append(open, nameless.Incidents.Open()...)
	}
	open = slices.DeleteFunc(open, func(event alerts.Event) bool { return !e.shard.raises(event.Topic) })
	return append(open, e.network.Untold...)
}

// forgetTold drops the withheld events that the announcer has acted on.
func (e *Engine) forgetTold() {
	s, n := e.shard, &e.network
	announced := func(event alerts.Event) bool { return indexOf(s.announced, event.Topic) >= 0 }
	if report := s.announcer(); report != nil {
		announced = func(event alerts.Event) bool { return slices.Contains(report.Announced, event.Topic) }
	} else if s.role != Announcer {
		return
	}
	before := len(n.Untold) + len(n.Ended)
	n.Untold = slices.DeleteFunc(n.Untold, announced)
	n.Ended = slices.DeleteFunc(n.Ended, func(event alerts.Event) bool { return !announced(event) && indexOf(n.Untold, event.Topic) < 0 })
	if len(n.Untold)+len(n.Ended) < before {
		e.markUrgent(&n.entity)
	}
}

// open appends the events of the raised incidents that are new, or more severe than what was announced.
func (s *shard) open(events, raised []alerts.Event) []alerts.Event {
	severities := []detector.Severity{detector.Info, detector.Warning, detector.Critical}
	for _, event := range raised {
		if countsStations(event.Topic) {
			event.Summary += " (counted in one partition of the cluster; others may have more)"
		}
		switch i := indexOf(s.announced, event.Topic); {
		case i < 0:
			s.announced = append(s.announced, event)
		case slices.Index(severities, event.Severity) > slices.Index(severities, s.announced[i].Severity):
			event.ID, event.Onset = s.announced[i].ID, s.announced[i].Onset
			s.announced[i] = event
		default:
			continue
		}
		events = append(events, event)
	}
	return events
}

// countsStations reports whether a topic's events tell only of the stations of the shard that raised them.
func countsStations(topic detector.Topic) bool {
	return topic != alerts.TopicSilence && topic != alerts.TopicStream && topic != alerts.TopicHostClock
}

// resolve appends the ends of the announced incidents that no shard has raised, in the words of the last shard
// to end each. One has recovered only if it has in every shard.
func (s *shard) resolve(events, raised, ended []alerts.Event, allHeard bool, now time.Time) []alerts.Event {
	slices.SortStableFunc(ended, func(a, b alerts.Event) int { return b.Time.Compare(a.Time) })
	recovered := func(e alerts.Event) bool { return e.Ending == alerts.Recovered }
	ended = append(slices.DeleteFunc(slices.Clone(ended), recovered), ended...)
	s.announced = slices.DeleteFunc(s.announced, func(event alerts.Event) bool {
		if indexOf(raised, event.Topic) >= 0 || !allHeard && event.Topic != alerts.TopicSilence {
			return false
		}
		last := alerts.Event{Time: now.UTC(), Ending: alerts.Closed, Summary: "Closed, because no part of the cluster follows it any more: " + event.Summary}
		if i := indexOf(ended, event.Topic); i >= 0 {
			last = ended[i]
		}
		if event.State, event.Ending, event.Summary = alerts.Resolved, last.Ending, last.Summary; last.Time.After(event.Time) {
			event.Time = last.Time
		}
		events = append(events, event)
		return true
	})
	return events
}

// acknowledge is alerts.Incidents.Acknowledge for the announced incidents. It is the stored event that keeps the note.
func (s *shard) acknowledge(id string, note alerts.Acknowledgement) (alerts.Event, bool) {
	for i := range s.announced {
		if event := &s.announced[i]; event.ID == id {
			note.Time = note.Time.UTC()
			event.Acknowledged = &note
			return *event, true
		}
	}
	return alerts.Event{}, false
}

func indexOf(events []alerts.Event, topic detector.Topic) int {
	return slices.IndexFunc(events, func(e alerts.Event) bool { return e.Topic == topic })
}

// without returns a copy of the events that lacks those of a topic.
func without(events []alerts.Event, topic detector.Topic) []alerts.Event {
	return slices.DeleteFunc(slices.Clone(events), func(e alerts.Event) bool { return e.Topic == topic })
}
