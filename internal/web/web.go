// Package web serves the daemon's HTTP routes: the status page, the JSON API
// that it sits on, the probes and the metrics.
package web

import (
	"fmt"
	"net/http"

	"github.com/gaugewatch/gaugewatch/internal/engine"
	"github.com/gaugewatch/gaugewatch/state"
)

// Options say what the routes show.
type Options struct {
	Store   *state.Store
	Metrics http.Handler
	Control Control // without it, no route changes anything
	Append  Append  // without it, no route takes readings
	Backup  Backup  // without it, no route gives one
	// Ready returns why the daemon cannot take in readings, or nil.
	Ready func() error
	// Inspect lends the engine to read, or says why it cannot. Readings wait
	// meanwhile, so read copies a bounded amount and returns.
	Inspect func(read func(*engine.Engine)) error
	Version string
	// Banner is shown at the top of the page, if it is not empty.
	Banner string
}

type routes struct {
	Options
	surveys *surveyCache
}

// contentPolicy lets the page load only its own files, and makes the browser refuse markup built from strings.
const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

// Handler returns all the routes.
func Handler(options Options) http.Handler {
	r, mux := routes{options, &surveyCache{}}, http.NewServeMux()
	mux.Handle("GET /metrics", options.Metrics)
	mux.HandleFunc("GET /-/healthy", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "healthy") })
	mux.HandleFunc("GET /-/ready", r.ready)
	mux.Handle("GET /api/v1/status", query(r.status))
	mux.Handle("GET /api/v1/alerts", query(r.alerts))
	mux.Handle("GET /api/v1/alerts/{id}", query(r.alert))
	mux.Handle("GET /api/v1/stations", query(r.stations))
	mux.Handle("GET /api/v1/series", query(r.series))
	mux.Handle("GET /api/v1/groups", query(r.groups))
	mux.HandleFunc("GET /assets/{file}", serveAsset)
	mux.HandleFunc("GET /{$}", serveAsset)
	if options.Append != nil {
		handleObservations(mux, options.Append)
	}
	if options.Backup != nil {
		handleBackup(mux, options.Backup)
	}
	if options.Control != nil {
		handleChanges(mux, options.Control)
	}
	return secured(mux)
}

func secured(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		w.Header().Set("Content-Security-Policy", contentPolicy)
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		next.ServeHTTP(w, request)
	})
}

func (r routes) ready(w http.ResponseWriter, _ *http.Request) {
	if err := r.Ready(); err != nil {
		http.Error(w, "not ready: "+err.Error(), http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "ready")
}
