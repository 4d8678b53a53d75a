# A development stack with no passwords, so every port is published on loopback only.
name: callwrap

services:
  jaeger:
    image: jaegertracing/jaeger:2.12.0
    command: [--config, /etc/jaeger/jaeger.yaml]
    environment:
      JAEGER_LISTEN_HOST: 0.0.0.0
    volumes:
      - ./jaeger.yaml:/etc/jaeger/jaeger.yaml:ro
    ports:
      - 127.0.0.1:${JAEGER_QUERY_PORT:-16686}:16686
      - 127.0.0.1:${JAEGER_OTLP_GRPC_PORT:-4317}:4317
      - 127.0.0.1:${JAEGER_OTLP_HTTP_PORT:-4318}:4318

  prometheus:
    image: prom/prometheus:v3.7.3
    command:
      - --config.file=/etc/prometheus/prometheus.yaml
      - --storage.tsdb.path=/prometheus
      - --web.enable-otlp-receiver
    volumes:
      - ./prometheus.yaml:/etc/prometheus/prometheus.yaml:ro
      - ./alerts.yaml:/etc/prometheus/alerts.yaml:ro
    extra_hosts:
      - host.docker.internal:host-gateway
    ports:
      - 127.0.0.1:9090:9090

  grafana:
    image: grafana/grafana:12.2.1
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Editor
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/callwrap.json
    volumes:
      - ./grafana/datasources.yaml:/etc/grafana/provisioning/datasources/callwrap.yaml:ro
      - ./grafana/dashboards.yaml:/etc/grafana/provisioning/dashboards/callwrap.yaml:ro
      - ./grafana/dashboard.json:/etc/grafana/dashboards/callwrap.json:ro
    depends_on: [jaeger, prometheus]
    ports:
      - 127.0.0.1:3000:3000

  redis:
    image: redis:8.2.3-alpine
    ports:
      - 127.0.0.1:6379:6379
