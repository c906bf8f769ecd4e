package engine

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// snapshotFormat 1 is the format, the latest batch that the unit includes and
// its incidents; for a station, its series' arrivals; then the detector's state.
// Format 2 adds bits to the arrivals, and the network, whose state is JSON.
const snapshotFormat = 2

// A Snapshot is everything about one station, one group or the network. It replaces the one stored under the same key.
type Snapshot struct {
	Key  string
	Data []byte // nil when the unit is gone, and its snapshot is to be deleted
}

// Snapshots returns what to store in the next commit, and takes it as stored.
//
// First come the units that were changed by anything but a reading, whatever
// their size, since the journal cannot rebuild them. Then come those that the
// journal is ahead of, oldest first, for as long as the total is under budget
// bytes. So a budget of 0 gives only what must be stored, and math.MaxInt
// leaves no need for any journal. The caller owns the bytes.
func (e *Engine) Snapshots(budget int) ([]Snapshot, error) {
	var snapshots []Snapshot
	for _, key := range e.removed {
		snapshots = append(snapshots, Snapshot{Key: key})
	}
	e.removed = nil
	for len(e.urgent) > 0 || budget > 0 && e.dirty.Len() > 0 {
		var u *unit
		if len(e.urgent) > 0 {
			u, e.urgent = e.urgent[0], e.urgent[1:]
		} else {
			u = e.dirty.Front().Value.(*unit)
		}
		data, err := e.encode(u)
		if err != nil {
			return nil, fmt.Errorf("cannot write the snapshot of %s: %w", u.key, err)
		}
		e.markClean(u)
		snapshots = append(snapshots, Snapshot{Key: u.key, Data: data})
		budget -= len(data)
	}
	return snapshots, nil
}

// JournalStart returns the number of the oldest batch whose journal record is
// still needed, once what Snapshots has returned is stored.
func (e *Engine) JournalStart() uint64 {
	if oldest := e.dirty.Front(); oldest != nil {
		return oldest.Value.(*unit).dirtySince
	}
	return e.seq + 1
}

// Dirty returns the number of units that the journal is ahead of.
func (e *Engine) Dirty() int { return e.dirty.Len() }

func (e *Engine) markUrgent(u *unit) {
	if !u.urgent {
		u.urgent = true
		e.urgent = append(e.urgent, u)
	}
}

func (e *Engine) markClean(u *unit) {
	if u.dirty != nil {
		e.dirty.Remove(u.dirty)
	}
	u.dirty, u.urgent = nil, false
}

// discard keeps a unit that is gone from being stored again.
func (e *Engine) discard(u *unit) {
	e.markClean(u)
	e.urgent = slices.DeleteFunc(e.urgent, func(other *unit) bool { return other == u })
}

func (e *Engine) encode(u *unit) ([]byte, error) {
	incidents, err := u.incidents.AppendBinary(nil)
	if err != nil {
		return nil, err
	}
	// The unit is up to date with every batch so far, including those that had nothing for it.
	data := binary.AppendUvarint(binary.AppendUvarint(e.scratch[:0], snapshotFormat), e.seq)
	e.scratch, err = u.appendState(appendString(data, string(incidents)))
	return append([]byte(nil), e.scratch...), err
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
	bitExcused  // the time follows the intervals
	bitFurthest // the time follows that; without it, it is that of the latest accepted reading
	bitMaintained
)

func (a *arrivals) append(dst []byte) []byte {
	bits := bitIf(a.seen, bitSeen) | bitIf(a.stale, bitStale) | bitIf(a.withStation, bitWithStation) | bitIf(a.excused != 0, bitExcused) |
		bitIf(a.furthest != a.time, bitFurthest) | bitIf(a.maintained, bitMaintained)
	dst = binary.AppendVarint(binary.AppendVarint(binary.AppendUvarint(dst, bits), a.time), a.stored)
	for i := range a.steps {
		dst = binary.AppendVarint(binary.AppendVarint(dst, a.steps[i]), a.uploads[i])
	}
	if a.excused != 0 {
		dst = binary.AppendVarint(dst, a.excused)
	}
	if a.furthest != a.time {
		dst = binary.AppendVarint(dst, a.furthest)
	}
	return dst
}

func (a *arrivals) read(d *decoder) {
	bits := d.uvarint()
	a.seen, a.stale, a.time, a.stored = bits&bitSeen != 0, bits&bitStale != 0, d.varint(), d.varint()
	for i := range a.steps {
		a.steps[i], a.uploads[i] = d.varint(), d.varint()
	}
	a.withStation = bits&bitWithStation != 0
	if bits&bitExcused != 0 {
		a.excused = d.varint()
	}
	a.routed, a.furthest, a.maintained = a.seen, a.time, bits&bitMaintained != 0
	if bits&bitFurthest != 0 {
		a.furthest = d.varint()
	}
}

// Restore loads a snapshot into an engine that has processed nothing, and has
// the config that the snapshot was stored with. It keeps no reference to the
// bytes. Snapshots may come in any order. After an error, discard the engine.
func (e *Engine) Restore(snapshot Snapshot) error {
	if err := e.restore(snapshot.Key, &decoder{data: snapshot.Data}); err != nil {
		return fmt.Errorf("cannot read the snapshot of %s: %w", snapshot.Key, err)
	}
	return nil
}

func (e *Engine) restore(key string, d *decoder) error {
	d.format(snapshotFormat)
	applied, incidents := d.uvarint(), d.bytes()
	if d.err != nil {
		return d.err
	}
	var u *unit
	var err error
	if name, ok := strings.CutPrefix(key, stationPrefix); ok {
		u, err = e.restoreStation(name, d)
	} else if key == networkKey {
		u, err = &e.network.unit, e.restoreNetwork(d.data)
	} else if g := e.group(strings.TrimPrefix(key, groupPrefix)); g != nil && g.key == key {
		u, err = &g.unit, g.detector.UnmarshalBinary(d.data)
	} else {
		err = errors.New("the config has no such group")
	}
	if err != nil {
		return err
	}
	u.applied, e.seq = applied, max(e.seq, applied)
	return u.incidents.UnmarshalBinary(incidents)
}

func (e *Engine) restoreStation(name string, d *decoder) (*unit, error) {
	if e.stationsBy[name] != nil {
		return nil, errors.New("the station is already loaded")
	}
	st := e.newStation(name)
	e.addStation(st)
	for n := d.uvarint(); n > 0 && d.err == nil; n-- {
		a := &e.addSeries(name, d.string()).arrivals
		a.read(d)
		st.silent = st.silent || a.withStation
	}
	if d.err != nil {
		return nil, d.err
	}
	return &st.unit, st.detector.UnmarshalBinary(d.data)
}
