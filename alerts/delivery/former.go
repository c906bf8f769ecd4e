package delivery

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/alerts/delivery/internal/destination"
	"github.com/gaugewatch/gaugewatch/state"
)

// formerClasses holds, by id, the classes in which the pagers were told of an open
// incident before it got worse or wider. Each is stored as its incident's note.
type formerClasses map[string][]destination.Class

const noteVersion = 1

type storedNote struct {
	Version int                 `json:"version"`
	Former  []destination.Class `json:"former"`
}

func loadFormer(store *state.Store) (formerClasses, error) {
	notes, err := store.IncidentNotes()
	former := formerClasses{}
	for id, data := range notes {
		var note storedNote
		if json.Unmarshal(data, &note) != nil || note.Version != noteVersion {
			return nil, fmt.Errorf("its note on incident %s is %.60q", id, data)
		}
		former[id] = note.Former
	}
	return former, err
}

// add notes the class of an incident's previous event, if the next one has another.
func (f formerClasses) add(previous, next *alerts.Event) {
	if class := destination.ClassOf(previous); !class.Equal(destination.ClassOf(next)) && !slices.ContainsFunc(f[next.ID], class.Equal) {
		f[next.ID] = append(f[next.ID], class)
	}
}

// save adds an incident's note to a change, unless it has had only one class.
func (f formerClasses) save(change *state.Change, id string) (err error) {
	if len(f[id]) == 0 {
		return nil
	}
	if change.Notes == nil {
		change.Notes = map[string][]byte{}
	}
	change.Notes[id], err = json.Marshal(storedNote{noteVersion, f[id]})
	return err
}
