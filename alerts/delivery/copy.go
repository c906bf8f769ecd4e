package delivery

import (
	"encoding/json"
	"errors"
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
	return copyOutbox(to, from, settings.names(), keep)
}

func copyIncidents(to, from *state.Store, keep func(*alerts.Event) bool) error {
	_, wasHeld, heldErr := loadOpen(from)
	records, err := from.Incidents(state.IncidentQuery{Resolved: true})
	if err := errors.Join(heldErr, err); err != nil {
		return err
	}
	var change state.Change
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

func copyOutbox(to, from *state.Store, names []string, keep func(*alerts.Event) bool) error {
	var outbox []state.Record
	waiting := map[string]int{} // by destination: how many of the outbox's last messages
	for _, name := range names {
		// Any other failure means a destination that is new, and has nothing waiting.
		records, _, err := from.Undelivered(name, math.MaxInt)
		if errors.Is(err, state.ErrDamaged) {
			return err
		}
		if waiting[name] = len(records); len(records) > len(outbox) {
			outbox = records
		}
	}
	var change state.Change
	delivered := map[string]uint64{}
	for i, record := range outbox {
		m, err := decodeMessage(record)
		if err != nil {
			return err
		} else if !keep(&m.Event) {
			continue
		}
		change.Outbox = append(change.Outbox, record.Data)
		for name, count := range waiting {
			if i < len(outbox)-count {
				delivered[name]++
			}
		}
	}
	err := to.Commit(change)
	for name, position := range delivered {
		err = errors.Join(err, to.Delivered(name, position))
	}
	return err
}
