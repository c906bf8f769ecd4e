package web

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/internal/cluster"
	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/engine"
)

type failure struct {
	kind error
	text string
}

func (f failure) Error() string { return f.text }
func (f failure) Unwrap() error { return f.kind }

// Failure returns an error for a Control, which matches its kind without repeating it.
func Failure(kind error, text string) error { return failure{kind, text} }

// tell has the chosen units make a change, and returns the answers of those that it concerned.
func tell[T any](ctx context.Context, r nodeRoutes, chosen choice, method, path string, body any) ([]T, error) {
	found, err := bodies(ask[T](ctx, r, chosen, method, "/api/v1/"+path, body))
	switch known, _ := errors.AsType[queryError](err); known.status {
	case http.StatusNotFound:
		err = Failure(engine.ErrUnknown, err.Error())
	case http.StatusConflict:
		err = Failure(engine.ErrRefused, err.Error())
	}
	return found, err
}

// concerned chooses a station's partition, and the groups, of which it may be a member.
func concerned(station string) choice {
	return func(n Network, unit cluster.Unit) bool { return everyGroup(n, unit) || partitionOf(station)(n, unit) }
}

func first[T any](found []T, err error) (none T, _ error) {
	if len(found) == 0 {
		return none, err
	}
	return found[0], err
}

func resolved(found []Closed, err error) (events []alerts.Event, _ error) {
	for _, closed := range found {
		events = append(events, closed.Resolved...)
	}
	return events, err
}

func (r nodeRoutes) Acknowledge(ctx context.Context, id string, note Note) (alerts.Event, error) {
	return first(tell[alerts.Event](ctx, r, everyUnit, http.MethodPost, "alerts/"+url.PathEscape(id)+"/acknowledge", note))
}

func (r nodeRoutes) Accept(ctx context.Context, request AcceptRequest) ([]alerts.Event, error) {
	chosen := partitionOf(request.Station)
	if request.Group != "" {
		chosen = func(n Network, unit cluster.Unit) bool {
			if group := cluster.Group(request.Group); slices.Contains(n.Units, group) {
				return unit == group
			}
			return unit == cluster.Partition(0) // which words the refusal
		}
	}
	return resolved(tell[Closed](ctx, r, chosen, http.MethodPost, "accept", request))
}

func (r nodeRoutes) Retire(ctx context.Context, request RetireRequest) ([]alerts.Event, error) {
	return resolved(tell[Closed](ctx, r, concerned(request.Station), http.MethodPost, "retire", request))
}

func (r nodeRoutes) Windows(ctx context.Context) ([]config.Window, error) {
	found, err := gather[[]config.Window](ctx, r, everyUnit, "/api/v1/maintenance")
	windows := slices.Concat(found...)
	slices.SortStableFunc(windows, func(a, b config.Window) int { return cmp.Or(a.Start.Compare(b.Start), cmp.Compare(a.ID, b.ID)) })
	return slices.CompactFunc(windows, func(a, b config.Window) bool { return a.ID == b.ID }), err
}

func (r nodeRoutes) AddWindow(ctx context.Context, w config.Window) error {
	_, err := tell[config.Window](ctx, r, concerned(w.Station), http.MethodPost, "maintenance", WindowRequest{
		Station: w.Station, Variable: w.Variable, Start: w.Start.Format(time.RFC3339Nano), End: w.End.Format(time.RFC3339Nano),
		Note: Note{By: w.By, Comment: w.Comment},
	})
	return err
}

func (r nodeRoutes) RemoveWindow(ctx context.Context, id string, note Note) (config.Window, error) {
	return first(tell[config.Window](ctx, r, everyUnit, http.MethodDelete, "maintenance/"+url.PathEscape(id), note))
}
