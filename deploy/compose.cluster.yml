# Three gaugewatch nodes on three NATS servers, with Alertmanager:
#
#   docker compose -f deploy/compose.cluster.yml up -d --build
#
# On one host this only shows how it works; docs/guides/cluster.md has the set-up for several.
# Nothing asks for a password, so every port is published on loopback alone.
name: gaugewatch-cluster

x-node: &node
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  command: [run, --cluster, --stream-replicas, "3", --config, /etc/gaugewatch/gaugewatch.yaml,
    --nats-url, "nats://nats-1:4222,nats://nats-2:4222,nats://nats-3:4222"]
  depends_on: [nats-1, nats-2, nats-3]
  # The data folder is the image's anonymous volume, since what counts is in NATS.
  volumes: ["./compose:/etc/gaugewatch:ro"]
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 1m # a clean stop hands every shard over
  # Both keep a node restarting after "kill -s HUP"; compose.yml says why.
  stop_signal: SIGTERM
  restart: always

x-nats: &nats
  image: nats:2.11-alpine
  entrypoint: [nats-server, --jetstream, --store_dir, /data, --cluster_name, gauges, --cluster, "nats://0.0.0.0:6222",
    --routes, "nats://nats-1:6222,nats://nats-2:6222,nats://nats-3:6222"]
  restart: unless-stopped

services:
  node-1: {<<: *node, hostname: node-1, ports: ["127.0.0.1:9477:9477"]}
  node-2: {<<: *node, hostname: node-2, ports: ["127.0.0.1:9478:9477"]}
  node-3: {<<: *node, hostname: node-3, ports: ["127.0.0.1:9479:9477"]}

  nats-1: {<<: *nats, command: [--name, nats-1], volumes: ["nats-1:/data"], ports: ["127.0.0.1:4222:4222"]}
  nats-2: {<<: *nats, command: [--name, nats-2], volumes: ["nats-2:/data"], ports: ["127.0.0.1:4223:4222"]}
  nats-3: {<<: *nats, command: [--name, nats-3], volumes: ["nats-3:/data"], ports: ["127.0.0.1:4224:4222"]}

  alertmanager:
    image: prom/alertmanager:v0.28.1
    command: [--config.file=/etc/alertmanager/alertmanager.yml, --storage.path=/alertmanager, --cluster.listen-address=]
    ports: ["127.0.0.1:9093:9093"]
    volumes:
      - ./compose:/etc/alertmanager:ro
      - alertmanager:/alertmanager
    restart: unless-stopped

volumes:
  nats-1:
  nats-2:
  nats-3:
  alertmanager:
