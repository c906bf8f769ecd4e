package api

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/internal/cluster/coord"
	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/engine"
	"github.com/gaugewatch/gaugewatch/internal/web"
)

// A refusal is an error of a web.Control that matches its kind without repeating it.
type refusal struct {
	kind error
	text string
}

func (r refusal) Error() string { return r.text }
func (r refusal) Unwrap() error { return r.kind }

// change has the selected shards make a change, and returns the answers of those that it concerned.
func change[T any](ctx context.Context, r *Routes, selected selector, method, path string, body any) ([]T, error) {
	found, err := bodies(ask[T](ctx, r, selected, method, "/api/v1/"+path, body))
	switch known, _ := errors.AsType[web.StatusError](err); known.Status {
	case http.StatusNotFound:
		err = refusal{engine.ErrUnknown, err.Error()}
	case http.StatusConflict:
		err = refusal{engine.ErrRefused, err.Error()}
	}
	return found, err
}

// concerned chooses a station's partition, and the groups, of which it may be a member.
func concerned(station string) selector {
	return func(d Directory, shard coord.Shard) bool {
		return everyGroup(d, shard) || partitionOf(station)(d, shard)
	}
}

func first[T any](found []T, err error) (none T, _ error) {
	if len(found) == 0 {
		return none, err
	}
	return found[0], err
}

func resolved(found []web.Closed, err error) (events []alerts.Event, _ error) {
	for _, closed := range found {
		events = append(events, closed.Resolved...)
	}
	return events, err
}

// Acknowledge implements web.Control.
func (r *Routes) Acknowledge(ctx context.Context, id string, note web.Note) (alerts.Event, error) {
	return first(change[alerts.Event](ctx, r, everyShard, http.MethodPost, "alerts/"+url.PathEscape(id)+"/acknowledge", note))
}

// Accept implements web.Control.
func (r *Routes) Accept(ctx context.Context, request web.AcceptRequest) ([]alerts.Event, error) {
	selected := partitionOf(request.Station)
	if request.Group != "" {
		selected = func(d Directory, shard coord.Shard) bool {
			if group := coord.Group(request.Group); slices.Contains(d.Shards, group) {
				return shard == group
			}
			return shard == coord.Partition(0) // which words the refusal
		}
	}
	return resolved(change[web.Closed](ctx, r, selected, http.MethodPost, "accept", request))
}

// Retire implements web.Control.
func (r *Routes) Retire(ctx context.Context, request web.RetireRequest) ([]alerts.Event, error) {
	return resolved(change[web.Closed](ctx, r, concerned(request.Station), http.MethodPost, "retire", request))
}

// Windows implements web.Control.
func (r *Routes) Windows(ctx context.Context) ([]config.Window, error) {
	found, err := get[[]config.Window](ctx, r, everyShard, "/api/v1/maintenance")
	windows := slices.Concat(found...)
	slices.SortStableFunc(windows, func(a, b config.Window) int { return cmp.Or(a.Start.Compare(b.Start), cmp.Compare(a.ID, b.ID)) })
	return slices.CompactFunc(windows, func(a, b config.Window) bool { return a.ID == b.ID }), err
}

// AddWindow implements web.Control.
func (r *Routes) AddWindow(ctx context.Context, w config.Window) error {
	_, err := change[config.Window](ctx, r, concerned(w.Station), http.MethodPost, "maintenance", web.WindowRequest{
		Station: w.Station, Variable: w.Variable, Start: w.Start.Format(time.RFC3339Nano), End: w.End.Format(time.RFC3339Nano),
		Note: web.Note{By: w.By, Comment: w.Comment},
	})
	return err
}

// RemoveWindow implements web.Control.
func (r *Routes) RemoveWindow(ctx context.Context, id string, note web.Note) (config.Window, error) {
	return first(change[config.Window](ctx, r, everyShard, http.MethodDelete, "maintenance/"+url.PathEscape(id), note))
}
