package main

import (
	"github.com/grafana/grafana-foundation-sdk/go/common"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
)

const (
	budgetHelp = "Alerts raised, over those that the false-alert budget allows in the time watched. Real faults count too."
	capHelp    = " Only series under the cap on per-series metrics are here."
)

func fleet() *boardBuilder {
	return board("fleet", "Fleet", "What is watched, and where the trouble is.").
		WithPanel(trouble("Critical", "Open critical incidents.", "red", `sum(gaugewatch_open_incidents{severity="critical"})`)).
		WithPanel(trouble("Warning", "Open warnings.", "orange", `sum(gaugewatch_open_incidents{severity="warning"})`)).
		WithPanel(trouble("Silent series", "Series whose readings have stopped.", "orange", `sum(gaugewatch_series_stale{})`)).
		WithPanel(number("Learning", "Series whose thresholds still rest mostly on the prior.", `sum(gaugewatch_series_learning{})`)).
		WithPanel(number("Stations", "Stations being watched.", `sum(gaugewatch_stations{})`)).
		WithPanel(number("Series", "Series being watched.", `sum(gaugewatch_series{})`)).
		WithPanel(toStation(ranking("Series with open incidents", "Empty when all is well."+capHelp, "Incidents", "none",
			`topk(100, sum by (station, variable) (gaugewatch_series_open_incidents{}) > 0)`))).
		WithPanel(toStation(ranking("Longest without a reading", "By each station's quietest series."+capHelp, "Since", "s",
			`topk(20, time() - min by (station) (gaugewatch_series_last_arrival_timestamp_seconds{}))`))).
		WithPanel(stack("Open incidents", "By severity.", "none",
			line{"{{severity}}", `sum by (severity) (gaugewatch_open_incidents{})`})).
		WithPanel(stack("Readings", "By what became of them. Late and rejected ones go to gauge.rejected with the reason.", "cpm",
			line{"{{result}}", `60 * sum by (result) (rate(gaugewatch_observations_total{}[$__rate_interval]))`}))
}

func detectors() *boardBuilder {
	return board("detectors", "Detector activity", "What the detectors find, and how much of it becomes alerts.").
		WithPanel(stack("Findings in the past hour", "Thresholds crossed, whether or not an alert followed.", "none",
			line{"{{detector}}", `sum by (detector) (increase(gaugewatch_findings_total{}[1h]))`})).
		WithPanel(ranking("Findings by detector", "Over the time shown.", "Findings", "none",
			`round(sum by (detector) (increase(gaugewatch_findings_total{}[$__range])))`)).
		WithPanel(graph("Alerts in the past hour", "An incident fires when it opens and when it escalates. One that ends as learned or closed has not recovered.", "none",
			line{"firing", `sum(increase(gaugewatch_alerts_total{state="firing"}[1h]))`},
			line{"ended: {{ending}}", `sum by (ending) (increase(gaugewatch_incidents_ended_total{}[1h]))`})).
		WithPanel(stack("Open incidents by kind", "docs/guides/runbook.md has a runbook entry for each kind.", "none",
			line{"{{kind}}", `sum by (kind) (gaugewatch_open_incidents_by_kind{})`})).
		WithPanel(toStation(ranking("Furthest over budget", budgetHelp+capHelp, "Times the budget", "none",
			`topk(20, max by (station, variable) (gaugewatch_series_alert_budget_ratio{}))`))).
		WithPanel(stack("Series by latest flag", "A flag grades one reading, and pages nobody."+capHelp, "none",
			line{"suspect", `sum(gaugewatch_series_flag{} == bool 3)`},
			line{"fail", `sum(gaugewatch_series_flag{} == bool 4)`},
			line{"missing", `sum(gaugewatch_series_flag{} == bool 9)`}))
}

func station() *boardBuilder {
	const (
		ofStation = `{station="$station"}`
		ofSeries  = `{station="$station", variable=~"$variable"}`
	)
	edge := func(more ...dashboard.DynamicConfigValue) []dashboard.DynamicConfigValue {
		return append(more,
			dashboard.DynamicConfigValue{Id: "custom.lineWidth", Value: 0},
			dashboard.DynamicConfigValue{Id: "color", Value: map[string]string{"mode": "fixed", "fixedColor": "blue"}})
	}
	return board("station", "Station", "One station's readings, as of each scrape. The status page plots them by their own times.").
		WithVariable(choice("station", `gaugewatch_series_open_incidents{}`)).
		WithVariable(several(choice("variable", `gaugewatch_series_open_incidents`+ofStation))).
		WithPanel(trouble("Series in trouble", "Series that an open incident lists.", "red",
			`sum(gaugewatch_series_open_incidents`+ofStation+` > bool 0)`).Span(2 * sixth)).
		WithPanel(number("Since the latest reading", "Of any variable.",
			`time() - max(gaugewatch_series_last_arrival_timestamp_seconds`+ofStation+`)`).Unit("s").Span(2 * sixth)).
		WithPanel(trouble("Series beyond the cap", "Across the fleet. They have no panels here; raise --max-series-metrics to show them.", "orange",
			`sum(gaugewatch_series_without_metrics{})`).Span(2 * sixth)).
		WithPanel(graph("$variable", "The latest reading, and the band in which it was expected.", "none",
			line{"reading {{unit}}", `max by (unit) (gaugewatch_series_value` + ofSeries + `)`},
			line{"expected low", `max(gaugewatch_series_expected_low` + ofSeries + `)`},
			line{"expected high", `max(gaugewatch_series_expected_high` + ofSeries + `)`}).
			Span(full).Repeat("variable").RepeatDirection(dashboard.PanelRepeatDirectionH).MaxPerRow(2).
			LineInterpolation(common.LineInterpolationStepAfter).ShowPoints(common.VisibilityModeNever).
			OverrideByName("expected low", edge()).
			OverrideByName("expected high", edge(
				dashboard.DynamicConfigValue{Id: "custom.fillBelowTo", Value: "expected low"},
				dashboard.DynamicConfigValue{Id: "custom.fillOpacity", Value: 20}))).
		WithPanel(timeline("Flags", "The latest reading's QARTOD flag.",
			line{"{{variable}}", `max by (variable) (gaugewatch_series_flag` + ofSeries + `)`},
			state{"1", "pass", "green"}, state{"2", "not evaluated", "blue"}, state{"3", "suspect", "orange"},
			state{"4", "fail", "red"}, state{"9", "missing", "purple"})).
		WithPanel(stack("Open incidents", "Those that list each series.", "none",
			line{"{{variable}}", `max by (variable) (gaugewatch_series_open_incidents` + ofSeries + `)`})).
		WithPanel(graph("Alerts against the budget", budgetHelp, "none",
			line{"{{variable}}", `max by (variable) (gaugewatch_series_alert_budget_ratio` + ofSeries + `)`}))
}

func groups() *boardBuilder {
	const (
		ofGroup   = `{group="$group"}`
		detection = `max(gaugewatch_group_time_to_detection_seconds` + ofGroup + `)`
	)
	weights := func(role string) line {
		return line{"{{series}}", `max by (series) (gaugewatch_group_weight{group="$group", role="` + role + `"})`}
	}
	return board("groups", "Target-control groups", "A group's weights, and how soon it would find a change.").
		WithVariable(choice("group", `gaugewatch_group_learning{}`)).
		WithPanel(trouble("Open incidents", "A change at the targets, or controls that have dropped out.", "red",
			`sum(gaugewatch_group_open_incidents`+ofGroup+`)`)).
		WithPanel(number("Time to detection", "Until a change of the set size is found half of the time.", detection).Unit("s").Decimals(1)).
		WithPanel(number("Thresholds", "A group learns until its thresholds rest mostly on its own readings.",
			`max(gaugewatch_group_learning`+ofGroup+`)`).Mappings(named(state{"0", "learned", "green"}, state{"1", "learning", "blue"}))).
		WithPanel(number("Members without weight", "Silent, faulty, or of no use to the test.", `sum(gaugewatch_group_weight`+ofGroup+` == bool 0)`)).
		WithPanel(number("Weights from", "The observation time at which they were last optimized.",
			`1000 * max(gaugewatch_group_reoptimized_timestamp_seconds`+ofGroup+`)`).Unit("dateTimeAsIso")).
		WithPanel(number("Times the budget", budgetHelp, `max(gaugewatch_group_alert_budget_ratio`+ofGroup+`)`).Decimals(1)).
		WithPanel(graph("Targets' weights", "They sum to 1.", "none", weights("target"))).
		WithPanel(graph("Controls' weights", "The relative change in the targets that a lasting one in each control predicts.", "none", weights("control"))).
		WithPanel(graph("Time to detection", "It grows with the noise, and when a control drops out.", "s", line{"$group", detection}).Min(0)).
		WithPanel(ranking("All groups", "By time to detection. A group is absent until that is known.", "Time to detection", "s",
			`max by (group) (gaugewatch_group_time_to_detection_seconds{})`))
}

func health() *boardBuilder {
	quantiles := func(histogram string) []line {
		buckets := `sum by (le) (rate(` + histogram + `_bucket{}[$__rate_interval]))`
		return []line{{"median", `histogram_quantile(0.5, ` + buckets + `)`}, {"99th percentile", `histogram_quantile(0.99, ` + buckets + `)`}}
	}
	yesOrNo := named(state{"1", "yes", "green"}, state{"0", "no", "red"})
	return board("health", "Daemon health", "Whether readings get in and alerts get out.").
		WithPanel(number("Up", "Whether Prometheus can scrape every chosen daemon.", `min(up{})`).Mappings(yesOrNo)).
		WithPanel(number("Connected to NATS", "Without NATS no reading arrives.", `min(gaugewatch_nats_connected{})`).Mappings(yesOrNo)).
		WithPanel(number("Config loaded", "No, if the latest reload was refused.", `min(gaugewatch_config_last_reload_successful{})`).Mappings(yesOrNo)).
		WithPanel(trouble("Breaks in the stream", "Since the start. Readings may have been lost.", "red", `sum(gaugewatch_stream_gaps_total{})`)).
		WithPanel(number("Capacity used", "At 100%, new series are rejected.",
			`max(gaugewatch_cluster_fullest_partition_ratio{} or gaugewatch_series{} / gaugewatch_series_capacity{})`).Unit("percentunit")).
		WithPanel(number("Running for", "Since the latest start.", `time() - max(process_start_time_seconds{})`).Unit("s")).
		WithPanel(graph("Backlog", "Messages stored and not yet committed.", "short", line{"{{instance}}", `gaugewatch_stream_pending_messages{}`})).
		WithPanel(graph("From stored to committed", "By message.", "s", quantiles("gaugewatch_commit_latency_seconds")...)).
		WithPanel(graph("Commits", "To the state file.", "cps",
			line{"done", `sum(rate(gaugewatch_commits_total{}[$__rate_interval]))`},
			line{"failed", `sum(rate(gaugewatch_commit_failures_total{}[$__rate_interval]))`})).
		WithPanel(graph("Time for a commit", "Mostly the disk's sync.", "s", quantiles("gaugewatch_commit_duration_seconds")...)).
		WithPanel(graph("Outbox", "Alerts that each destination has yet to take.", "short",
			line{"{{destination}}", `sum by (destination) (gaugewatch_outbox_pending_alerts{})`})).
		WithPanel(graph("Deliveries in the past hour", "Failed attempts and refused alerts are tried again. Dropped alerts are not.", "none",
			line{"{{destination}} {{result}}", `sum by (destination, result) (increase(gaugewatch_deliveries_total{}[1h]))`},
			line{"{{destination}} failed attempts", `sum by (destination) (increase(gaugewatch_delivery_failures_total{}[1h]))`})).
		WithPanel(graph("Memory", "Resident, with the embedded NATS server's.", "bytes", line{"{{instance}}", `process_resident_memory_bytes{}`}).Min(0)).
		WithPanel(graph("CPU", "100% is one core.", "percentunit", line{"{{instance}}", `rate(process_cpu_seconds_total{}[$__rate_interval])`}).Min(0))
}
