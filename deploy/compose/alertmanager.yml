# Alerts show on Alertmanager's own page, and go no further. To be paged, replace
# this file with a filled-in copy of deploy/alertmanager.yml.
route:
  receiver: nobody
  group_by: [alertname, id]
receivers:
  - name: nobody
