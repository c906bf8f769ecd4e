package metrics

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/internal/engine"
)

// DefaultMaxSeries is the usual cap on series with metrics of their own. Each costs up to seven samples.
const DefaultMaxSeries = 1000

// Status is the daemon's committed state at a scrape.
type Status struct {
	Pending          float64 // NaN when the stream cannot be asked
	Connected, Ready bool
	OtherDaemons     int
	Outbox           map[string]int // by destination
	// MoreGauges, unless nil, adds gauges that the caller defines.
	MoreGauges func(NewGauge)
	// Points returns each series' latest reading as its window has it, or a zero
	// point if it has not. It is asked only about the series under the cap.
	Points func([]engine.SeriesStatus) []detector.WindowPoint
	EngineStatus
}

// NewGauge defines a gauge, by its name without the prefix, and returns a function that adds one value of it.
type NewGauge func(name, help string, labels ...string) func(value float64, labels ...string)

// EngineStatus is what the engine knows.
type EngineStatus struct {
	Stations, Capacity int
	Series             []engine.SeriesStatus
	Groups             []detector.GroupStatus
	Models             []engine.ModelStatus
	Open               []alerts.Event
}

// gauges is a collector of the values that set last gave it.
type gauges struct {
	maxSeries int
	values    []prometheus.Metric
}

func newGauges(maxSeries int) *gauges { return &gauges{maxSeries: maxSeries} }

// Describe sends nothing, since the series vary from scrape to scrape.
func (*gauges) Describe(chan<- *prometheus.Desc) {}

func (g *gauges) Collect(out chan<- prometheus.Metric) {
	for _, value := range g.values {
		out <- value
	}
}

// gauge returns a function that adds one value of a metric.
func (g *gauges) gauge(name, help string, labels ...string) func(float64, ...string) {
	desc := prometheus.NewDesc(prefix+name, help, labels, nil)
	return func(value float64, labels ...string) {
		metric, err := prometheus.NewConstMetric(desc, prometheus.GaugeValue, value, labels...)
		if err != nil {
			metric = prometheus.NewInvalidMetric(desc, err)
		}
		g.values = append(g.values, metric)
	}
}

func (g *gauges) set(status Status) {
	g.values = nil
	g.gauge("stream_pending_messages", "Messages stored in the stream and not yet committed; NaN when the stream cannot be asked.")(status.Pending)
	g.gauge("nats_connected", "1 while connected to NATS.")(oneIf(status.Connected))
	g.gauge("ready", "1 while a reading sent now would be judged and its alert delivered; /-/ready says why not.")(oneIf(status.Ready))
	g.gauge("other_daemons", "Other daemons that read the same stream without sharing the work.")(float64(status.OtherDaemons))
	outbox := g.gauge("outbox_pending_alerts", "Committed alerts that a destination has yet to take.", "destination")
	for destination, depth := range status.Outbox {
		outbox(float64(depth), destination)
	}
	g.setIncidents(status.Open, status.Groups)
	g.gauge("stations", "Stations being watched.")(float64(status.Stations))
	g.gauge("series_capacity", "The most series that may be watched.")(float64(status.Capacity))
	g.setSeries(status)
	g.setGroups(status.Groups)
	g.setModels(status.Models)
	if status.MoreGauges != nil {
		status.MoreGauges(g.gauge)
	}
}

func (g *gauges) setIncidents(open []alerts.Event, groups []detector.GroupStatus) {
	bySeverity, byKind, byGroup := map[detector.Severity]float64{}, map[detector.Kind]float64{}, map[string]float64{}
	for i := range open {
		bySeverity[open[i].Severity]++
		byKind[open[i].Kind]++
		byGroup[open[i].Group]++
	}
	ofSeverity := g.gauge("open_incidents", "Incidents that are firing.", "severity")
	for _, severity := range severities() {
		ofSeverity(bySeverity[severity], string(severity))
	}
	ofKind := g.gauge("open_incidents_by_kind", "Incidents that are firing, by their kind.", "kind")
	for _, kind := range kinds() {
		ofKind(byKind[kind], string(kind))
	}
	ofGroup := g.gauge("group_open_incidents", "A group's incidents that are firing.", "group")
	for i := range groups {
		ofGroup(byGroup[groups[i].Name], groups[i].Name)
	}
}

func (g *gauges) setGroups(groups []detector.GroupStatus) {
	weight := g.gauge("group_weight", "A member's weight in its group's test; 0 while it is not in use.", "group", "role", "series")
	detection := g.gauge("group_time_to_detection_seconds", "Time until a change of the set size is found half of the time; absent until known.", "group")
	reoptimized := g.gauge("group_reoptimized_timestamp_seconds", "Observation time at which the weights were last optimized; absent before that.", "group")
	learning := g.gauge("group_learning", "1 while a group has no weights, or its thresholds rest mostly on the prior.", "group")
	ratio := g.gauge("group_alert_budget_ratio", "A group's alerts over the number that its budget allows in the time watched.", "group")
	for _, group := range groups {
		for _, member := range group.Members {
			weight(member.Weight, group.Name, string(member.Role), member.Series)
		}
		if group.TimeToDetection > 0 {
			detection(group.TimeToDetection.Seconds(), group.Name)
		}
		if !group.Reoptimized.IsZero() {
			reoptimized(float64(group.Reoptimized.Unix()), group.Name)
		}
		learning(oneIf(group.Learning), group.Name)
		ratio(budgetRatio(group.Alerts, group.Watched, group.Budget), group.Name)
	}
}

// budgetRatio is alerts / (watched / budget). It allows one alert from the
// start, or a single early one would look like many times the budget.
func budgetRatio(alerts int, watched, budget time.Duration) float64 {
	if budget <= 0 {
		return 0
	}
	return float64(alerts) / max(1, float64(watched)/float64(budget))
}

func oneIf(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}
