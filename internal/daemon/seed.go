package daemon

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/internal/cluster"
	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/engine"
	"github.com/gaugewatch/gaugewatch/state"
)

// An estate is a single node's state, ready to be divided among units.
type estate struct {
	config    *config.Config
	cursor    []byte
	snapshots map[string][]byte // with the journal applied
	incidents []state.Record    // oldest first
	held      map[string]bool
	outbox    []state.Record
	waiting   map[string]int // by destination: how many of the outbox's last messages
}

// seed divides a state file, which it leaves as it is, into a snapshot for each unit.
func (n *node) seed(ctx context.Context, path string, layout cluster.Layout) (map[cluster.Unit]string, error) {
	store, err := state.Open(path, state.Options{ReadOnly: true})
	if err != nil {
		return nil, err
	}
	defer func() { _ = store.Close() }() // only read
	all, err := readEstate(store, n.config)
	if err != nil {
		return nil, err
	}
	if all.cursor, err = n.carryCursor(ctx, store); err != nil {
		return nil, err
	}
	seeds := map[cluster.Unit]string{}
	for number := range layout.Partitions {
		seeds[cluster.Partition(number)] = ""
	}
	for _, g := range all.config.Groups {
		seeds[cluster.Group(g.Name)] = ""
	}
	for unit := range seeds {
		part := filepath.Join(n.unitsFolder(), "seed.db")
		if err := all.write(part, newShare(unit, layout, all.config), n.options.Limits.History); err != nil {
			return nil, err
		}
		file, err := os.Open(part)
		if err != nil {
			return nil, err
		}
		seeds[unit], err = n.cluster.Upload(ctx, unit, 0, file)
		if err := errors.Join(err, file.Close(), os.Remove(part)); err != nil {
			return nil, err
		}
	}
	return seeds, nil
}

// carryCursor returns the stored cursor if it is for the cluster's stream. Another stream is read from its start.
func (n *node) carryCursor(ctx context.Context, store *state.Store) ([]byte, error) {
	cursor, err := loadCursor(store)
	if err != nil {
		return nil, err
	}
	stream, err := n.describeStream(ctx)
	if err != nil {
		return nil, err
	}
	if !stream.Created.Equal(cursor.StreamCreated) {
		n.log.Warn("the state was learned from another stream; readings that it had yet to take from there stay behind", "last_taken", cursor.Stored)
		return nil, nil
	}
	return encodeCursor(cursor)
}

func readEstate(store *state.Store, present *config.Config) (*estate, error) {
	e, _, err := recoverEngine(store, nil)
	if err != nil {
		return nil, err
	}
	all := &estate{config: e.Config(), snapshots: map[string][]byte{}, waiting: map[string]int{}}
	storedErr := store.Snapshots(func(s state.Snapshot) error {
		all.snapshots[s.Unit] = bytes.Clone(s.Data)
		return nil
	})
	newer, newerErr := e.Snapshots(math.MaxInt)
	for _, s := range newer {
		all.snapshots[s.Key] = s.Data
	}
	var heldErr error
	_, all.held, heldErr = loadOpen(store)
	all.incidents, err = store.Incidents(state.IncidentQuery{Resolved: true})
	slices.Reverse(all.incidents)
	if err := errors.Join(storedErr, newerErr, heldErr, err); err != nil {
		return nil, err
	}
	targets, err := new(router).targets(present)
	for _, t := range targets {
		// Any other failure means a destination that is new, and has nothing waiting.
		records, _, err := store.Undelivered(t.name, math.MaxInt)
		if errors.Is(err, state.ErrDamaged) {
			return nil, err
		}
		if all.waiting[t.name] = len(records); len(records) > len(all.outbox) {
			all.outbox = records
		}
	}
	return all, err
}

// write makes a state file of one unit's part.
func (all *estate) write(path string, s *share, history int) (err error) {
	change := state.Change{Cursor: all.cursor, Config: all.config.Bundle()}
	for key, data := range all.snapshots {
		station, isStation := engine.StationOfKey(key)
		group, isGroup := engine.GroupOfKey(key)
		// The network's snapshot goes to every unit, for its maintenance windows.
		if isStation && (s.inPartition(station) || s.members[station] != nil) || isGroup && group == s.group || !isStation && !isGroup {
			change.Snapshots = append(change.Snapshots, state.Snapshot{Unit: key, Data: data})
		}
	}
	incidents, err := decodeEvents(all.incidents)
	if err != nil {
		return err
	}
	held := storedHeld{Version: heldVersion}
	for i := range incidents {
		if e := &incidents[i]; all.belongs(e, s) {
			change.Incidents = append(change.Incidents, state.Incident{ID: e.ID, Open: e.State == alerts.Firing, Event: all.incidents[i].Data})
			if all.held[e.ID] {
				held.IDs = append(held.IDs, e.ID)
			}
		}
	}
	if change.Held, err = json.Marshal(held); err != nil {
		return err
	}
	delivered := map[string]uint64{}
	for i, record := range all.outbox {
		p, err := decodeParcel(record)
		if err != nil {
			return err
		} else if !all.belongs(&p.Event, s) {
			continue
		}
		change.Outbox = append(change.Outbox, record.Data)
		for name, waiting := range all.waiting {
			if i < len(all.outbox)-waiting {
				delivered[name]++
			}
		}
	}
	store, err := state.Open(path, state.Options{History: history, Destinations: slices.Collect(maps.Keys(all.waiting))})
	if err != nil {
		return err
	}
	err = store.Commit(change)
	for name, position := range delivered {
		err = errors.Join(err, store.Delivered(name, position))
	}
	return errors.Join(err, store.Close())
}

// belongs gives the first partition the events of the network, and of groups that are gone.
func (all *estate) belongs(e *alerts.Event, s *share) bool {
	switch {
	case e.Group == "" && e.Station != "":
		return s.inPartition(e.Station)
	case e.Group != "" && len((&share{group: e.Group}).narrow(all.config).Groups) > 0:
		return e.Group == s.group
	}
	return s.partition == 0
}
