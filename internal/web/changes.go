package web

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/engine"
)

// Control carries out operators' changes. A method returns nil only once its
// change is stored. Errors that match engine.ErrUnknown or engine.ErrRefused
// are the request's fault, and any other is the daemon's.
type Control interface {
	Acknowledge(ctx context.Context, id string, note Note) (alerts.Event, error)
	Accept(ctx context.Context, request AcceptRequest) ([]alerts.Event, error)
	Retire(ctx context.Context, request RetireRequest) ([]alerts.Event, error)
	Windows(ctx context.Context) ([]config.Window, error)
	AddWindow(ctx context.Context, window config.Window) error
	RemoveWindow(ctx context.Context, id string, note Note) (config.Window, error)
}

// A Note says who makes a change, and why. It is the whole body of an acknowledgement.
type Note struct {
	By      string `json:"by,omitempty"` // by default the user of basic auth, or "anonymous"
	Comment string `json:"comment,omitempty"`
}

// An AcceptRequest names a group, a station, or a station and a variable.
type AcceptRequest struct {
	Station  string `json:"station,omitempty"`
	Variable string `json:"variable,omitempty"`
	Group    string `json:"group,omitempty"`
	Note
}

// A RetireRequest names a station to forget.
type RetireRequest struct {
	Station string `json:"station"`
	Note
}

// A WindowRequest asks for maintenance from Start (by default, now) until End or for Duration.
type WindowRequest struct {
	Station  string `json:"station"`
	Variable string `json:"variable,omitempty"`
	Start    string `json:"start,omitempty"`
	End      string `json:"end,omitempty"`
	Duration string `json:"duration,omitempty"`
	Note
}

// An AddedWindow answers a WindowRequest. It has a warning if the window covers no series so far.
type AddedWindow struct {
	config.Window
	Warning string `json:"warning,omitempty"`
}

// Closed answers an accept or a retirement with the alerts that it resolved.
type Closed struct {
	Resolved []alerts.Event `json:"resolved"`
}

const (
	largestRequest = 16 << 10
	longestBy      = 200
	longestComment = 2000
)

// badRequest marks an error in what was sent.
type badRequest struct{ error }

// changes serves the routes that change things.
type changes struct {
	control Control
	names   *NameCheck
}

func handleChanges(mux *http.ServeMux, c changes) {
	protection := http.NewCrossOriginProtection()
	protection.SetDenyHandler(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		writeError(w, http.StatusForbidden, errors.New("changes are refused from another site's pages; use the status page, the command line or a script"))
	}))
	route := func(pattern string, status int, serve func(*http.Request) (any, error)) {
		mux.Handle(pattern, protection.Handler(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
			request.Body = http.MaxBytesReader(w, request.Body, largestRequest)
			if answer, err := serve(request); err != nil {
				writeError(w, statusOfChange(err), err)
			} else {
				writeJSON(w, status, answer)
			}
		})))
	}
	route("POST /api/v1/alerts/{id}/acknowledge", http.StatusOK, c.acknowledge)
	route("POST /api/v1/accept", http.StatusOK, c.accept)
	route("POST /api/v1/retire", http.StatusOK, c.retire)
	route("GET /api/v1/maintenance", http.StatusOK, c.windows)
	route("POST /api/v1/maintenance", http.StatusCreated, c.addWindow)
	route("DELETE /api/v1/maintenance/{id}", http.StatusOK, c.removeWindow)
}

func statusOfChange(err error) int {
	switch {
	case errors.As(err, new(*http.MaxBytesError)):
		return http.StatusRequestEntityTooLarge
	case errors.As(err, new(badRequest)):
		return http.StatusBadRequest
	case errors.Is(err, engine.ErrUnknown):
		return http.StatusNotFound
	case errors.Is(err, engine.ErrRefused):
		return http.StatusConflict
	}
	return http.StatusServiceUnavailable
}

// readChange decodes a body, which may be empty, and completes the note within it.
func readChange(request *http.Request, body any, note *Note) error {
	decoder := json.NewDecoder(request.Body)
	decoder.DisallowUnknownFields()
	err := decoder.Decode(body)
	if err == nil {
		if _, err = decoder.Token(); err == nil {
			err = errors.New("more follows the first value")
		}
	}
	if errors.As(err, new(*http.MaxBytesError)) {
		return fmt.Errorf("%w; the most is %d bytes", err, largestRequest)
	} else if !errors.Is(err, io.EOF) {
		return badRequest{fmt.Errorf("the body must be one JSON object with this route's fields: %w", err)}
	}
	user, _, _ := request.BasicAuth()
	note.By = cmp.Or(strings.TrimSpace(note.By), user, "anonymous")
	if len(note.By) > longestBy || len(note.Comment) > longestComment {
		return badRequest{fmt.Errorf("by has at most %d bytes, and comment %d; shorten them", longestBy, longestComment)}
	}
	return nil
}

func (c changes) acknowledge(request *http.Request) (any, error) {
	var note Note
	if err := readChange(request, &note, &note); err != nil {
		return nil, err
	}
	return c.control.Acknowledge(request.Context(), request.PathValue("id"), note)
}

func (c changes) accept(request *http.Request) (any, error) {
	var body AcceptRequest
	if err := readChange(request, &body, &body.Note); err != nil {
		return nil, err
	}
	if (body.Station == "") == (body.Group == "") || body.Group != "" && body.Variable != "" {
		return nil, badRequest{errors.New("name either a station, with or without a variable, or a group")}
	}
	events, err := c.control.Accept(request.Context(), body)
	return Closed{append([]alerts.Event{}, events...)}, c.names.suggest(request.Context(), err, body.Station, body.Variable, body.Group)
}

func (c changes) retire(request *http.Request) (any, error) {
	var body RetireRequest
	if err := readChange(request, &body, &body.Note); err != nil {
		return nil, err
	}
	if body.Station == "" {
		return nil, badRequest{errors.New("station is missing; name the one to retire")}
	}
	events, err := c.control.Retire(request.Context(), body)
	return Closed{append([]alerts.Event{}, events...)}, c.names.suggest(request.Context(), err, body.Station, "", "")
}

func (c changes) windows(request *http.Request) (any, error) {
	windows, err := c.control.Windows(request.Context())
	return append([]config.Window{}, windows...), err
}

func (c changes) addWindow(request *http.Request) (any, error) {
	var body WindowRequest
	if err := readChange(request, &body, &body.Note); err != nil {
		return nil, err
	}
	window, err := body.Window(time.Now())
	if err != nil {
		return nil, badRequest{err}
	}
	if err := c.control.AddWindow(request.Context(), window); err != nil {
		return nil, err
	}
	return AddedWindow{window, c.names.warning(request.Context(), window)}, nil
}

func (c changes) removeWindow(request *http.Request) (any, error) {
	var note Note
	if err := readChange(request, &note, &note); err != nil {
		return nil, err
	}
	return c.control.RemoveWindow(request.Context(), request.PathValue("id"), note)
}

// Window returns the window that is asked for, or what is wrong with the request.
func (r WindowRequest) Window(now time.Time) (w config.Window, err error) {
	w = config.Window{Station: r.Station, Variable: r.Variable, Start: now.Truncate(time.Second), By: r.By, Comment: r.Comment, Source: config.FromAPI}
	if r.Start != "" {
		if w.Start, err = config.ParseTime(r.Start); err != nil {
			return w, fmt.Errorf("start: %w", err)
		}
	}
	switch {
	case (r.End == "") == (r.Duration == ""):
		return w, errors.New("give either an end or a duration")
	case r.End != "":
		if w.End, err = config.ParseTime(r.End); err != nil {
			return w, fmt.Errorf("end: %w", err)
		}
	default:
		duration, err := config.ParseDuration(r.Duration)
		if err != nil {
			return w, fmt.Errorf("duration: %w", err)
		}
		w.End = w.Start.Add(duration)
	}
	return w.Checked()
}
