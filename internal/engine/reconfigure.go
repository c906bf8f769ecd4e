package engine

import (
	"bytes"
	"encoding"
	"fmt"
	"math"
	"reflect"
	"slices"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/internal/config"
)

// Reconfigure puts another config in force, and keeps everything learned. A
// group that is gone, or whose members changed, loses its state, and the events
// returned resolve its incidents. An unchanged config does nothing.
//
// From here on the journal is replayed under the new config, so the
// next Snapshots holds every entity that would replay it differently. Commit them
// together with the config's Bundle, before the next batch. After an error,
// discard the engine.
func (e *Engine) Reconfigure(cfg *config.Config, now time.Time) ([]alerts.Event, error) {
	if bytes.Equal(cfg.Bundle(), e.config.Bundle()) {
		return nil, nil
	}
	previous := e.config
	e.config = cfg
	for _, st := range e.stations {
		e.startGrace(st, now)
	}
	e.indexWindows()
	events, err := e.reconfigureGroups(now)
	if err != nil {
		return nil, err
	}
	events = append(events, e.reconfigureModels(now)...)
	var changed []*station
	for i, st := range e.stations {
		e.due[i] = math.MinInt64
		for _, s := range st.series {
			e.configure(s)
		}
		if slices.ContainsFunc(st.series, func(s *series) bool {
			return readDifferently(previous.For(st.name, s.variable), cfg.For(st.name, s.variable))
		}) {
			// Even a clean station is stored again: new settings may change its state.
			e.markUrgent(&st.entity)
			changed = append(changed, st)
		}
	}
	err = e.inParallel(len(changed), func(w *worker, i int) error {
		st := changed[i]
		next := e.newDetector(st.name)
		if err := w.carryOver(st.detector, next); err != nil {
			return fmt.Errorf("cannot reconfigure station %s: %w", st.name, err)
		}
		st.detector = next
		return nil
	})
	if err != nil {
		return nil, err
	}
	return reviewLimits(events, changed, now), nil
}

// readDifferently reports whether the same readings might lead to another state. It
// takes an operator's models to differ, since comparing them costs more than a snapshot.
func readDifferently(a, b config.Series) bool {
	return len(a.Models)+len(b.Models) > 0 || !reflect.DeepEqual(a, b)
}

func sameMembers(a, b []string) bool {
	return slices.Equal(slices.Sorted(slices.Values(a)), slices.Sorted(slices.Values(b)))
}

func (e *Engine) reconfigureGroups(now time.Time) ([]alerts.Event, error) {
	var groups []*group
	for _, settings := range e.config.Groups {
		g, err := newGroup(settings)
		if err != nil {
			return nil, err
		}
		if old := e.group(settings.Name); old != nil && sameMembers(old.settings.Targets, settings.Targets) && sameMembers(old.settings.Controls, settings.Controls) {
			if err := e.workers[0].carryOver(old.detector, g.detector); err != nil {
				return nil, fmt.Errorf("cannot reconfigure group %s: %w", settings.Name, err)
			}
			old.settings, old.detector = settings, g.detector
			g = old
		}
		e.removed = slices.DeleteFunc(e.removed, func(key string) bool { return key == g.key })
		e.markUrgent(&g.entity)
		groups = append(groups, g)
	}

	var events []alerts.Event
	previous := e.groups
	e.setGroups(groups)
	for _, old := range previous {
		reason := "its members were changed in the config"
		switch e.group(old.settings.Name) {
		case old:
			continue
		case nil:
			reason = "it was removed from the config"
			e.removed = append(e.removed, old.key)
		}
		events = append(events, old.incidents.Withdraw(now, reason)...)
		e.discard(&old.entity)
	}
	return events, nil
}

// carryOver moves what a detector has learned into one with other settings.
func (w *worker) carryOver(from encoding.BinaryAppender, to encoding.BinaryUnmarshaler) (err error) {
	if w.scratch, err = from.AppendBinary(w.scratch[:0]); err != nil {
		return err
	}
	return to.UnmarshalBinary(w.scratch)
}
