package daemon

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/alerts/delivery"
	"github.com/gaugewatch/gaugewatch/internal/config"
)

// NewRouter returns a router for the pipeline's outbox, with the host's connection, metrics
// and heartbeat, whose links lead to the host's page.
func (p *Pipeline) NewRouter(ctx context.Context, options delivery.Options) (*delivery.Router, error) {
	h, page := p.host, p.host.PageURL()
	options.Store, options.Logger, options.Conn, options.Metrics = p.options.Store, p.options.Logger, h.Conn, h.Metrics.Delivery
	options.Link = func(e *alerts.Event) string { return config.Link(page, e) }
	options.Alive, options.Failing = h.alive, p.destinations.Failing
	return delivery.NewRouter(ctx, options)
}

// applyAlerting puts a config's destinations in force, and reads their secrets
// again. After an error nothing has changed. Call it at every reload, even if the
// config's Bundle is the same, for a bundle leaves the destinations out.
func (p *Pipeline) applyAlerting(cfg *config.Config) error {
	settings, err := cfg.Delivery()
	if err != nil {
		return err
	}
	if err := p.router.Apply(settings); err != nil {
		return err
	}
	p.destinations.SetEndpoints(settings.Endpoints)
	return nil
}

func (p *processor) pastAfter() time.Duration { return p.engine.Config().Alerting.PastAfter }

// reached serves as delivery.Progress.Reached.
func (p *processor) reached(event *alerts.Event) (latest time.Time, cadence time.Duration) {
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

// watchedSince serves as delivery.Progress.WatchedSince.
func (p *processor) watchedSince(event *alerts.Event) time.Time {
	return p.engine.LimitsWatchedSince(event.Station, event.Variable)
}

// noteOldReadings keeps the arrival of the batch's last old reading, if it has one.
func (p *processor) noteOldReadings() {
	pastAfter := p.pastAfter()
	for i := range slices.Backward(p.observations) {
		if o := &p.observations[i]; o.Stored.Sub(o.Time) > pastAfter {
			p.lastOldReading = o.Stored
			return
		}
	}
}
