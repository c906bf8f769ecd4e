package web

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strconv"

	"github.com/gaugewatch/gaugewatch/state"
)

func (r routes) alerts(w http.ResponseWriter, request *http.Request) {
	parameters := request.URL.Query()
	query, err := parseQuery(parameters)
	if err != nil {
		writeError(w, http.StatusBadRequest, err)
		return
	}
	limit := query.Limit
	if limit > 0 {
		query.Limit++ // one more shows whether there is another page
	}
	records, err := r.Store.Incidents(query)
	if err != nil {
		writeError(w, http.StatusInternalServerError, err)
		return
	}
	if limit > 0 && len(records) > limit {
		records = records[:limit]
		parameters.Set("before", strconv.FormatUint(records[limit-1].Position, 10))
		w.Header().Set("Link", fmt.Sprintf(`<%s?%s>; rel="next"`, request.URL.Path, parameters.Encode()))
	}
	events := make([]json.RawMessage, len(records))
	for i, record := range records {
		events[i] = record.Data
	}
	writeJSON(w, http.StatusOK, events)
}

func parseQuery(parameters url.Values) (query state.IncidentQuery, err error) {
	switch value := parameters.Get("state"); value {
	case "", "firing":
	case "all":
		query.Resolved = true
	default:
		return query, fmt.Errorf("state is %q; it must be firing or all", value)
	}
	if value := parameters.Get("limit"); parameters.Has("limit") {
		limit, err := strconv.ParseInt(value, 10, 31)
		if err != nil || limit < 1 {
			return query, fmt.Errorf("limit is %q; it must be a whole number from 1 to a billion", value)
		}
		query.Limit = int(limit)
	}
	if value := parameters.Get("before"); parameters.Has("before") {
		if query.Before, err = strconv.ParseUint(value, 10, 64); err != nil {
			return query, fmt.Errorf("before is %q; take it from the Link header of the previous page", value)
		}
	}
	return query, nil
}

func writeError(w http.ResponseWriter, status int, err error) {
	writeJSON(w, status, map[string]string{"error": err.Error()})
}

func writeJSON(w http.ResponseWriter, status int, body any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // it fails only when the client has gone
}
