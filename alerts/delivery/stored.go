package delivery

import (
	"encoding/json"
	"fmt"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/alerts/delivery/internal/destination"
	"github.com/gaugewatch/gaugewatch/state"
)

// An audience is the destinations that an outbox message is for.
type audience string

const (
	everyone audience = ""
	archive  audience = "archive" // NATS, which gets every event as it happens
	pagers   audience = "pagers"  // the endpoints, which notify people
)

// An outboxMessage is an event as the outbox stores it. A bare event is one for everyone.
type outboxMessage struct {
	alerts.Event
	Only audience `json:"outbox_only,omitempty"`
	// Former and FiringSummary are as in a destination.Alert.
	Former        []destination.Class `json:"outbox_former,omitempty"`
	FiringSummary string              `json:"outbox_firing_summary,omitempty"`
}

func decodeMessage(stored state.Record) (m outboxMessage, err error) {
	if err := json.Unmarshal(stored.Data, &m); err != nil {
		return m, fmt.Errorf("stored alert %d: %w", stored.Position, err)
	}
	return m, nil
}

const heldVersion = 1

// storedHeld is the held incidents' form in the state file.
type storedHeld struct {
	Version int      `json:"version"`
	IDs     []string `json:"ids"`
}

// OpenIncidents returns the latest event of each open incident, the most recently changed last.
func OpenIncidents(store *state.Store) ([]alerts.Event, error) {
	open, _, err := loadOpen(store)
	return open, err
}

// loadOpen returns the latest event of each open incident, and the ids of the held ones.
func loadOpen(store *state.Store) ([]alerts.Event, map[string]bool, error) {
	records, data, err := store.OpenAndHeld()
	if err != nil {
		return nil, nil, err
	}
	var stored storedHeld
	if data != nil && (json.Unmarshal(data, &stored) != nil || stored.Version != heldVersion) {
		return nil, nil, fmt.Errorf("its held incidents are %.60q", data)
	}
	held := map[string]bool{}
	for _, id := range stored.IDs {
		held[id] = true
	}
	open := make([]alerts.Event, len(records))
	for i, record := range records {
		m, err := decodeMessage(record)
		if err != nil {
			return nil, nil, err
		}
		open[i] = m.Event
	}
	return open, held, nil
}
