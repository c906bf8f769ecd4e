package metrics

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/internal/engine"
)

func (g *gauges) setSeries(status Status) {
	var learning, stale float64
	for i := range status.Series {
		learning += oneIf(status.Series[i].Learning)
		stale += oneIf(status.Series[i].Stale)
	}
	open := map[string]int{} // by series
	for i := range status.Open {
		for _, name := range status.Open[i].Series {
			open[name]++
		}
	}
	shown := mostUrgent(status.Series, open, g.maxSeries)
	g.gauge("series", "Series being watched.")(float64(len(status.Series)))
	g.gauge("series_learning", "Series whose thresholds still rest mostly on the prior.")(learning)
	g.gauge("series_stale", "Series that have fallen silent.")(stale)
	g.gauge("series_without_metrics", "Series beyond the cap on per-series metrics.")(float64(len(status.Series) - len(shown)))

	ratio := g.gauge("series_alert_budget_ratio", "A series' alerts over the number that its budget allows in the time watched.", "station", "variable")
	incidents := g.gauge("series_open_incidents", "Firing incidents that list a series.", "station", "variable")
	arrived := g.gauge("series_last_arrival_timestamp_seconds", "When the stream stored a series' latest reading.", "station", "variable")
	for i := range shown {
		s := &shown[i]
		ratio(budgetRatio(s.Alerts, s.Watched, s.Budget), s.Station, s.Variable)
		incidents(float64(open[nameOf(s)]), s.Station, s.Variable)
		if !s.Arrived.IsZero() {
			arrived(unixSeconds(s.Arrived), s.Station, s.Variable)
		}
	}
	if len(shown) > 0 {
		g.setReadings(shown, status.Points(shown))
	}
}

// setReadings leaves out silent series: Prometheus would draw an old value as a present one.
func (g *gauges) setReadings(shown []engine.SeriesStatus, points []detector.WindowPoint) {
	value := g.gauge("series_value", "A series' latest reading; absent while it is missing or the series is stale.", "station", "variable", "unit")
	low := g.gauge("series_expected_low", "The lower edge of the band expected for the latest reading.", "station", "variable")
	high := g.gauge("series_expected_high", "The upper edge of the band expected for the latest reading.", "station", "variable")
	flag := g.gauge("series_flag", "The latest reading's QARTOD flag: 1 pass, 2 not evaluated, 3 suspect, 4 fail, 9 missing.", "station", "variable")
	for i, point := range points {
		s := &shown[i]
		if s.Stale || math.IsNaN(s.Value) {
			flag(float64(detector.Missing), s.Station, s.Variable)
			continue
		}
		value(s.Value, s.Station, s.Variable, s.Unit)
		// A band that an earlier release stored may not be finite, until the series' next reading.
		if !point.Time.IsZero() && math.Abs(point.High-point.Low) <= math.MaxFloat64 {
			low(point.Low, s.Station, s.Variable)
			high(point.High, s.Station, s.Variable)
		}
		if point.Flag != 0 {
			flag(float64(point.Flag), s.Station, s.Variable)
		}
	}
}

// mostUrgent returns up to limit series: those with an open incident, which
// someone is about to look up, and then those furthest over their budget.
func mostUrgent(all []engine.SeriesStatus, open map[string]int, limit int) []engine.SeriesStatus {
	if len(all) <= limit {
		return all
	}
	type rank struct {
		index, open int
		ratio       float64
	}
	ranks := make([]rank, len(all))
	for i := range all {
		s := &all[i]
		ranks[i] = rank{i, open[nameOf(s)], budgetRatio(s.Alerts, s.Watched, s.Budget)}
	}
	slices.SortFunc(ranks, func(a, b rank) int {
		return cmp.Or(cmp.Compare(b.open, a.open), cmp.Compare(b.ratio, a.ratio), cmp.Compare(a.index, b.index))
	})
	shown := make([]engine.SeriesStatus, limit)
	for i := range shown {
		shown[i] = all[ranks[i].index]
	}
	return shown
}

func nameOf(s *engine.SeriesStatus) string { return s.Station + "/" + s.Variable }

func unixSeconds(t time.Time) float64 { return float64(t.UnixMilli()) / 1e3 }
