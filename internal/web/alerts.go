package web

import (
	"bytes"
	"encoding/json"
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/gaugewatch/gaugewatch/state"
)

// Alerts implements Reader.
func (r *LocalReader) Alerts(c Call) ([]json.RawMessage, error) {
	selection, err := IncidentQuery(c)
	if err != nil {
		return nil, err
	}
	limit := selection.Limit
	if limit > 0 {
		selection.Limit++ // one more shows whether there is another page
	}
	records, err := r.store.Incidents(selection)
	if err != nil {
		return nil, err
	}
	if limit > 0 && len(records) > limit {
		records = records[:limit]
		c.LinkNext("before", strconv.FormatUint(records[limit-1].Position, 10))
	}
	events := make([]json.RawMessage, len(records))
	for i, record := range records {
		events[i] = record.Data
	}
	return events, nil
}

// Alert implements Reader.
func (r *LocalReader) Alert(c Call) (json.RawMessage, error) {
	id := c.Request.PathValue("id")
	records, err := r.store.Incidents(state.IncidentQuery{Resolved: true, Limit: 1, Match: containing(member("id", id))})
	if err != nil {
		return nil, err
	}
	if len(records) == 0 {
		return nil, noSuch("there is no incident %q; the id is wrong, or the incident has left the history", id)
	}
	return records[0].Data, nil
}

// IncidentQuery returns the incidents that a call selects.
func IncidentQuery(c Call) (selection state.IncidentQuery, err error) {
	wanted, stateErr := c.choice("state", "firing", "resolved", "all")
	severity, severityErr := c.choice("severity", "info", "warning", "critical")
	selection.Limit, err = c.limit(0, 1e9)
	if err := errors.Join(stateErr, severityErr, err); err != nil {
		return selection, err
	}
	if value := c.Parameters.Get("before"); c.Parameters.Has("before") {
		if selection.Before, err = strconv.ParseUint(value, 10, 64); err != nil {
			return selection, badQuery("before is %q; take it from the Link header of the previous page", value)
		}
	}
	selection.Resolved = wanted == "all" || wanted == "resolved"

	var tests []func([]byte) bool
	if wanted == "resolved" {
		tests = append(tests, containing(member("state", wanted)))
	}
	if severity != "" {
		tests = append(tests, having("severity", severity))
	}
	if group := c.Parameters.Get("group"); group != "" {
		tests = append(tests, having("group", group))
	}
	switch station, variable := c.Parameters.Get("station"), c.Parameters.Get("variable"); {
	case station != "":
		tests = append(tests, concerning(station, variable))
	case variable != "":
		return selection, badQuery("variable is given without station; give both")
	}
	selection.Match = func(event []byte) bool {
		return !slices.ContainsFunc(tests, func(passes func([]byte) bool) bool { return !passes(event) })
	}
	return selection, nil
}

// Decoding a full history would take most of a second, so the tests below first
// search an event's bytes for what encoding/json must have written there.

func quoted(text string) []byte {
	data, _ := json.Marshal(text) // a string always encodes
	return data
}

// member cannot be found inside a string, where its quotes would be escaped.
func member(name, value string) []byte {
	return slices.Concat(quoted(name), []byte(":"), quoted(value))
}

func containing(part []byte) func([]byte) bool {
	return func(event []byte) bool { return bytes.Contains(event, part) }
}

// having tests a field of the event itself, and not a label of the same name.
func having(name, value string) func([]byte) bool {
	part, want := member(name, value), quoted(value)
	return func(event []byte) bool {
		var fields map[string]json.RawMessage
		return bytes.Contains(event, part) && json.Unmarshal(event, &fields) == nil && bytes.Equal(fields[name], want)
	}
}

// concerning accepts the events that list a series or, without a variable, any series of the station.
func concerning(station, variable string) func([]byte) bool {
	name := station + "/" + variable
	part := bytes.TrimSuffix(quoted(name), []byte(`"`))
	return func(event []byte) bool {
		var decoded struct{ Series []string }
		if !bytes.Contains(event, part) || json.Unmarshal(event, &decoded) != nil {
			return false
		}
		return slices.ContainsFunc(decoded.Series, func(series string) bool {
			return series == name || variable == "" && strings.HasPrefix(series, name)
		})
	}
}
