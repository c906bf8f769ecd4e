apiVersion: 1
providers:
  - name: gaugewatch
    folder: gaugewatch
    type: file
    options:
      path: /usr/share/gaugewatch/grafana/dashboards
