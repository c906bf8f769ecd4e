# gaugewatch with NATS, Prometheus, Alertmanager and Grafana:
#
#   export GRAFANA_PASSWORD=...
#   docker compose -f deploy/compose.yml up -d --build
#
# Only Grafana asks for a password, so every port is published on loopback alone.
name: gaugewatch

services:
  gaugewatch:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    command: [run, --config, /etc/gaugewatch/gaugewatch.yaml, --nats-url, "nats://nats:4222"]
    depends_on: [nats]
    ports: ["127.0.0.1:9477:9477"]
    # A folder, because a mounted file would keep its old text when an editor replaces it.
    volumes:
      - ./compose:/etc/gaugewatch:ro
      - gaugewatch:/var/lib/gaugewatch
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 2m # a clean stop writes every snapshot
    # A reload is "kill -s HUP". Without stop_signal, Docker would not restart the container after the next
    # crash. With "unless-stopped", it would not start it after the next reboot.
    stop_signal: SIGTERM
    restart: always

  nats:
    image: nats:2.11-alpine
    command: [--jetstream, --store_dir, /data]
    ports: ["127.0.0.1:4222:4222"]
    volumes: ["nats:/data"]
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    restart: unless-stopped

  alertmanager:
    image: prom/alertmanager:v0.28.1
    command: [--config.file=/etc/alertmanager/alertmanager.yml, --storage.path=/alertmanager, --cluster.listen-address=]
    ports: ["127.0.0.1:9093:9093"]
    volumes:
      - ./compose:/etc/alertmanager:ro
      - alertmanager:/alertmanager
    restart: unless-stopped

  grafana:
    image: grafana/grafana:12.1.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set GRAFANA_PASSWORD for the Grafana user admin}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /usr/share/gaugewatch/grafana/dashboards/gaugewatch-fleet.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/usr/share/gaugewatch/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    restart: unless-stopped

volumes:
  gaugewatch:
  nats:
  prometheus:
  alertmanager:
  grafana:
