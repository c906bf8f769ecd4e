package daemon

import (
	"context"
	"errors"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/engine"
	"github.com/gaugewatch/gaugewatch/internal/web"
)

// changeTimeout is how long an operator waits for a change to be stored.
const changeTimeout = 30 * time.Second

// ErrStarting answers a request that comes too early.
var ErrStarting = errors.New("the daemon is starting; try again shortly")

// An edit changes the engine, and puts its events in the commit. If it fails, it has changed nothing.
type edit func(e *engine.Engine, c *commit, now time.Time) error

// change makes an edit between two batches, and returns its events once they are stored.
// It needs nothing from NATS, so it works while that is away.
func (p *processor) change(ctx context.Context, apply edit) ([]alerts.Event, error) {
	var commits chan<- *commit
	select {
	case commits = <-p.turn:
		if commits == nil {
			return nil, errors.New("the daemon is stopping, and nothing was changed; try again once it runs")
		}
	case <-ctx.Done():
		return nil, errors.New("the daemon is not committing, and nothing was changed; /-/ready gives the cause")
	}
	c := newCommit()
	if err := p.prepare(c, apply); err != nil {
		p.turn <- commits
		return nil, err
	}
	// The engine has moved on, so the commit must follow even if the caller gives up.
	go func() {
		commits <- c
		p.turn <- commits
	}()
	select {
	case <-c.written:
		return c.Events, nil
	case <-ctx.Done():
		return nil, errors.New("the change is not stored yet, and is lost if the daemon stops before it is; /-/ready gives the cause")
	}
}

func (p *processor) prepare(c *commit, apply edit) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if err := apply(p.engine, c, time.Now().UTC()); err != nil {
		return err
	}
	c.Events = p.engine.Announce(c.Events, time.Now())
	p.broken = p.complete(c, p.snapshotBalance)
	return p.broken
}

// operate makes an operator's change, and logs it with the attributes once it is stored.
func (p *Pipeline) operate(ctx context.Context, what string, note web.Note, apply edit, attributes ...any) ([]alerts.Event, error) {
	if !p.started.Load() {
		return nil, ErrStarting
	}
	ctx, cancel := context.WithTimeout(ctx, changeTimeout)
	defer cancel()
	events, err := p.processor.change(ctx, apply)
	if err == nil {
		p.options.Logger.Info(what, append(attributes, "by", note.By, "comment", note.Comment)...)
	}
	return events, err
}

// Acknowledge implements web.Control.
func (p *Pipeline) Acknowledge(ctx context.Context, id string, note web.Note) (event alerts.Event, err error) {
	_, err = p.operate(ctx, "acknowledged an alert", note, func(e *engine.Engine, c *commit, now time.Time) error {
		noted, err := e.Acknowledge(id, alerts.Acknowledgement{By: note.By, Time: now, Comment: note.Comment})
		if err != nil {
			return err
		}
		event = noted
		return p.processor.recorder.Amend(&c.change, &event)
	}, "id", id)
	return event, err
}

// Accept implements web.Control.
func (p *Pipeline) Accept(ctx context.Context, r web.AcceptRequest) ([]alerts.Event, error) {
	return p.operate(ctx, "accepted a new level", r.Note, func(e *engine.Engine, c *commit, now time.Time) (err error) {
		if r.Group != "" {
			c.Events, err = e.AcceptGroup(r.Group, r.By, now)
		} else {
			c.Events, err = e.Accept(r.Station, r.Variable, r.By, now)
		}
		return err
	}, "station", r.Station, "variable", r.Variable, "group", r.Group)
}

// Retire implements web.Control.
func (p *Pipeline) Retire(ctx context.Context, r web.RetireRequest) ([]alerts.Event, error) {
	return p.operate(ctx, "retired a station", r.Note, func(e *engine.Engine, c *commit, now time.Time) (err error) {
		c.Events, err = e.Retire(r.Station, r.By, now)
		return err
	}, "station", r.Station)
}

// Windows implements web.Control.
func (p *Pipeline) Windows(context.Context) ([]config.Window, error) {
	if !p.started.Load() {
		return nil, ErrStarting
	}
	p.processor.mu.Lock()
	defer p.processor.mu.Unlock()
	return p.processor.engine.Windows(), nil
}

// AddWindow implements web.Control.
func (p *Pipeline) AddWindow(ctx context.Context, w config.Window) error {
	_, err := p.operate(ctx, "added a maintenance window", web.Note{By: w.By, Comment: w.Comment}, func(e *engine.Engine, _ *commit, now time.Time) error {
		return e.AddWindow(w, now)
	}, "id", w.ID, "covers", w.Subject(), "start", w.Start, "end", w.End)
	return err
}

// RemoveWindow implements web.Control.
func (p *Pipeline) RemoveWindow(ctx context.Context, id string, note web.Note) (removed config.Window, err error) {
	_, err = p.operate(ctx, "removed a maintenance window", note, func(e *engine.Engine, _ *commit, now time.Time) (err error) {
		removed, err = e.RemoveWindow(id, now)
		return err
	}, "id", id)
	return removed, err
}
