apiVersion: 1
providers:
  - name: dsu
    type: file
    options: {path: /etc/grafana/dashboards}
