# The Prometheus of deploy/compose.yml. Elsewhere, change the two targets.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [rules.yml]

alerting:
  alertmanagers:
    - static_configs:
        - targets: [alertmanager:9093]

scrape_configs:
  - job_name: gaugewatch # the rules rely on this name
    static_configs:
      - targets: [gaugewatch:9477]
