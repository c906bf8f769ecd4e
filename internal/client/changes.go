package client

import (
	"context"
	"net/http"
	"net/url"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/web"
)

const maintenancePath = "/api/v1/maintenance"

// Acknowledge notes who is dealing with an open alert, and returns it.
func (c *Client) Acknowledge(ctx context.Context, id string, note web.Note) (event alerts.Event, err error) {
	err = c.do(ctx, http.MethodPost, "/api/v1/alerts/"+url.PathEscape(id)+"/acknowledge", note, &event)
	return event, err
}

// Accept takes a new level as normal.
func (c *Client) Accept(ctx context.Context, request web.AcceptRequest) (closed web.Closed, err error) {
	err = c.do(ctx, http.MethodPost, "/api/v1/accept", request, &closed)
	return closed, err
}

// Retire has the daemon forget a station.
func (c *Client) Retire(ctx context.Context, request web.RetireRequest) (closed web.Closed, err error) {
	err = c.do(ctx, http.MethodPost, "/api/v1/retire", request, &closed)
	return closed, err
}

// Windows returns the maintenance windows, those of the config too.
func (c *Client) Windows(ctx context.Context) (windows []config.Window, err error) {
	err = c.get(ctx, maintenancePath, &windows)
	return windows, err
}

// AddWindow adds a maintenance window, and returns it with its id.
func (c *Client) AddWindow(ctx context.Context, request web.WindowRequest) (added web.AddedWindow, err error) {
	err = c.do(ctx, http.MethodPost, maintenancePath, request, &added)
	return added, err
}

// RemoveWindow removes a maintenance window, and returns it.
func (c *Client) RemoveWindow(ctx context.Context, id string, note web.Note) (removed config.Window, err error) {
	err = c.do(ctx, http.MethodDelete, maintenancePath+"/"+url.PathEscape(id), note, &removed)
	return removed, err
}
