# Alertmanager routes for gaugewatch's alerts:
#
#   critical   PagerDuty and Slack
#   warning    Slack and e-mail
#   info       e-mail
#   heartbeat  a dead man's switch, which pages when the calls stop
#
# Fill in the addresses, create the files under /etc/alertmanager/secrets, remove
# the receivers that you do not use, and run "amtool check-config" on this file.
#
# Alertmanager calls every end "resolved". The texts below say so only of a recovery,
# by the annotation "ending". An incident that was learned or closed gets its sentence
# alone, and one whose daemon has not been heard from for a week is "expired".
#
# An incident that gets worse or wider has an alert for each stage, and all of them
# fire until it ends. There are no inhibit_rules, so nothing can hide a limit breach.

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
  group_interval: 1m # and this below twice min_firing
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
        description: '{{ (index (or .Alerts.Firing .Alerts) 0).Annotations.summary }}'
        client: gaugewatch
        client_url: '{{ (index .Alerts 0).GeneratorURL }}'

  - name: slack
    slack_configs:
      - api_url_file: /etc/alertmanager/secrets/slack-webhook-url
        channel: '#control-room'
        send_resolved: true
        title: &title >-
          {{ if eq .Status "firing" }}[FIRING]
          {{- else if or (not .CommonLabels.id) (eq .CommonAnnotations.ending "recovered") }}[RESOLVED]
          {{- else }}[{{ or .CommonAnnotations.ending "expired" | toUpper }}]{{ end }} {{ .CommonLabels.alertname }}
        color: >-
          {{ if eq .Status "firing" }}danger
          {{- else if or (not .CommonLabels.id) (eq .CommonAnnotations.ending "recovered") }}good
          {{- else }}warning{{ end }}
        title_link: '{{ (index .Alerts 0).GeneratorURL }}'
        # Slack reads <...> as markup, and a station's name may hold anything.
        text: |-
          {{ range $i, $alert := or .Alerts.Firing .Alerts }}{{ if or (eq $i 0) (not $.CommonAnnotations.summary) -}}
          {{ .Annotations.summary | reReplaceAll "&" "&amp;" | reReplaceAll "<" "&lt;" | reReplaceAll ">" "&gt;" }}
          {{ end }}{{ end }}
        fallback: *title
        mrkdwn_in: [pretext]

  - name: email
    email_configs:
      - to: control-room@example.org
        send_resolved: true
        headers:
          Subject: >-
            {{ if eq .Status "firing" }}{{ "[FIRING] " }}
            {{- else if or (not .CommonLabels.id) (eq .CommonAnnotations.ending "recovered") }}{{ "[RESOLVED] " }}
            {{- else if not .CommonAnnotations.ending }}{{ "[EXPIRED] " }}{{ end }}
            {{- (index (or .Alerts.Firing .Alerts) 0).Annotations.summary }}
        html: '' # Alertmanager's own page is green for every end
        text: |-
          {{ range $i, $alert := or .Alerts.Firing .Alerts }}{{ if or (eq $i 0) (not $.CommonAnnotations.summary) -}}
          {{ .Annotations.summary }}
          {{ with .Annotations.series }}Series: {{ . }}
          {{ end }}{{ with .Annotations.evidence }}Evidence: {{ . }}
          {{ end }}{{ with .Labels.id }}Incident: {{ . }}
          {{ end }}{{ .GeneratorURL }}

          {{ end }}{{ end }}

  - name: dead-mans-switch
    webhook_configs:
      - url: https://heartbeat.example.org/gaugewatch
        send_resolved: false
