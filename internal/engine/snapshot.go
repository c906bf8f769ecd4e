package engine

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// snapshotFormat 1 is the format, the latest batch that the entity includes and
// its incidents; for a station, its series' arrivals; then the detector's state.
// Format 2 adds bits to the arrivals, and the network, whose state is JSON.
// Format 3 adds to the arrivals a count of readings, an outage's times, and what shows a wrong clock.
const snapshotFormat = 3

// A Snapshot is everything about one station, one group, one model or the network. It replaces the one stored under the same key.
type Snapshot struct {
	Key  string
	Data []byte // nil when the entity is gone, and its snapshot is to be deleted
}

// Snapshots returns what to store in the next commit, and takes it as stored.
//
// First come the entities that were changed by anything but a reading, whatever
// their size, since the journal cannot rebuild them. Then come those that the
// journal is ahead of, oldest first, until the total reaches about budget
// bytes. So a budget of 0 gives only what must be stored, and math.MaxInt
// leaves no need for any journal. The caller owns the bytes.
func (e *Engine) Snapshots(budget int) ([]Snapshot, error) {
	var snapshots []Snapshot
	for _, key := range e.removed {
		snapshots = append(snapshots, Snapshot{Key: key})
	}
	e.removed = nil
	e.saveSenders(budget)
	for entities := e.takeDue(budget); len(entities) > 0; entities = e.takeDue(budget) {
		round := make([]Snapshot, len(entities))
		err := e.inParallel(len(entities), func(w *worker, i int) (err error) {
			round[i].Key = entities[i].key
			if round[i].Data, err = w.encode(entities[i], e.seq); err != nil {
				return fmt.Errorf("cannot write the snapshot of %s: %w", entities[i].key, err)
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
		for _, ent := range entities {
			budget -= ent.size
		}
		snapshots = append(snapshots, round...)
	}
	return snapshots, nil
}

// usualSize is the snapshot of a station with five series.
const usualSize = 64 << 10

// takeDue marks as clean, and returns, the urgent entities and those that the
// budget allows even if they have grown. Snapshots asks again with what is left.
func (e *Engine) takeDue(budget int) (entities []*entity) {
	for len(e.urgent) > 0 || budget > 0 && e.dirty.oldest != nil {
		ent := e.dirty.oldest
		if len(e.urgent) > 0 {
			ent, e.urgent = e.urgent[0], e.urgent[1:]
		}
		e.markClean(ent)
		entities, budget = append(entities, ent), budget-max(2*ent.size, usualSize)
	}
	return entities
}

// JournalStart returns the number of the oldest batch whose journal record is
// still needed, once what Snapshots has returned is stored.
func (e *Engine) JournalStart() uint64 {
	if oldest := e.dirty.oldest; oldest != nil {
		return oldest.dirtySince
	}
	return e.seq + 1
}

func (e *Engine) markUrgent(ent *entity) {
	if !ent.urgent {
		ent.urgent = true
		e.urgent = append(e.urgent, ent)
	}
}

func (e *Engine) markClean(ent *entity) {
	if ent.dirty {
		e.dirty.remove(ent)
	}
	ent.urgent = false
}

// discard keeps an entity that is gone from being stored again.
func (e *Engine) discard(ent *entity) {
	if ent.urgent {
		e.urgent = slices.DeleteFunc(e.urgent, func(other *entity) bool { return other == ent })
	}
	e.markClean(ent)
}

func (w *worker) encode(ent *entity, seq uint64) ([]byte, error) {
	incidents, err := ent.incidents.AppendBinary(nil)
	if err != nil {
		return nil, err
	}
	// The entity is up to date with every batch so far, including those that had nothing for it.
	data := binary.AppendUvarint(binary.AppendUvarint(w.scratch[:0], snapshotFormat), seq)
	w.scratch, err = ent.appendState(appendString(data, string(incidents)))
	ent.size = len(w.scratch)
	return bytes.Clone(w.scratch), err
}

func (st *station) appendBinary(dst []byte) ([]byte, error) {
	dst = binary.AppendUvarint(dst, uint64(len(st.series)))
	for _, s := range st.series {
		dst = s.arrivals.append(appendString(dst, s.variable))
	}
	return st.detector.AppendBinary(dst)
}

const (
	bitSeen = 1 << iota
	bitStale
	bitWithStation
	bitGraceFrom // the time follows the intervals
	bitFurthest  // the time follows that; without it, it is that of the latest accepted reading
	bitMaintained
	bitUsed   // the count follows
	bitGap    // two times follow
	bitDating // its fields follow those
)

func (a *arrivals) append(dst []byte) []byte {
	bits := bitIf(a.seen, bitSeen) | bitIf(a.stale, bitStale) | bitIf(a.withStation, bitWithStation) | bitIf(a.graceFrom != 0, bitGraceFrom) |
		bitIf(a.furthest != a.time, bitFurthest) | bitIf(a.maintained, bitMaintained) | bitIf(a.used != 0, bitUsed) | bitIf(a.gap != gap{}, bitGap) | bitIf(a.dating != nil, bitDating)
	dst = binary.AppendVarint(binary.AppendVarint(binary.AppendUvarint(dst, bits), a.time), a.stored)
	for i := range a.steps {
		dst = binary.AppendVarint(binary.AppendVarint(dst, a.steps[i]), a.uploads[i])
	}
	if a.graceFrom != 0 {
		dst = binary.AppendVarint(dst, a.graceFrom)
	}
	if a.furthest != a.time {
		dst = binary.AppendVarint(dst, a.furthest)
	}
	return a.appendDates(dst)
}

func (a *arrivals) read(d *decoder) {
	bits := d.uvarint()
	a.seen, a.stale, a.time, a.stored = bits&bitSeen != 0, bits&bitStale != 0, d.varint(), d.varint()
	for i := range a.steps {
		a.steps[i], a.uploads[i] = d.varint(), d.varint()
	}
	a.withStation = bits&bitWithStation != 0
	if bits&bitGraceFrom != 0 {
		a.graceFrom = d.varint()
	}
	a.routed, a.furthest, a.maintained = a.seen, a.time, bits&bitMaintained != 0
	if bits&bitFurthest != 0 {
		a.furthest = d.varint()
	}
	a.readDates(d, bits)
}

// Restore loads snapshots, several at a time, into an engine that has processed
// nothing and has the config that they were stored with. It keeps no reference to
// the bytes. Snapshots may come in any order. After an error, discard the engine.
func (e *Engine) Restore(snapshots ...Snapshot) error {
	failed := func(i int, err error) error {
		return fmt.Errorf("cannot read the snapshot of %s: %w", snapshots[i].Key, err)
	}
	remaining := make([]func() error, len(snapshots))
	for i, s := range snapshots {
		var err error
		if remaining[i], err = e.restore(s.Key, &decoder{data: s.Data}); err != nil {
			return failed(i, err)
		}
	}
	return e.inParallel(len(snapshots), func(_ *worker, i int) error {
		if err := remaining[i](); err != nil {
			return failed(i, err)
		}
		return nil
	})
}

// restore enters an entity in the engine. It returns the rest of the work, which touches that entity alone.
func (e *Engine) restore(key string, d *decoder) (remaining func() error, err error) {
	size := len(d.data)
	d.format(snapshotFormat)
	applied, incidents := d.uvarint(), d.bytes()
	if d.err != nil {
		return nil, d.err
	}
	var ent *entity
	load := func([]byte) error { return nil }
	if name, ok := strings.CutPrefix(key, stationPrefix); ok {
		st := e.newStation(name)
		ent, load, err = &st.entity, st.detector.UnmarshalBinary, e.restoreStation(st, d)
	} else if key == networkKey {
		ent, err = &e.network.entity, e.restoreNetwork(d.data)
	} else if w := e.models.yielding[splitName(strings.TrimPrefix(key, watershedPrefix))]; w != nil && w.key == key {
		ent, load = &w.entity, w.load
	} else if g := e.group(strings.TrimPrefix(key, groupPrefix)); g != nil && g.key == key {
		ent, load = &g.entity, g.detector.UnmarshalBinary
	} else {
		err = errors.New("the config has no such group or model")
	}
	if err != nil {
		return nil, err
	}
	ent.applied, ent.size, e.seq = applied, size, max(e.seq, applied)
	return func() error { return cmp.Or(load(d.data), ent.incidents.UnmarshalBinary(incidents)) }, nil
}

func (e *Engine) restoreStation(st *station, d *decoder) error {
	if e.stationsBy[st.name] != nil {
		return errors.New("the station is already loaded")
	}
	e.addStation(st)
	for n := d.uvarint(); n > 0 && d.err == nil; n-- {
		a := &e.addSeries(st.name, d.string()).arrivals
		a.read(d)
		st.silent = st.silent || a.withStation
	}
	return d.err
}
