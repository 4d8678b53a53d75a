global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files:
  - alerts.yaml

scrape_configs:
  # A service on the Docker host, run with OTEL_METRICS_EXPORTER=prometheus.
  - job_name: checkout
    static_configs:
      - targets: ["host.docker.internal:9464"]
