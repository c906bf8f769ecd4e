package delivery

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

// Metrics count deliveries by destination. Several routers may share them.
type Metrics struct {
	results, failures *prometheus.CounterVec
	lastSuccess       *prometheus.GaugeVec
}

// NewMetrics registers the metrics, unless the registry is nil. Call it once for a registry.
func NewMetrics(registry prometheus.Registerer) *Metrics {
	factory := promauto.With(registry)
	return &Metrics{
		results: factory.NewCounterVec(prometheus.CounterOpts{
			Name: "gaugewatch_deliveries_total", Help: "Alerts for a destination, by what became of them. A refused one is offered again.",
		}, []string{"destination", "result"}),
		failures: factory.NewCounterVec(prometheus.CounterOpts{
			Name: "gaugewatch_delivery_failures_total", Help: "Attempts to deliver alerts that failed.",
		}, []string{"destination"}),
		lastSuccess: factory.NewGaugeVec(prometheus.GaugeOpts{
			Name: "gaugewatch_delivery_last_success_timestamp_seconds", Help: "When a destination last took something; 0 if it has not since the start.",
		}, []string{"destination"}),
	}
}

// queueMetrics are those of one destination.
type queueMetrics struct {
	delivered   prometheus.Counter
	refused     prometheus.Counter // by a destination that takes others
	dropped     prometheus.Counter // from a full outbox, or after being refused for long
	failures    prometheus.Counter
	lastSuccess prometheus.Gauge
}

// of returns a destination's metrics, which stand at zero if it is new.
func (m *Metrics) of(destination string) queueMetrics {
	return queueMetrics{
		delivered:   m.results.WithLabelValues(destination, "delivered"),
		refused:     m.results.WithLabelValues(destination, "refused"),
		dropped:     m.results.WithLabelValues(destination, "dropped"),
		failures:    m.failures.WithLabelValues(destination),
		lastSuccess: m.lastSuccess.WithLabelValues(destination),
	}
}

func (m *Metrics) remove(destination string) {
	labels := prometheus.Labels{"destination": destination}
	m.results.DeletePartialMatch(labels)
	m.failures.Delete(labels)
	m.lastSuccess.Delete(labels)
}
