// Package web serves the daemon's HTTP routes: the status page, the JSON API
// that it sits on, the probes and the metrics.
package web

import (
	"cmp"
	"fmt"
	"net/http"
	"time"
)

// Options say what the routes show.
type Options struct {
	Reader  Reader
	Metrics http.Handler
	Names   *NameCheck // without it, no near match is named
	Control Control    // without it, no route changes anything
	Append  Append     // without it, no route takes readings
	Backup  Backup     // without it, no route gives one
	// Ready returns why a reading sent now would not be judged and its alert delivered, or nil.
	Ready   func() error
	Trouble func() Trouble // may be nil
	Version string
	// Banner is shown at the top of the page, if it is not empty.
	Banner string
}

// contentPolicy lets the page load only its own files, and makes the browser refuse markup built from strings.
const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

// longestAddress bounds every parameter at once. It has room for several of the longest names, percent-encoded.
const longestAddress = 8 << 10

// Handler returns all the routes.
func Handler(options Options) http.Handler {
	r, mux := options.Reader, http.NewServeMux()
	mux.Handle("GET /metrics", options.Metrics)
	mux.HandleFunc("GET /-/healthy", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "healthy") })
	mux.HandleFunc("GET /-/ready", options.ready)
	mux.Handle("GET /api/v1/status", Query(options.status))
	mux.Handle("GET /api/v1/alerts", Query(r.Alerts))
	mux.Handle("GET /api/v1/alerts/{id}", Query(r.Alert))
	mux.Handle("GET /api/v1/stations", Query(r.Stations))
	mux.Handle("GET /api/v1/series", Query(options.series))
	mux.Handle("GET /api/v1/groups", Query(options.groups))
	mux.HandleFunc("GET /assets/{file}", serveAsset)
	mux.HandleFunc("GET /{$}", serveAsset)
	if options.Append != nil {
		handleObservations(mux, options.Append)
	}
	if options.Backup != nil {
		handleBackup(mux, options.Backup)
	}
	if options.Control != nil {
		handleChanges(mux, changes{options.Control, options.Names})
	}
	return secured(mux)
}

func secured(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		w.Header().Set("Content-Security-Policy", contentPolicy)
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		if length := len(request.RequestURI); length > longestAddress {
			writeError(w, http.StatusRequestURITooLong, fmt.Errorf("the address has %d bytes with its parameters, and the most is %d; shorten it", length, longestAddress))
			return
		}
		next.ServeHTTP(w, request)
	})
}

func (o Options) status(c Call) (Status, error) {
	status, err := o.Reader.Status(c)
	if err != nil {
		return Status{}, err
	}
	if status.NotReady == "" { // or else a part of the names is missing too
		o.Names.addTo(c.Request.Context(), &status)
	}
	status.Version, status.Banner, status.Time = o.Version, cmp.Or(o.Banner, status.Banner), time.Now().UTC()
	if err := o.Ready(); err != nil {
		status.NotReady = err.Error()
	}
	if o.Trouble != nil {
		status.Trouble = o.Trouble()
	}
	return status, nil
}

func (o Options) ready(w http.ResponseWriter, _ *http.Request) {
	if err := o.Ready(); err != nil {
		http.Error(w, "not ready: "+err.Error(), http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "ready")
}
