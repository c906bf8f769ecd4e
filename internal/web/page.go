package web

import (
	_ "embed"
	"encoding/json"
	"html/template"
	"net/http"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/state"
)

//go:embed page.html
var pageSource string

// pageRows bounds the page. The API has the rest.
const pageRows = 500

type pageData struct {
	Banner   string
	NotReady error
	Open     []alerts.Event
	More     bool
}

func (r routes) page(w http.ResponseWriter, _ *http.Request) {
	data, err := r.pageData()
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'")
	_ = r.template.Execute(w, data) // it fails only when the client has gone
}

func parsePage() *template.Template { return template.Must(template.New("page").Parse(pageSource)) }

func (r routes) pageData() (pageData, error) {
	records, err := r.Store.Incidents(state.IncidentQuery{Limit: pageRows + 1})
	if err != nil {
		return pageData{}, err
	}
	data := pageData{Banner: r.Banner, NotReady: r.Ready(), More: len(records) > pageRows}
	data.Open = make([]alerts.Event, min(len(records), pageRows))
	for i := range data.Open {
		if err := json.Unmarshal(records[i].Data, &data.Open[i]); err != nil {
			return pageData{}, err
		}
	}
	return data, nil
}
