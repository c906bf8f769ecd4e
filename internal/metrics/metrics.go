// Package metrics defines the daemon's Prometheus metrics. Counters are fed
// after each commit, and gauges are read from a Status at each scrape.
package metrics

import (
	"context"
	"net/http"
	"runtime"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	dto "github.com/prometheus/client_model/go"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/alerts/delivery"
	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/engine"
)

const prefix = "gaugewatch_"

// Options configure the metrics.
type Options struct {
	Version string
	// MaxSeries caps the series that have metrics of their own.
	MaxSeries int
	// Status is called once for each scrape, before any counter is read.
	Status func(context.Context) Status
}

// Metrics is one daemon's registry. It is safe for concurrent use.
type Metrics struct {
	// Delivery is for the routers.
	Delivery *delivery.Metrics

	registry *prometheus.Registry
	status   func(context.Context) Status
	scraping sync.Mutex // guards gauges
	gauges   *gauges

	observations, findings, events, endings, breaks                 *prometheus.CounterVec
	conflicts, retracted, lost, commits, commitFailures, unnotified prometheus.Counter
	latency, commitDuration                                         prometheus.Histogram
}

func severities() []detector.Severity {
	return []detector.Severity{detector.Info, detector.Warning, detector.Critical}
}

func kinds() []detector.Kind {
	return []detector.Kind{
		detector.KindOutlier, detector.KindShift, detector.KindTrend, detector.KindVariance, detector.KindFlatline,
		detector.KindRange, detector.KindStale, detector.KindMultivariate, detector.KindTargetControl,
	}
}

// New returns metrics whose known series stand at zero.
func New(options Options) *Metrics {
	registry := prometheus.NewRegistry()
	factory := promauto.With(registry)
	counter := func(name, help string) prometheus.Counter {
		return factory.NewCounter(prometheus.CounterOpts{Name: prefix + name, Help: help})
	}
	counters := func(name, help, label string, known ...string) *prometheus.CounterVec {
		vector := factory.NewCounterVec(prometheus.CounterOpts{Name: prefix + name, Help: help}, []string{label})
		for _, value := range known {
			vector.WithLabelValues(value)
		}
		return vector
	}
	histogram := func(name, help string, buckets ...float64) prometheus.Histogram {
		return factory.NewHistogram(prometheus.HistogramOpts{Name: prefix + name, Help: help, Buckets: buckets})
	}
	m := &Metrics{
		Delivery: delivery.NewMetrics(registry),
		registry: registry,
		status:   options.Status,
		gauges:   newGauges(options.MaxSeries),

		observations: counters("observations_total", "Committed readings, by what became of them.", "result", "accepted", "duplicate", "late", "rejected"),
		conflicts:    counter("observation_conflicts_total", "Duplicates whose value differed from the first one, which stands."),
		retracted:    counter("observations_retracted_total", "Accepted readings that later ones showed to be misdated."),
		findings:     counters("findings_total", "Times that a detector crossed its threshold.", "detector", knownDetectors()...),
		events:       counters("alerts_total", "Committed alerts.", "state", string(alerts.Firing), string(alerts.Resolved)),
		endings: counters("incidents_ended_total", "Incidents that ended. Only those that recovered are back as they were.", "ending",
			string(alerts.Recovered), string(alerts.Learned), string(alerts.Closed)),
		breaks: counters("stream_gaps_total", "Times that the stream did not continue from the cursor.", "kind",
			string(ingest.Gap), string(ingest.RolledBack), string(ingest.Recreated)),
		lost:           counter("stream_lost_messages_total", "Messages known to have left the stream unread."),
		commits:        counter("commits_total", "Commits to the state file."),
		commitFailures: counter("commit_failures_total", "Attempts to commit that failed."),
		unnotified:     counter("notices_dropped_total", "Rejections and flags that could not be handed to NATS."),
		latency: histogram("commit_latency_seconds", "Time from the stream storing a message to its commit.",
			.001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 2.5, 10, 60, 600, 3600),
		commitDuration: histogram("commit_duration_seconds", "Time that a commit took, with its sync to disk.",
			.0005, .001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 5),
	}
	factory.NewGauge(prometheus.GaugeOpts{
		Name: prefix + "build_info", Help: "Always 1; the labels describe the binary.",
		ConstLabels: prometheus.Labels{"version": options.Version, "goversion": runtime.Version()},
	}).Set(1)
	registry.MustRegister(m.gauges, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return m
}

// knownDetectors start at zero. Any other appears with its first finding.
func knownDetectors() []string {
	return append(detector.DefaultNames(), "absurd_value", "limits", "missing", "silence", "target_control")
}

// A Batch is what one commit held.
type Batch struct {
	Messages  []ingest.Message
	Outcomes  [engine.Rejected + 1]int
	Retracted int
	Findings  map[string]int
	Events    []alerts.Event
	Break     *ingest.Break
}

// Committed counts a batch whose commit ran from began to ended.
func (m *Metrics) Committed(batch *Batch, began, ended time.Time) {
	m.commits.Inc()
	m.commitDuration.Observe(ended.Sub(began).Seconds())
	for i := range batch.Messages {
		m.latency.Observe(max(0, ended.Sub(batch.Messages[i].Stored).Seconds()))
	}
	for i, count := range batch.Outcomes {
		outcome := engine.Outcome(i)
		if outcome == engine.Conflict {
			m.conflicts.Add(float64(count))
			outcome = engine.Duplicate
		}
		m.observations.WithLabelValues(outcome.String()).Add(float64(count))
	}
	m.retracted.Add(float64(batch.Retracted))
	for name, count := range batch.Findings {
		m.findings.WithLabelValues(name).Add(float64(count))
	}
	for i := range batch.Events {
		m.events.WithLabelValues(string(batch.Events[i].State)).Inc()
		if ending := batch.Events[i].Ending; ending != "" {
			m.endings.WithLabelValues(string(ending)).Inc()
		}
	}
	if batch.Break != nil {
		m.breaks.WithLabelValues(string(batch.Break.Kind)).Inc()
		m.lost.Add(float64(batch.Break.Lost))
	}
}

// CommitFailed counts a failed attempt to commit.
func (m *Metrics) CommitFailed() { m.commitFailures.Inc() }

// NoticeDropped counts a rejection or flag that was not published.
func (m *Metrics) NoticeDropped() { m.unnotified.Inc() }

// Gather implements prometheus.Gatherer. A registry runs its collectors in no
// order, so the status is taken first: a scrape that shows no backlog then
// also shows the counts of everything that was stored.
func (m *Metrics) Gather() ([]*dto.MetricFamily, error) {
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Second)
	defer cancel()
	m.scraping.Lock()
	defer m.scraping.Unlock()
	m.gauges.set(m.status(ctx))
	return m.registry.Gather()
}

// Handler serves the metrics.
func (m *Metrics) Handler() http.Handler { return promhttp.HandlerFor(m, promhttp.HandlerOpts{}) }
