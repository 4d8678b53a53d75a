# Starting points: set the thresholds from your own objectives.
# `(_seconds)?` is there because the SDK's Prometheus exporter leaves the unit out of a metric's
# name, while the Collector and Prometheus's OTLP receiver add it.
groups:
  - name: callwrap
    rules:
      - alert: CallwrapHighErrorRatio
        expr: |
          sum by (job, code_function_name) (
            rate({__name__=~"callwrap_call_duration(_seconds)?_count", error_type!=""}[5m]))
          / sum by (job, code_function_name) (
            rate({__name__=~"callwrap_call_duration(_seconds)?_count"}[5m]))
          > 0.05
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "{{ $value | humanizePercentage }} of the calls to {{ $labels.code_function_name }} fail"

      # Histograms with other buckets have another scope, and must not be added to each other.
      - alert: CallwrapSlowCalls
        expr: |
          max by (job, code_function_name) (histogram_quantile(0.95,
            sum by (job, code_function_name, otel_scope_name, le) (
              rate({__name__=~"callwrap_call_duration(_seconds)?_bucket"}[5m]))))
          > 2.5
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "The p95 of {{ $labels.code_function_name }} is {{ $value | humanizeDuration }}"

      # Retries hide a failing dependency from the error ratio until they run out.
      - alert: CallwrapManyRetries
        expr: |
          sum by (job, code_function_name) (
            rate(callwrap_policy_events_total{callwrap_event="retry"}[5m]))
          / sum by (job, code_function_name) (
            rate({__name__=~"callwrap_call_duration(_seconds)?_count"}[5m]))
          > 0.2
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: '{{ $labels.code_function_name }} needs {{ $value | printf "%.2f" }} retries per call'

      - alert: CallwrapLimitRefusesCalls
        expr: |
          sum by (job, code_function_name, callwrap_policy) (
            rate(callwrap_policy_events_total{callwrap_event=~"rate_limited|concurrency_limited"}[5m]))
          > 0.1
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.callwrap_policy }} keeps refusing calls to {{ $labels.code_function_name }}"

      # A circuit that keeps failing goes from open (2) to half-open (1) and back, so both count.
      # With no calls it never closes, so it must also be refusing some.
      - alert: CallwrapCircuitOpen
        expr: |
          max by (job, code_function_name) (callwrap_circuit_state) > 0
          and on (job, code_function_name)
          rate(callwrap_policy_events_total{callwrap_event="circuit_open"}[5m]) > 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "The circuit of {{ $labels.code_function_name }} does not close"
