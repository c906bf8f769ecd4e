# Alerts show on Alertmanager's own page, and go no further. To be paged, replace
# this file with a filled-in copy of deploy/alertmanager.yml.
route:
  receiver: nobody
  group_by: [alertname, id]
  group_wait: 10s # keep this below gaugewatch's min_firing
  group_interval: 1m # and this below twice min_firing
receivers:
  - name: nobody
