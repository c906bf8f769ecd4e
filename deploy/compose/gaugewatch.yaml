# deploy/gaugewatch.yaml has examples of limits and groups to add here.
alerting:
  external_url: http://127.0.0.1:9477
  alertmanagers: [http://alertmanager:9093]
  heartbeat: true
