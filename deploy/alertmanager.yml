# Alertmanager routes for gaugewatch's alerts:
#
#   critical   PagerDuty and Slack
#   warning    Slack and e-mail
#   info       e-mail
#   heartbeat  a dead man's switch, which pages when the calls stop
#
# Fill in the addresses, create the files under /etc/alertmanager/secrets, remove
# the receivers that you do not use, and run "amtool check-config" on this file.

global:
  smtp_smarthost: mail.example.org:587
  smtp_from: gaugewatch@example.org
  smtp_auth_username: gaugewatch
  smtp_auth_password_file: /etc/alertmanager/secrets/smtp-password

route:
  receiver: email
  # A group for each incident. One that joined an older group would wait for
  # group_interval, and be missed if it ended sooner.
  group_by: [alertname, id]
  group_wait: 10s # keep this below gaugewatch's min_firing
  group_interval: 1m
  repeat_interval: 12h
  routes:
    - matchers: ['alertname="GaugewatchHeartbeat"']
      receiver: dead-mans-switch
      group_wait: 0s
      repeat_interval: 50s # at each group_interval
    # Labels from gaugewatch's config route too, as in
    # matchers: ['severity="critical"', 'team="treatment"'].
    - matchers: ['severity="critical"']
      receiver: pagerduty
      repeat_interval: 4h
      continue: true
    - matchers: ['severity=~"critical|warning"']
      receiver: slack
      continue: true
    - matchers: ['severity!="critical"']
      receiver: email

receivers:
  - name: pagerduty
    pagerduty_configs:
      - routing_key_file: /etc/alertmanager/secrets/pagerduty-routing-key
        severity: critical
        description: '{{ (index .Alerts 0).Annotations.summary }}'
        client: gaugewatch
        client_url: '{{ (index .Alerts 0).GeneratorURL }}'

  - name: slack
    slack_configs:
      - api_url_file: /etc/alertmanager/secrets/slack-webhook-url
        channel: '#control-room'
        send_resolved: true
        title: '[{{ .Status | toUpper }}] {{ .CommonLabels.alertname }}'
        title_link: '{{ (index .Alerts 0).GeneratorURL }}'
        # Slack reads <...> as markup, and a station's name may hold anything.
        text: |-
          {{ range .Alerts }}{{ .Annotations.summary | reReplaceAll "&" "&amp;" | reReplaceAll "<" "&lt;" | reReplaceAll ">" "&gt;" }}
          {{ end }}
        fallback: '[{{ .Status | toUpper }}] {{ .CommonLabels.alertname }}'
        mrkdwn_in: [pretext]

  - name: email
    email_configs:
      - to: control-room@example.org
        send_resolved: true
        headers:
          Subject: '[{{ .Status | toUpper }}] {{ (index .Alerts 0).Annotations.summary }}'

  - name: dead-mans-switch
    webhook_configs:
      - url: https://heartbeat.example.org/gaugewatch
        send_resolved: false
