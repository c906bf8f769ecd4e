package cluster

import (
	"bytes"
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/alerts/delivery"
	"github.com/gaugewatch/gaugewatch/internal/cluster/coord"
	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/daemon"
	"github.com/gaugewatch/gaugewatch/internal/engine"
	"github.com/gaugewatch/gaugewatch/state"
)

// A singleState is a single node's state, ready to be divided among shards.
type singleState struct {
	config    *config.Config
	cursor    []byte
	snapshots map[string][]byte // with the journal applied
	store     *state.Store
	delivery  delivery.Settings
}

// importState divides a state file, which it leaves as it is, into a snapshot for each shard.
func (n *node) importState(ctx context.Context, path string, layout coord.Layout) (map[coord.Shard]string, error) {
	store, err := state.Open(path, state.Options{ReadOnly: true})
	if err != nil {
		return nil, err
	}
	defer func() { _ = store.Close() }() // only read
	all, err := readSingleState(store, n.config)
	if err != nil {
		return nil, err
	}
	if all.cursor, err = n.importCursor(ctx, store); err != nil {
		return nil, err
	}
	imported := map[coord.Shard]string{}
	for number := range layout.Partitions {
		imported[coord.Partition(number)] = ""
	}
	for _, g := range all.config.Groups {
		imported[coord.Group(g.Name)] = ""
	}
	for shard := range imported {
		part := filepath.Join(n.shardsFolder(), "import.db")
		if err := all.write(part, newScope(shard, layout, all.config), n.options.Limits.History); err != nil {
			return nil, err
		}
		file, err := os.Open(part)
		if err != nil {
			return nil, err
		}
		imported[shard], err = n.client.Upload(ctx, shard, 0, file)
		if err := errors.Join(err, file.Close(), os.Remove(part)); err != nil {
			return nil, err
		}
	}
	return imported, nil
}

// importCursor returns the stored cursor if it is for the cluster's stream. Another stream is read from its start.
func (n *node) importCursor(ctx context.Context, store *state.Store) ([]byte, error) {
	cursor, err := daemon.LoadCursor(store)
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
	return store.Cursor()
}

func readSingleState(store *state.Store, present *config.Config) (*singleState, error) {
	e, err := daemon.LoadEngine(store)
	if err != nil {
		return nil, err
	}
	all := &singleState{config: e.Config(), snapshots: map[string][]byte{}, store: store}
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

// write makes a state file of one shard's part.
func (all *singleState) write(path string, s *scope, history int) (err error) {
	change := state.Change{Cursor: all.cursor, Config: all.config.Bundle()}
	for key, data := range all.snapshots {
		station, isStation := engine.StationOfKey(key)
		group, isGroup := engine.GroupOfKey(key)
		// The network's snapshot goes to every shard, for its maintenance windows.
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
func (all *singleState) belongs(e *alerts.Event, s *scope) bool {
	switch {
	case e.Group == "" && e.Station != "":
		return s.inPartition(e.Station)
	case e.Group != "" && len((&scope{group: e.Group}).Config(all.config).Groups) > 0:
		return e.Group == s.group
	}
	return s.partition == 0
}
