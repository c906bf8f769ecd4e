package daemon

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/alerts/delivery"
	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/engine"
)

func (d *Daemon) openRouter(ctx context.Context) error {
	return d.openRouterWith(ctx, delivery.Options{})
}

func (d *Daemon) openRouterWith(ctx context.Context, options delivery.Options) (err error) {
	page := d.PageURL()
	options.Store, options.Conn, options.Metrics, options.Logger = d.store, d.conn, d.metrics.Delivery, d.log
	options.Link = func(e *alerts.Event) string { return config.Link(page, e) }
	options.Alive = func() bool { return d.ready() == nil }
	if d.router, err = delivery.NewRouter(ctx, options); err != nil {
		return err
	}
	d.undo = append(d.undo, func() error { d.router.Stop(); return nil })
	return nil
}

// applyAlerting puts a config's destinations in force, and reads their secrets
// again. After an error nothing has changed. Call it at every reload, even if the
// config's Bundle is the same, for a bundle leaves the destinations out.
func (d *Daemon) applyAlerting(cfg *config.Config) error {
	settings, err := cfg.Delivery()
	if err != nil {
		return err
	}
	return d.router.Apply(settings)
}

// engineProgress is an engine as delivery.Progress.
type engineProgress struct{ engine *engine.Engine }

func (p engineProgress) PastAfter() time.Duration { return p.engine.Config().Alerting.PastAfter }

func (p engineProgress) Reached(event *alerts.Event) (latest time.Time, cadence time.Duration) {
	for _, name := range event.Series {
		station, variable, _ := strings.Cut(name, "/")
		for _, s := range p.engine.Series(station) {
			if s.Variable != variable {
				continue
			}
			if cadence = max(cadence, s.Cadence); s.Time.After(latest) {
				latest = s.Time
			}
		}
	}
	return latest, cadence
}

// noteOldReadings tells the recorder of the batch's last old reading, if it has one.
func (w *watcher) noteOldReadings() {
	pastAfter := w.engine.Config().Alerting.PastAfter
	for i := range slices.Backward(w.observations) {
		if o := &w.observations[i]; o.Stored.Sub(o.Time) > pastAfter {
			w.recorder.SawOldReading(o.Stored)
			return
		}
	}
}
