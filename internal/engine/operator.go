package engine

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
)

// An operator's change that fails changes nothing, and its error matches one of these.
// One that succeeds is in the next Snapshots, since the journal does not hold it.
var (
	ErrUnknown = errors.New("not found")
	ErrRefused = errors.New("refused")
)

// A changeError matches its kind without repeating it.
type changeError struct {
	kind error
	text string
}

func (e changeError) Error() string { return e.text }
func (e changeError) Unwrap() error { return e.kind }

func failure(kind error, format string, args ...any) error {
	return changeError{kind, fmt.Sprintf(format, args...)}
}

// Acknowledge notes who is dealing with an open incident. Store the event that
// it returns as the incident's latest, and deliver it nowhere.
func (e *Engine) Acknowledge(id string, note alerts.Acknowledgement) (alerts.Event, error) {
	var entities []*entity
	if e.shard == nil {
		entities = append(entities, &e.network.entity)
	} else if event, ok := e.shard.acknowledge(id, note); ok {
		return event, nil
	}
	for _, st := range e.stations {
		entities = append(entities, &st.entity)
	}
	for _, g := range e.groups {
		entities = append(entities, &g.entity)
	}
	for _, w := range e.models.all {
		entities = append(entities, &w.entity)
	}
	for _, ent := range entities {
		if event, ok := ent.incidents.Acknowledge(id, note); ok {
			e.markUrgent(ent)
			return event, nil
		}
	}
	for _, s := range e.network.Senders {
		if event, ok := s.Incidents.Acknowledge(id, note); ok {
			e.markUrgent(&e.network.entity)
			return event, nil
		}
	}
	return alerts.Event{}, failure(ErrUnknown, "no open alert has the id %.60q; it may have been resolved", id)
}

// Accept takes the present behaviour of a series as normal, or of all the
// station's if variable is empty, and returns the events that resolve their
// incidents. Groups are left alone: theirs may be about more than this series.
func (e *Engine) Accept(station, variable, by string, now time.Time) ([]alerts.Event, error) {
	st, err := e.knownStation(station)
	if err != nil {
		return nil, err
	}
	if variable != "" && e.find(station, variable) == nil {
		return nil, failure(ErrUnknown, "station %q has no variable %.60q; names are case-sensitive", station, variable)
	}
	var out detector.Output
	st.detector.Accept(variable, now, &out)
	e.markUrgent(&st.entity)
	return st.decide(nil, out.Decisions, acceptedBy(by)), nil
}

// AcceptGroup takes a group's present relation to its controls as normal.
func (e *Engine) AcceptGroup(name, by string, now time.Time) ([]alerts.Event, error) {
	g := e.group(name)
	if g == nil {
		return nil, failure(ErrUnknown, "the config has no group %.60q", name)
	}
	return e.acceptGroup(nil, g, acceptedBy(by), now), nil
}

func acceptedBy(by string) string { return by + " accepted the new level" }

func (e *Engine) acceptGroup(events []alerts.Event, g *group, reason string, now time.Time) []alerts.Event {
	var out detector.Output
	g.detector.Accept(now, &out)
	e.markUrgent(&g.entity)
	return g.decide(events, out.Decisions, reason)
}

// Retire forgets a station, and returns the events that resolve its incidents
// and those of groups that it leaves without targets. A later reading starts it afresh.
func (e *Engine) Retire(station, by string, now time.Time) ([]alerts.Event, error) {
	st, err := e.knownStation(station)
	if err != nil {
		return nil, err
	}
	e.removeStation(st)
	why := by + " retired the station"
	events := append(st.incidents.Withdraw(now, why), e.forgetSender(st.name, now, why)...)
	for _, g := range groupsTargeting(st.series) {
		if !e.hasTargets(g) {
			reason := by + " retired its last target"
			events = append(e.acceptGroup(events, g, reason, now), g.incidents.Withdraw(now, reason)...)
		}
	}

	// The journal may still hold its readings. Recover leaves them out, so its groups must not need them.
	for _, s := range st.series {
		for _, g := range s.groups {
			e.markUrgent(&g.entity)
		}
	}
	n, oldest := &e.network, e.JournalStart()
	if n.Retired == nil {
		n.Retired = map[string]uint64{}
	}
	maps.DeleteFunc(n.Retired, func(_ string, seq uint64) bool { return seq < oldest })
	n.Retired[st.name] = e.seq
	e.markUrgent(&n.entity)
	return events, nil
}

func (e *Engine) knownStation(name string) (*station, error) {
	if st := e.stationsBy[name]; st != nil {
		return st, nil
	}
	return nil, failure(ErrUnknown, "no station is called %.60q; names are case-sensitive", name)
}

func groupsTargeting(members []*series) (groups []*group) {
	for _, s := range members {
		for _, g := range s.groups {
			if slices.Contains(g.settings.Targets, s.name()) && !slices.Contains(groups, g) {
				groups = append(groups, g)
			}
		}
	}
	return groups
}

// hasTargets reports whether any of a group's targets is a known series.
func (e *Engine) hasTargets(g *group) bool {
	return slices.ContainsFunc(g.settings.Targets, func(target string) bool {
		name := splitName(target)
		return e.find(name.station, name.variable) != nil
	})
}
