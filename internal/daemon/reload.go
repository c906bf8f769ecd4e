package daemon

import (
	"context"
	"fmt"
	"time"

	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/engine"
)

// reloadWhenAsked reads the config again at each signal, until ctx ends.
func (d *Daemon) reloadWhenAsked(ctx context.Context) error {
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-d.options.Reload:
		}
		cfg, err := config.Reload(d.options.ConfigPath)
		if err == nil {
			// First, since this alone can still refuse it, as for a secret that cannot be read.
			err = d.pipeline.applyAlerting(cfg)
		}
		if err != nil {
			d.Reloads.Failed()
			d.log.Error("refused the new config; the previous one stays in force", "error", err)
			continue
		}
		if _, err := d.pipeline.processor.change(ctx, d.pipeline.processor.reconfigure(cfg)); err != nil {
			if ctx.Err() != nil {
				return nil //nolint:nilerr // The next start reads the config anyway.
			}
			return fmt.Errorf("cannot apply the new config: %w", err)
		}
		d.Reloads.Succeeded(time.Now())
		d.log.Info("reloaded the config", "path", d.options.ConfigPath)
	}
}

func (p *processor) reconfigure(cfg *config.Config) edit {
	return func(e *engine.Engine, c *commit, now time.Time) (err error) {
		c.change.Config = cfg.Bundle()
		if c.Events, err = e.Reconfigure(cfg, now); err != nil {
			p.broken = err
		}
		return err
	}
}
