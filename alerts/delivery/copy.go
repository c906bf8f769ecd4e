package delivery

import (
	"cmp"
	"encoding/json"
	"errors"
	"maps"
	"math"
	"slices"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/state"
)

// Copy gives a new store those of another's incidents and undelivered alerts that
// keep accepts. Each of the settings' destinations keeps its place among them.
func Copy(to, from *state.Store, settings Settings, keep func(*alerts.Event) bool) error {
	if _, err := to.SetDestinations(settings.names()); err != nil {
		return err
	}
	if err := copyIncidents(to, from, keep); err != nil {
		return err
	}
	return copyOutbox(to, from, settings, keep)
}

func copyIncidents(to, from *state.Store, keep func(*alerts.Event) bool) error {
	_, wasHeld, heldErr := loadOpen(from)
	records, err := from.Incidents(state.IncidentQuery{Resolved: true})
	notes, notesErr := from.IncidentNotes()
	if err := errors.Join(heldErr, err, notesErr); err != nil {
		return err
	}
	change := state.Change{Notes: notes}
	held := storedHeld{Version: heldVersion}
	for _, record := range slices.Backward(records) {
		m, err := decodeMessage(record)
		if err != nil {
			return err
		} else if !keep(&m.Event) {
			continue
		}
		change.Incidents = append(change.Incidents, state.Incident{ID: m.ID, Open: m.State == alerts.Firing, Event: record.Data})
		if wasHeld[m.ID] {
			held.IDs = append(held.IDs, m.ID)
		}
	}
	if change.Held, err = json.Marshal(held); err != nil {
		return err
	}
	return to.Commit(change)
}

func copyOutbox(to, from *state.Store, settings Settings, keep func(*alerts.Event) bool) error {
	inherited, err := predecessors(from, settings)
	if err != nil {
		return err
	}
	outbox := map[uint64]state.Record{}
	ahead, deferred := map[string]uint64{}, map[string][]state.Record{} // by destination: the first position not reached, and what is deferred
	for _, name := range settings.names() {
		// Any other failure means a destination that is new, and has nothing waiting.
		records, _, err := from.Undelivered(cmp.Or(inherited[name], name), math.MaxInt)
		if errors.Is(err, state.ErrDamaged) {
			return err
		}
		if ahead[name] = math.MaxUint64; len(records) > 0 {
			ahead[name] = records[0].Position
		}
		if deferred[name], err = from.Deferred(cmp.Or(inherited[name], name)); err != nil {
			return err
		}
		for _, record := range slices.Concat(records, deferred[name]) {
			if record.Data != nil {
				outbox[record.Position] = record
			}
		}
	}
	var change state.Change
	var copied []uint64 // the old positions, in the order of the new ones
	for _, position := range slices.Sorted(maps.Keys(outbox)) {
		if m, err := decodeMessage(outbox[position]); err != nil {
			return err
		} else if keep(&m.Event) {
			change.Outbox, copied = append(change.Outbox, outbox[position].Data), append(copied, position)
		}
	}
	err = to.Commit(change)
	for name := range ahead {
		var positions []uint64
		for _, record := range deferred[name] {
			if i, found := slices.BinarySearch(copied, record.Position); found {
				positions = append(positions, uint64(i+1))
			}
		}
		passed, _ := slices.BinarySearch(copied, ahead[name])
		err = errors.Join(err, to.DeliveredExcept(name, uint64(passed), positions))
	}
	return err
}
