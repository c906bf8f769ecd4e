// Package web serves the daemon's HTTP routes.
package web

import (
	"fmt"
	"html/template"
	"net/http"

	"github.com/gaugewatch/gaugewatch/state"
)

// Options say what the routes show.
type Options struct {
	Store   *state.Store
	Metrics http.Handler
	Control Control // without it, no route changes anything
	// Ready returns why the daemon cannot take in readings, or nil.
	Ready func() error
	// Banner is shown at the top of the page, if it is not empty.
	Banner string
}

type routes struct {
	Options
	template *template.Template
}

// Handler returns all the routes.
func Handler(options Options) http.Handler {
	r, mux := routes{options, parsePage()}, http.NewServeMux()
	mux.Handle("GET /metrics", options.Metrics)
	mux.HandleFunc("GET /-/healthy", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "healthy") })
	mux.HandleFunc("GET /-/ready", r.ready)
	mux.HandleFunc("GET /api/v1/alerts", r.alerts)
	mux.HandleFunc("GET /{$}", r.page)
	if options.Control != nil {
		handleChanges(mux, options.Control)
	}
	return http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		mux.ServeHTTP(w, request)
	})
}

func (r routes) ready(w http.ResponseWriter, _ *http.Request) {
	if err := r.Ready(); err != nil {
		http.Error(w, "not ready: "+err.Error(), http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "ready")
}
