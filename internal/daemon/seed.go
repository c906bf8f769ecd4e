package daemon

import (
	"bytes"
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/alerts/delivery"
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
	store     *state.Store
	delivery  delivery.Settings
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
	all := &estate{config: e.Config(), snapshots: map[string][]byte{}, store: store}
	storedErr := store.Snapshots(func(s state.Snapshot) error {
		all.snapshots[s.Unit] = bytes.Clone(s.Data)
		return nil
	})
	newer, newerErr := e.Snapshots(math.MaxInt)
	for _, s := range newer {
		all.snapshots[s.Key] = s.Data
	}
	if err := errors.Join(storedErr, newerErr); err != nil {
		return nil, err
	}
	all.delivery, err = present.Delivery()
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
	store, err := state.Open(path, state.Options{History: history})
	if err != nil {
		return err
	}
	if err = store.Commit(change); err == nil {
		err = delivery.Copy(store, all.store, all.delivery, func(e *alerts.Event) bool { return all.belongs(e, s) })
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
