apiVersion: 1
providers:
  - { name: resolvent, type: file, options: { path: /etc/grafana/dashboards } }
