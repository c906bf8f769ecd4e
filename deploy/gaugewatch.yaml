# An example to edit. Every key is optional, and docs/reference/config.md lists them all.
# Check a change with "gaugewatch check-config", then reload the daemon.

defaults:
  # About one needless alert per series in this time, from all detectors together.
  false_alert_interval: 30d

series:
  # Limits alert at once, outside that budget. Use your own permit's.
  - match: "*/chlorine"
    limits: {low: 0.2, high: 4}
  - match: "*/ph"
    limits: {low: 6.5, high: 9}
    sensor_range: {low: 0, high: 14}

# A group finds a small change at its targets by comparing them with controls
# that share their weather.
#
# groups:
#   - name: below-the-mine
#     targets: [outfall/conductivity]
#     controls: [north-fork/conductivity, south-fork/conductivity]
#     change: 0.1
#     false_alert_interval: 5y
