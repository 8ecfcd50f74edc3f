# Prometheus alert rules for /metrics/devices. docs/reference/monitoring.md describes them.
# Each rule drops the label `instance`, so that scraping several members of a cluster gives one alert.
groups:
  - name: ofgate
    rules:
      - alert: OfgateControllerDown
        expr: min without (instance) (ofgate_controller_up) == 0
        for: 30s
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.switch }} on {{ $labels.node }} has lost its controller {{ $labels.controller }}"

      - alert: OfgateAllControllersDown
        expr: max without (instance, controller) (ofgate_controller_up) == 0
        for: 30s
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.switch }} on {{ $labels.node }} has no controller left"

      # A port that never had a link has no cable. The rule's own alert keeps it firing once the link is long gone.
      - alert: OfgatePortDown
        expr: |
          min without (instance) (ofgate_port_up == 0 unless ofgate_port_admin_up == 0)
            and on (job, node, port) (max_over_time(ofgate_port_up[15m]) == 1 or ALERTS{alertname="OfgatePortDown"})
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.port }} on {{ $labels.node }} has lost its link"

      - alert: OfgatePortShut
        expr: min without (instance) (ofgate_port_admin_up == 0 and max_over_time(ofgate_port_up[15m]) == 1)
        labels:
          severity: info
        annotations:
          summary: "{{ $labels.port }} on {{ $labels.node }} had a link, and has been shut"

      - alert: OfgatePortFlapping
        expr: max without (instance) (changes(ofgate_port_up[15m])) >= 6
        labels:
          severity: warning
        annotations:
          summary: "the link of {{ $labels.port }} on {{ $labels.node }} keeps going down"

      - alert: OfgateNodeDisconnected
        expr: max without (instance) (ofgate_node_connected) == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "the gateway has no session with {{ $labels.node }}"

      - alert: OfgateNodeNotAnswering
        expr: max without (instance) (ofgate_node_scrape_success) == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.node }} is connected, but its state cannot be read"

      - alert: OfgateNodeDrifted
        expr: max without (instance) (ofgate_node_drifted) == 1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.node }} was changed outside the gateway"

      - alert: OfgateMetricsAbsent
        expr: absent(ofgate_node_connected)
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "Prometheus gets no metrics of any device, so no other alert can fire"
