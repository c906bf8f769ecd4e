package delivery

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/alerts/delivery/internal/destination"
	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/state"
)

// formerClasses holds, by id, the classes in which the pagers were told of an open
// incident before it got worse or wider, and those of its recurrences. Each is stored as its incident's note.
type formerClasses map[string][]destination.Class

const (
	noteVersion     = 1
	recurrenceLabel = "recurrence"
	// An incident with mostClasses gets none for a further recurrence, since each fires until it ends.
	mostClasses = 20
)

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

// add notes the class of an incident's previous event, if the next one has another. A breach that had eased and is
// critical again has the same class, which would be no news to Alertmanager. So it gets one more, with a label of its own.
func (f formerClasses) add(previous, next *alerts.Event) {
	class, known := destination.ClassOf(previous), f[next.ID]
	if class.Equal(destination.ClassOf(next)) {
		if next.State != alerts.Firing || next.Topic != detector.TopicLimits || len(known) >= mostClasses {
			return
		}
		class.Labels = withRecurrence(class.Labels, known)
	}
	if !slices.ContainsFunc(known, class.Equal) {
		f[next.ID] = append(known, class)
	}
}

// withRecurrence returns a copy of some labels, with the number of the recurrence that follows the known ones.
func withRecurrence(labels map[string]string, known []destination.Class) map[string]string {
	number := 1
	for _, class := range known {
		if class.Labels[recurrenceLabel] == strconv.Itoa(number) {
			number++
		}
	}
	numbered := map[string]string{}
	maps.Copy(numbered, labels)
	numbered[recurrenceLabel] = strconv.Itoa(number)
	return numbered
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
