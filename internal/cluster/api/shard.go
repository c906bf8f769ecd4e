package api

import (
	"context"
	"fmt"
	"net/http"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/internal/engine"
	"github.com/gaugewatch/gaugewatch/internal/web"
	"github.com/gaugewatch/gaugewatch/state"
)

// overviewPath gives a shard's whole web.Overview. Nodes of different releases must agree on it.
const overviewPath = "/survey"

// ShardHandler returns the routes of one shard, which only nodes call.
func ShardHandler(store *state.Store, control web.Control, inspect web.Inspect) http.Handler {
	reader, mux := web.NewLocalReader(store, inspect), http.NewServeMux()
	mux.Handle("/", web.Handler(web.Options{
		Reader: reader, Control: shardControl{control, store}, Metrics: http.NotFoundHandler(), Ready: func() error { return nil },
	}))
	mux.Handle("GET "+overviewPath, web.Query(func(web.Call) (*web.Overview, error) { return reader.Overview() }))
	mux.Handle("GET "+namesPath, web.Query(func(c web.Call) (web.Known, error) { return reader.Known(c.Request.Context()) }))
	return mux
}

type shardControl struct {
	web.Control
	store *state.Store
}

// Acknowledge knows only the incidents that the shard has announced. A group's engine has those of its members too.
func (s shardControl) Acknowledge(ctx context.Context, id string, note web.Note) (alerts.Event, error) {
	if open, err := s.store.IsOpen(id); err != nil {
		return alerts.Event{}, err
	} else if !open {
		return alerts.Event{}, refusal{engine.ErrUnknown, fmt.Sprintf("no open alert has the id %.60q; it may have been resolved", id)}
	}
	return s.Control.Acknowledge(ctx, id, note)
}
