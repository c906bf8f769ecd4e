# Run with: promtool test rules rules_test.yml
# Samples are a minute apart. The instance "well" comes close to each rule without firing it.
rule_files: [rules.yml]
evaluation_interval: 1m

tests:
  - name: a lasting outage, and not a restart
    interval: 1m
    input_series:
      - {series: 'up{job="gaugewatch", instance="ill"}', values: 1 0x5 1x5}
      - {series: 'up{job="gaugewatch", instance="well"}', values: 1 1 1 0 1x8}
      - {series: 'up{job="other", instance="well"}', values: 0x12}
    alert_rule_test:
      - {eval_time: 2m, alertname: GaugewatchDown, exp_alerts: []}
      - eval_time: 3m
        alertname: GaugewatchDown
        exp_alerts:
          - exp_labels: {severity: critical, instance: ill, job: gaugewatch}
            exp_annotations: {summary: "gaugewatch at ill cannot be scraped"}
      - {eval_time: 7m, alertname: GaugewatchDown, exp_alerts: []}
      - {eval_time: 10m, alertname: GaugewatchAbsent, exp_alerts: []}

  - name: a target under another name
    interval: 1m
    input_series:
      - {series: 'up{job="other"}', values: 1x10}
    alert_rule_test:
      - {eval_time: 4m, alertname: GaugewatchAbsent, exp_alerts: []}
      - eval_time: 5m
        alertname: GaugewatchAbsent
        exp_alerts:
          - exp_labels: {severity: critical, job: gaugewatch}
            exp_annotations: {summary: "Prometheus has no target in the job gaugewatch"}

  - name: not ready, and a second daemon
    interval: 1m
    input_series:
      - {series: 'gaugewatch_ready{instance="ill"}', values: 1 0x6}
      - {series: 'gaugewatch_ready{instance="well"}', values: 1 1 0x5}
      - {series: 'gaugewatch_other_daemons{instance="ill"}', values: 0 1x6}
      - {series: 'gaugewatch_other_daemons{instance="well"}', values: 0 0 1 1 0x3}
    alert_rule_test:
      - eval_time: 3m
        alertname: GaugewatchSecondDaemon
        exp_alerts:
          - exp_labels: {severity: warning, instance: ill}
            exp_annotations: {summary: "Another daemon reads the same stream as gaugewatch at ill"}
      - eval_time: 6m
        alertname: GaugewatchNotReady
        exp_alerts:
          - exp_labels: {severity: critical, instance: ill}
            exp_annotations: {summary: "gaugewatch at ill cannot judge readings or deliver alerts"}

  - name: NATS lost
    interval: 1m
    input_series:
      - {series: 'gaugewatch_nats_connected{instance="ill"}', values: 1 0x5}
      - {series: 'gaugewatch_nats_connected{instance="well"}', values: 1 1 0 0 1 1}
    alert_rule_test:
      - {eval_time: 2m, alertname: GaugewatchDisconnected, exp_alerts: []}
      - eval_time: 3m
        alertname: GaugewatchDisconnected
        exp_alerts:
          - exp_labels: {severity: critical, instance: ill}
            exp_annotations: {summary: "gaugewatch at ill has lost NATS, and gets no readings"}

  - name: commits that go on failing, and not one failure
    interval: 1m
    input_series:
      - {series: 'gaugewatch_commit_failures_total{instance="ill"}', values: 0+12x10}
      - {series: 'gaugewatch_commit_failures_total{instance="well"}', values: 0 1x10}
    alert_rule_test:
      - {eval_time: 4m, alertname: GaugewatchCommitsFailing, exp_alerts: []}
      - eval_time: 5m
        alertname: GaugewatchCommitsFailing
        exp_alerts:
          - exp_labels: {severity: critical, instance: ill}
            exp_annotations: {summary: "gaugewatch at ill cannot write its state file"}

  - name: a backlog that waits, and not a busy or idle stream
    interval: 1m
    input_series:
      - {series: 'gaugewatch_stream_pending_messages{instance="ill"}', values: 3x20}
      - {series: 'gaugewatch_commit_latency_seconds_bucket{instance="ill", le="60"}', values: 7x20}
      - {series: 'gaugewatch_commit_latency_seconds_bucket{instance="ill", le="600"}', values: 7+100x20}
      - {series: 'gaugewatch_stream_pending_messages{instance="well"}', values: 5000x20}
      - {series: 'gaugewatch_commit_latency_seconds_bucket{instance="well", le="60"}', values: 0+90000x20}
      - {series: 'gaugewatch_stream_pending_messages{instance="prometheus-3"}', values: 5000x20}
      - {series: 'gaugewatch_commit_latency_seconds_bucket{instance="prometheus-3", le="60.0"}', values: 0+90000x20}
      - {series: 'gaugewatch_stream_pending_messages{instance="idle"}', values: 0x20}
      - {series: 'gaugewatch_commit_latency_seconds_bucket{instance="idle", le="60"}', values: 7x20}
    alert_rule_test:
      - {eval_time: 9m, alertname: GaugewatchBehind, exp_alerts: []}
      - eval_time: 10m
        alertname: GaugewatchBehind
        exp_alerts:
          - exp_labels: {severity: critical, instance: ill}
            exp_annotations: {summary: "gaugewatch at ill is not keeping up with its stream"}

  - name: restarts
    interval: 1m
    input_series:
      - {series: 'process_start_time_seconds{job="gaugewatch", instance="ill"}', values: 0+60x10}
      - {series: 'process_start_time_seconds{job="gaugewatch", instance="well"}', values: 0 60x10}
    alert_rule_test:
      - {eval_time: 3m, alertname: GaugewatchRestarting, exp_alerts: []}
      - eval_time: 4m
        alertname: GaugewatchRestarting
        exp_alerts:
          - exp_labels: {severity: warning, instance: ill, job: gaugewatch}
            exp_annotations: {summary: "gaugewatch at ill has restarted 4 times in 30 minutes"}

  - name: no series
    interval: 1m
    input_series:
      - {series: 'gaugewatch_series{instance="ill"}', values: 0x70}
      - {series: 'gaugewatch_series{instance="well"}', values: 0x50 1x20}
    alert_rule_test:
      - {eval_time: 59m, alertname: GaugewatchWatchesNothing, exp_alerts: []}
      - eval_time: 60m
        alertname: GaugewatchWatchesNothing
        exp_alerts:
          - exp_labels: {severity: warning, instance: ill}
            exp_annotations: {summary: "gaugewatch at ill has no series to watch"}

  - name: destinations that take nothing, and not slow or idle ones
    interval: 1m
    input_series:
      - {series: 'gaugewatch_outbox_pending_alerts{destination="told-to-wait"}', values: 2x20}
      - {series: 'gaugewatch_delivery_failures_total{destination="told-to-wait"}', values: 1x20}
      - {series: 'gaugewatch_delivery_last_success_timestamp_seconds{destination="told-to-wait"}', values: 0x20}
      - {series: 'gaugewatch_outbox_pending_alerts{destination="heartbeat-only"}', values: 0x20}
      - {series: 'gaugewatch_delivery_failures_total{destination="heartbeat-only"}', values: 0+12x20}
      - {series: 'gaugewatch_delivery_last_success_timestamp_seconds{destination="heartbeat-only"}', values: 0x20}
      - {series: 'gaugewatch_outbox_pending_alerts{destination="catching-up"}', values: 900-10x20}
      - {series: 'gaugewatch_delivery_failures_total{destination="catching-up"}', values: 0+1x20}
      - {series: 'gaugewatch_delivery_last_success_timestamp_seconds{destination="catching-up"}', values: 0+60x20}
      - {series: 'gaugewatch_outbox_pending_alerts{destination="idle"}', values: 0x20}
      - {series: 'gaugewatch_delivery_failures_total{destination="idle"}', values: 0x20}
      - {series: 'gaugewatch_delivery_last_success_timestamp_seconds{destination="idle"}', values: 0x20}
    alert_rule_test:
      - {eval_time: 10m, alertname: GaugewatchDeliveryFailing, exp_alerts: []}
      - eval_time: 11m
        alertname: GaugewatchDeliveryFailing
        exp_alerts:
          - exp_labels: {severity: critical, destination: told-to-wait}
            exp_annotations: {summary: "gaugewatch cannot deliver to told-to-wait"}
          - exp_labels: {severity: critical, destination: heartbeat-only}
            exp_annotations: {summary: "gaugewatch cannot deliver to heartbeat-only"}

  - name: a refused alert
    interval: 1m
    input_series:
      - {series: 'gaugewatch_deliveries_total{destination="hook", result="refused"}', values: 0 0 1x70}
      - {series: 'gaugewatch_deliveries_total{destination="hook", result="delivered"}', values: 0+1x70}
    alert_rule_test:
      - {eval_time: 1m, alertname: GaugewatchAlertsLost, exp_alerts: []}
      - eval_time: 2m
        alertname: GaugewatchAlertsLost
        exp_alerts:
          - exp_labels: {severity: critical, destination: hook, result: refused}
            exp_annotations: {summary: "Alerts for hook were refused"}
      - {eval_time: 63m, alertname: GaugewatchAlertsLost, exp_alerts: []}

  - name: a break at the start, and one later
    interval: 1m
    input_series:
      - {series: 'gaugewatch_stream_gaps_total{instance="ill", kind="gap"}', values: 1x100}
      - {series: 'gaugewatch_stream_gaps_total{instance="ill", kind="recreated"}', values: 0x79 1x20}
      - {series: 'process_start_time_seconds{instance="ill"}', values: 0x100}
    alert_rule_test:
      - eval_time: 1m
        alertname: GaugewatchStreamBroken
        exp_alerts:
          - exp_labels: {severity: warning, instance: ill, kind: gap}
            exp_annotations: {summary: "The stream did not continue from the cursor (gap), so readings may be lost"}
      - {eval_time: 70m, alertname: GaugewatchStreamBroken, exp_alerts: []}
      - eval_time: 81m
        alertname: GaugewatchStreamBroken
        exp_alerts:
          - exp_labels: {severity: warning, instance: ill, kind: recreated}
            exp_annotations: {summary: "The stream did not continue from the cursor (recreated), so readings may be lost"}

  - name: rejections, and not duplicates
    interval: 1m
    input_series:
      - {series: 'gaugewatch_observations_total{instance="ill", result="accepted"}', values: 0+90x30}
      - {series: 'gaugewatch_observations_total{instance="ill", result="late"}', values: 0+4x30}
      - {series: 'gaugewatch_observations_total{instance="ill", result="rejected"}', values: 0+6x30}
      - {series: 'gaugewatch_observations_total{instance="well", result="accepted"}', values: 0+50x30}
      - {series: 'gaugewatch_observations_total{instance="well", result="duplicate"}', values: 0+46x30}
      - {series: 'gaugewatch_observations_total{instance="well", result="rejected"}', values: 0+4x30}
    alert_rule_test:
      - {eval_time: 15m, alertname: GaugewatchReadingsRejected, exp_alerts: []}
      - eval_time: 20m
        alertname: GaugewatchReadingsRejected
        exp_alerts:
          - exp_labels: {severity: warning, instance: ill}
            exp_annotations: {summary: "10% of the readings are late or rejected"}

  - name: a bad config that is left in place
    interval: 1m
    input_series:
      - {series: 'gaugewatch_config_last_reload_successful{instance="ill"}', values: 1 0x10}
      - {series: 'gaugewatch_config_last_reload_successful{instance="well"}', values: 1 0 0 1x8}
    alert_rule_test:
      - {eval_time: 5m, alertname: GaugewatchConfigRefused, exp_alerts: []}
      - eval_time: 6m
        alertname: GaugewatchConfigRefused
        exp_alerts:
          - exp_labels: {severity: warning, instance: ill}
            exp_annotations: {summary: "gaugewatch at ill refused its new config, and would not start with it"}

  - name: bounds
    interval: 1m
    input_series:
      - {series: 'gaugewatch_series{instance="ill"}', values: 95x70}
      - {series: 'gaugewatch_series_capacity{instance="ill"}', values: 100x70}
      - {series: 'gaugewatch_series_without_metrics{instance="ill"}', values: 15x70}
      - {series: 'gaugewatch_series{instance="well"}', values: 90x70}
      - {series: 'gaugewatch_series_capacity{instance="well"}', values: 100x70}
      - {series: 'gaugewatch_series_without_metrics{instance="well"}', values: 0x70}
    alert_rule_test:
      - {eval_time: 14m, alertname: GaugewatchNearCapacity, exp_alerts: []}
      - eval_time: 15m
        alertname: GaugewatchNearCapacity
        exp_alerts:
          - exp_labels: {severity: warning, instance: ill}
            exp_annotations: {summary: "gaugewatch watches 95% of the series that it may"}
      - {eval_time: 59m, alertname: GaugewatchMetricsCapped, exp_alerts: []}
      - eval_time: 60m
        alertname: GaugewatchMetricsCapped
        exp_alerts:
          - exp_labels: {severity: info, instance: ill}
            exp_annotations: {summary: "15 series are watched, but are not on the dashboards"}

  - name: noisy series are one alert
    interval: 1m
    input_series:
      - {series: 'gaugewatch_series_alert_budget_ratio{instance="ill", station="a", variable="ph"}', values: 6x70}
      - {series: 'gaugewatch_series_alert_budget_ratio{instance="ill", station="b", variable="ph"}', values: 9x70}
      - {series: 'gaugewatch_series_alert_budget_ratio{instance="ill", station="c", variable="ph"}', values: 1x70}
      - {series: 'gaugewatch_series_alert_budget_ratio{instance="well", station="d", variable="ph"}', values: 5x70}
    alert_rule_test:
      - {eval_time: 59m, alertname: GaugewatchOverBudget, exp_alerts: []}
      - eval_time: 60m
        alertname: GaugewatchOverBudget
        exp_alerts:
          - exp_labels: {severity: info, instance: ill}
            exp_annotations: {summary: "2 series have raised over five times the alerts of their budget"}

  - name: an outbox that fills, and a loss before the first scrape
    interval: 1m
    input_series:
      - {series: 'gaugewatch_outbox_pending_alerts{destination="slow"}', values: 200000x70}
      - {series: 'gaugewatch_outbox_pending_alerts{destination="well"}', values: 5000x70}
      - {series: 'gaugewatch_deliveries_total{instance="ill", destination="slow", result="dropped"}', values: 7x70}
      - {series: 'process_start_time_seconds{instance="ill"}', values: 0x70}
    alert_rule_test:
      - eval_time: 15m
        alertname: GaugewatchOutboxFilling
        exp_alerts:
          - exp_labels: {severity: critical, destination: slow}
            exp_annotations: {summary: "200k alerts wait for slow"}
      - eval_time: 1m
        alertname: GaugewatchAlertsLost
        exp_alerts:
          - exp_labels: {severity: critical, instance: ill, destination: slow, result: dropped}
            exp_annotations: {summary: "Alerts for slow were dropped"}
      - {eval_time: 65m, alertname: GaugewatchAlertsLost, exp_alerts: []}

  - name: a cluster is judged as a whole
    interval: 1m
    input_series:
      - {series: 'gaugewatch_cluster_nodes{job="well", instance="a"}', values: 2x70}
      - {series: 'gaugewatch_cluster_nodes{job="well", instance="b"}', values: 2x70}
      - {series: 'gaugewatch_series{job="well", instance="a"}', values: 0x70}
      - {series: 'gaugewatch_series{job="well", instance="b"}', values: 9x70}
      - {series: 'gaugewatch_observations_total{job="well", instance="a", result="rejected"}', values: 0+1x70}
      - {series: 'gaugewatch_observations_total{job="well", instance="b", result="accepted"}', values: 0+99x70}
      - {series: 'gaugewatch_cluster_nodes{job="ill", instance="c"}', values: 1x70}
      - {series: 'gaugewatch_series{job="ill", instance="c"}', values: 0x70}
      - {series: 'gaugewatch_observations_total{job="ill", instance="c", result="rejected"}', values: 0+1x70}
    alert_rule_test:
      - eval_time: 60m
        alertname: GaugewatchWatchesNothing
        exp_alerts:
          - exp_labels: {severity: warning, job: ill, instance: c}
            exp_annotations: {summary: "gaugewatch at c has no series to watch"}
      - eval_time: 60m
        alertname: GaugewatchReadingsRejected
        exp_alerts:
          - exp_labels: {severity: warning, job: ill}
            exp_annotations: {summary: "100% of the readings are late or rejected"}
