# Alerts about gaugewatch itself, scraped as job="gaugewatch". Alerts about the
# water go to Alertmanager directly. docs/guides/runbook.md has an entry for each rule.

groups:
  - name: gaugewatch-blind
    rules:
      - alert: GaugewatchDown
        expr: up{job="gaugewatch"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: gaugewatch at {{ $labels.instance }} cannot be scraped

      - alert: GaugewatchAbsent
        expr: absent(up{job="gaugewatch"})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Prometheus has no target in the job gaugewatch

      - alert: GaugewatchDisconnected
        expr: gaugewatch_nats_connected == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: gaugewatch at {{ $labels.instance }} has lost NATS, and gets no readings

      - alert: GaugewatchNotReady
        expr: gaugewatch_ready == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: gaugewatch at {{ $labels.instance }} cannot judge readings or deliver alerts

      - alert: GaugewatchSecondDaemon
        expr: gaugewatch_other_daemons > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: Another daemon reads the same stream as gaugewatch at {{ $labels.instance }}

      - alert: GaugewatchCommitsFailing
        expr: increase(gaugewatch_commit_failures_total[3m]) > 0
        for: 4m # longer than the range, so that one failure is not enough
        labels: {severity: critical}
        annotations:
          summary: gaugewatch at {{ $labels.instance }} cannot write its state file

      # The size of a backlog says little: messages wait, and none gets through within a minute.
      # NaN, for a stream that cannot be asked, is != 0 too. Prometheus 3 stores le="60" as "60.0".
      - alert: GaugewatchBehind
        expr: |
          gaugewatch_stream_pending_messages != 0
          unless ignoring (le) increase(gaugewatch_commit_latency_seconds_bucket{le=~"60|60.0"}[5m]) > 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: gaugewatch at {{ $labels.instance }} is not keeping up with its stream

      - alert: GaugewatchRestarting
        expr: changes(process_start_time_seconds{job="gaugewatch"}[30m]) > 3
        labels: {severity: warning}
        annotations:
          summary: gaugewatch at {{ $labels.instance }} has restarted {{ $value }} times in 30 minutes

      # A series that has never reported cannot fall silent. In a cluster, one node may rightly have none.
      - alert: GaugewatchWatchesNothing
        expr: gaugewatch_series == 0 unless (gaugewatch_cluster_nodes and on (job) gaugewatch_series > 0)
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: gaugewatch at {{ $labels.instance }} has no series to watch

  - name: gaugewatch-losses
    rules:
      - alert: GaugewatchDeliveryFailing
        expr: |
          (gaugewatch_outbox_pending_alerts > 0 or increase(gaugewatch_delivery_failures_total[5m]) > 0)
          and time() - gaugewatch_delivery_last_success_timestamp_seconds > 300
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: gaugewatch cannot deliver to {{ $labels.destination }}

      # The outbox drops the oldest at 1,000,000. A destination that is merely too slow gets there without failing.
      - alert: GaugewatchOutboxFilling
        expr: gaugewatch_outbox_pending_alerts > 100000
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: '{{ $value | humanize }} alerts wait for {{ $labels.destination }}'

      # A loss that is found at a start comes before the first scrape, where increase() misses it.
      - alert: GaugewatchAlertsLost
        expr: |
          increase(gaugewatch_deliveries_total{result=~"refused|dropped"}[1h]) > 0
          or (gaugewatch_deliveries_total{result=~"refused|dropped"} > 0 and ignoring (destination, result) time() - process_start_time_seconds < 3600)
        labels: {severity: critical}
        annotations:
          summary: Alerts for {{ $labels.destination }} were {{ $labels.result }}

      # Most breaks are found at a start, before the first scrape, where increase() misses them.
      - alert: GaugewatchStreamBroken
        expr: |
          increase(gaugewatch_stream_gaps_total[1h]) > 0
          or (gaugewatch_stream_gaps_total > 0 and ignoring (kind) time() - process_start_time_seconds < 3600)
        labels: {severity: warning}
        annotations:
          summary: The stream did not continue from the cursor ({{ $labels.kind }}), so readings may be lost

      # One node of a cluster counts all that cannot be decoded, so there the share is that of the whole job.
      - alert: GaugewatchReadingsRejected
        expr: |
          (
            sum without (result) (rate(gaugewatch_observations_total{result=~"late|rejected"}[1h]))
            / sum without (result) (rate(gaugewatch_observations_total[1h])) > 0.05
            unless gaugewatch_cluster_nodes
          ) or (
            sum by (job) (rate(gaugewatch_observations_total{result=~"late|rejected"}[1h]) and ignoring (result) gaugewatch_cluster_nodes)
            / sum by (job) (rate(gaugewatch_observations_total[1h]) and ignoring (result) gaugewatch_cluster_nodes) > 0.05
          )
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: '{{ $value | humanizePercentage }} of the readings are late or rejected'

  - name: gaugewatch-upkeep
    rules:
      - alert: GaugewatchConfigRefused
        expr: gaugewatch_config_last_reload_successful == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: gaugewatch at {{ $labels.instance }} refused its new config, and would not start with it

      # In a cluster the capacity is that of each partition, so one can be full while its node is not.
      - alert: GaugewatchNearCapacity
        expr: gaugewatch_cluster_fullest_partition_ratio > 0.9 or gaugewatch_series / gaugewatch_series_capacity > 0.9
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: gaugewatch watches {{ $value | humanizePercentage }} of the series that it may

      - alert: GaugewatchMetricsCapped
        expr: gaugewatch_series_without_metrics > 0
        for: 1h
        labels: {severity: info}
        annotations:
          summary: '{{ $value }} series are watched, but are not on the dashboards'

      - alert: GaugewatchOverBudget
        expr: count without (station, variable) (gaugewatch_series_alert_budget_ratio > 5)
        for: 1h
        labels: {severity: info}
        annotations:
          summary: '{{ $value }} series have raised over five times the alerts of their budget'
