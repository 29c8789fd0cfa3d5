apiVersion: 1
providers:
  - name: isoquad
    type: file
    options:
      path: /etc/grafana/dashboards
