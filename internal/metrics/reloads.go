package metrics

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

// Reloads shows how reading the config last went.
type Reloads struct{ successful, lastSuccess prometheus.Gauge }

// Reloads registers the config's metrics, for one that was loaded at the given time. Call it once.
func (m *Metrics) Reloads(loaded time.Time) *Reloads {
	gauge := func(name, help string) prometheus.Gauge {
		return promauto.With(m.registry).NewGauge(prometheus.GaugeOpts{Name: prefix + name, Help: help})
	}
	r := &Reloads{
		successful:  gauge("config_last_reload_successful", "1 unless the latest attempt to reload the config was refused."),
		lastSuccess: gauge("config_last_reload_success_timestamp_seconds", "When the config in force was loaded."),
	}
	r.Succeeded(loaded)
	return r
}

// Succeeded notes a config that came into force.
func (r *Reloads) Succeeded(at time.Time) {
	r.lastSuccess.Set(unixSeconds(at))
	r.successful.Set(1)
}

// Failed notes a config that was refused.
func (r *Reloads) Failed() { r.successful.Set(0) }
