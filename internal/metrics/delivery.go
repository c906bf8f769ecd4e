package metrics

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

// A Result is what finally became of an alert at one destination.
type Result string

// The results.
const (
	Delivered Result = "delivered"
	Refused   Result = "refused" // by the destination, for good
	Dropped   Result = "dropped" // from a full outbox
)

type deliveries struct {
	results, failures *prometheus.CounterVec
	lastSuccess       *prometheus.GaugeVec
}

func newDeliveries(factory promauto.Factory) deliveries {
	return deliveries{
		results: factory.NewCounterVec(prometheus.CounterOpts{
			Name: prefix + "deliveries_total", Help: "Alerts that have left a destination's outbox, by what became of them.",
		}, []string{"destination", "result"}),
		failures: factory.NewCounterVec(prometheus.CounterOpts{
			Name: prefix + "delivery_failures_total", Help: "Attempts to deliver alerts that failed.",
		}, []string{"destination"}),
		lastSuccess: factory.NewGaugeVec(prometheus.GaugeOpts{
			Name: prefix + "delivery_last_success_timestamp_seconds", Help: "When a destination last took something; 0 if it has not since the start.",
		}, []string{"destination"}),
	}
}

// Delivery is one destination's metrics.
type Delivery struct {
	results     map[Result]prometheus.Counter
	failures    prometheus.Counter
	lastSuccess prometheus.Gauge
}

// Delivery returns a destination's metrics, which stand at zero if it is new.
func (m *Metrics) Delivery(destination string) *Delivery {
	d := &Delivery{
		results:     map[Result]prometheus.Counter{},
		failures:    m.deliveries.failures.WithLabelValues(destination),
		lastSuccess: m.deliveries.lastSuccess.WithLabelValues(destination),
	}
	for _, result := range []Result{Delivered, Refused, Dropped} {
		d.results[result] = m.deliveries.results.WithLabelValues(destination, string(result))
	}
	return d
}

// ForgetDelivery removes a destination's metrics.
func (m *Metrics) ForgetDelivery(destination string) {
	labels := prometheus.Labels{"destination": destination}
	m.deliveries.results.DeletePartialMatch(labels)
	m.deliveries.failures.Delete(labels)
	m.deliveries.lastSuccess.Delete(labels)
}

// Count counts alerts that have left the outbox.
func (d *Delivery) Count(result Result, alerts int) { d.results[result].Add(float64(alerts)) }

// Failed counts a failed attempt.
func (d *Delivery) Failed() { d.failures.Inc() }

// Succeeded notes the time of a successful attempt.
func (d *Delivery) Succeeded(at time.Time) { d.lastSuccess.Set(unixSeconds(at)) }
