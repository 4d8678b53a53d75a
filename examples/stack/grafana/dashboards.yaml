apiVersion: 1
providers:
  - name: callwrap
    type: file
    options:
      path: /etc/grafana/dashboards
