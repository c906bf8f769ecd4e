package daemon

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/engine"
	"github.com/gaugewatch/gaugewatch/internal/web"
)

// changePatience is how long an operator waits for a change to be stored.
const changePatience = 30 * time.Second

var errStarting = errors.New("the daemon is starting; try again shortly")

// An edit changes the engine, and puts its events in the commit. If it fails, it has changed nothing.
type edit func(e *engine.Engine, c *commit, now time.Time) error

// change makes an edit between two batches, and returns its events once they are stored.
// It needs nothing from NATS, so it works while that is away.
func (w *watcher) change(ctx context.Context, apply edit) ([]alerts.Event, error) {
	var commits chan<- *commit
	select {
	case commits = <-w.turn:
		if commits == nil {
			return nil, errors.New("the daemon is stopping, and nothing was changed; try again once it runs")
		}
	case <-ctx.Done():
		return nil, errors.New("the daemon is not committing, and nothing was changed; /-/ready gives the cause")
	}
	c := newCommit()
	if err := w.prepare(c, apply); err != nil {
		w.turn <- commits
		return nil, err
	}
	// The engine has moved on, so the commit must follow even if the caller gives up.
	go func() {
		commits <- c
		w.turn <- commits
	}()
	select {
	case <-c.written:
		return c.Events, nil
	case <-ctx.Done():
		return nil, errors.New("the change is not stored yet, and is lost if the daemon stops before it is; /-/ready gives the cause")
	}
}

func (w *watcher) prepare(c *commit, apply edit) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	if err := apply(w.engine, c, time.Now().UTC()); err != nil {
		return err
	}
	w.broken = w.seal(c, w.credit)
	return w.broken
}

// control is the daemon as web.Control.
type control struct{ *Daemon }

// carryOut makes an operator's change, and logs it with the attributes once it is stored.
func (d control) carryOut(ctx context.Context, what string, note web.Note, apply edit, attributes ...any) ([]alerts.Event, error) {
	if !d.started.Load() {
		return nil, errStarting
	}
	ctx, cancel := context.WithTimeout(ctx, changePatience)
	defer cancel()
	events, err := d.watcher.change(ctx, apply)
	if err == nil {
		d.log.Info(what, append(attributes, "by", note.By, "comment", note.Comment)...)
	}
	return events, err
}

func (d control) Acknowledge(ctx context.Context, id string, note web.Note) (event alerts.Event, err error) {
	_, err = d.carryOut(ctx, "acknowledged an alert", note, func(e *engine.Engine, c *commit, now time.Time) error {
		noted, err := e.Acknowledge(id, alerts.Acknowledgement{By: note.By, Time: now, Comment: note.Comment})
		if err != nil {
			return err
		}
		event = noted
		return d.watcher.recorder.Amend(&c.change, &event)
	}, "id", id)
	return event, err
}

func (d control) Accept(ctx context.Context, r web.AcceptRequest) ([]alerts.Event, error) {
	return d.carryOut(ctx, "accepted a new level", r.Note, func(e *engine.Engine, c *commit, now time.Time) (err error) {
		if r.Group != "" {
			c.Events, err = e.AcceptGroup(r.Group, r.By, now)
		} else {
			c.Events, err = e.Accept(r.Station, r.Variable, r.By, now)
		}
		return err
	}, "station", r.Station, "variable", r.Variable, "group", r.Group)
}

func (d control) Retire(ctx context.Context, r web.RetireRequest) ([]alerts.Event, error) {
	return d.carryOut(ctx, "retired a station", r.Note, func(e *engine.Engine, c *commit, now time.Time) (err error) {
		c.Events, err = e.Retire(r.Station, r.By, now)
		return err
	}, "station", r.Station)
}

func (d control) Windows(context.Context) ([]config.Window, error) {
	if !d.started.Load() {
		return nil, errStarting
	}
	d.watcher.mu.Lock()
	defer d.watcher.mu.Unlock()
	return d.watcher.engine.Windows(), nil
}

func (d control) AddWindow(ctx context.Context, w config.Window) error {
	_, err := d.carryOut(ctx, "added a maintenance window", web.Note{By: w.By, Comment: w.Comment}, func(e *engine.Engine, _ *commit, now time.Time) error {
		return e.AddWindow(w, now)
	}, "id", w.ID, "covers", w.Subject(), "start", w.Start, "end", w.End)
	return err
}

func (d control) RemoveWindow(ctx context.Context, id string, note web.Note) (removed config.Window, err error) {
	_, err = d.carryOut(ctx, "removed a maintenance window", note, func(e *engine.Engine, _ *commit, now time.Time) (err error) {
		removed, err = e.RemoveWindow(id, now)
		return err
	}, "id", id)
	return removed, err
}

// reloadWhenAsked reads the config again at each signal, until ctx ends.
func (d *Daemon) reloadWhenAsked(ctx context.Context) error {
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-d.options.Reload:
		}
		cfg, err := config.Load(d.options.ConfigPath)
		if err == nil {
			// First, since this alone can still refuse it, as for a secret that cannot be read.
			err = d.applyAlerting(cfg)
		}
		if err != nil {
			d.reloads.Failed()
			d.log.Error("refused the new config; the previous one stays in force", "error", err)
			continue
		}
		if _, err := d.watcher.change(ctx, d.watcher.reconfigure(cfg)); err != nil {
			if ctx.Err() != nil {
				return nil //nolint:nilerr // The next start reads the config anyway.
			}
			return fmt.Errorf("cannot apply the new config: %w", err)
		}
		d.reloads.Succeeded(time.Now())
		d.log.Info("reloaded the config", "path", d.options.ConfigPath)
	}
}

func (w *watcher) reconfigure(cfg *config.Config) edit {
	return func(e *engine.Engine, c *commit, now time.Time) (err error) {
		c.change.Config = cfg.Bundle()
		if c.Events, err = e.Reconfigure(cfg, now); err != nil {
			w.broken = err
		}
		return err
	}
}
