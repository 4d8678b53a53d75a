# Run with: promtool test rules examples/stack/alerts.test.yaml
# Each case has a function that must alert under either metric name, and one that must not.
rule_files:
  - alerts.yaml
evaluation_interval: 1m

tests:
  - name: more than 5% of calls fail for five minutes
    interval: 1m
    input_series:
      - series: callwrap_call_duration_count{job="a", code_function_name="bad"}
        values: 0+90x20
      - series: callwrap_call_duration_count{job="a", code_function_name="bad", error_type="Error"}
        values: 0+10x20
      - series: callwrap_call_duration_seconds_count{job="b", code_function_name="dead", error_type="Error"}
        values: 0+10x20
      - series: callwrap_call_duration_count{job="a", code_function_name="good"}
        values: 0+96x20
      - series: callwrap_call_duration_count{job="a", code_function_name="good", error_type="Error"}
        values: 0+4x20
    alert_rule_test:
      - alertname: CallwrapHighErrorRatio
        eval_time: 4m
        exp_alerts: []
      - alertname: CallwrapHighErrorRatio
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: critical, job: a, code_function_name: bad }
            exp_annotations: { summary: 10% of the calls to bad fail }
          - exp_labels: { severity: critical, job: b, code_function_name: dead }
            exp_annotations: { summary: 100% of the calls to dead fail }

  - name: the p95 is above 2.5 s, also while a function changes its buckets
    interval: 1m
    input_series:
      - series: callwrap_call_duration_seconds_bucket{job="b", code_function_name="slow", le="5"}
        values: 0+0x20
      - series: callwrap_call_duration_seconds_bucket{job="b", code_function_name="slow", le="10"}
        values: 0+60x20
      - series: callwrap_call_duration_seconds_bucket{job="b", code_function_name="slow", le="+Inf"}
        values: 0+60x20
      - series: callwrap_call_duration_bucket{job="a", code_function_name="slow", le="4"}
        values: 0+60x20
      - series: callwrap_call_duration_bucket{job="a", code_function_name="slow", le="+Inf"}
        values: 0+60x20
      # Every call takes under 2 s. Added together, these two would put the p95 at 4 s.
      - series: callwrap_call_duration_bucket{job="a", code_function_name="fast", otel_scope_name="old", le="1"}
        values: 0+60x20
      - series: callwrap_call_duration_bucket{job="a", code_function_name="fast", otel_scope_name="old", le="4"}
        values: 0+60x20
      - series: callwrap_call_duration_bucket{job="a", code_function_name="fast", otel_scope_name="old", le="+Inf"}
        values: 0+60x20
      - series: callwrap_call_duration_bucket{job="a", code_function_name="fast", otel_scope_name="new", le="2"}
        values: 0+60x20
      - series: callwrap_call_duration_bucket{job="a", code_function_name="fast", otel_scope_name="new", le="+Inf"}
        values: 0+60x20
    alert_rule_test:
      - alertname: CallwrapSlowCalls
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning, job: a, code_function_name: slow }
            exp_annotations: { summary: The p95 of slow is 3.8s }
          - exp_labels: { severity: warning, job: b, code_function_name: slow }
            exp_annotations: { summary: The p95 of slow is 9.75s }

  - name: more than one call in five is retried
    interval: 1m
    input_series:
      - series: callwrap_call_duration_count{job="a", code_function_name="flaky"}
        values: 0+100x20
      - series: callwrap_policy_events_total{job="a", code_function_name="flaky", callwrap_event="retry"}
        values: 0+50x20
      - series: callwrap_call_duration_seconds_count{job="b", code_function_name="flaky"}
        values: 0+100x20
      - series: callwrap_policy_events_total{job="b", code_function_name="flaky", callwrap_event="retry"}
        values: 0+25x20
      - series: callwrap_call_duration_count{job="a", code_function_name="steady"}
        values: 0+100x20
      - series: callwrap_policy_events_total{job="a", code_function_name="steady", callwrap_event="retry"}
        values: 0+15x20
      - series: callwrap_policy_events_total{job="a", code_function_name="steady", callwrap_event="queued"}
        values: 0+90x20
    alert_rule_test:
      - alertname: CallwrapManyRetries
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning, job: a, code_function_name: flaky }
            exp_annotations: { summary: flaky needs 0.50 retries per call }
          - exp_labels: { severity: warning, job: b, code_function_name: flaky }
            exp_annotations: { summary: flaky needs 0.25 retries per call }

  - name: a limit refuses calls for ten minutes; waits and one short burst do not count
    interval: 1m
    input_series:
      - series: callwrap_policy_events_total{job="a", code_function_name="hot", callwrap_policy="rateLimit", callwrap_event="rate_limited"}
        values: 0+30x20
      - series: callwrap_policy_events_total{job="a", code_function_name="patient", callwrap_policy="rateLimit", callwrap_event="queued"}
        values: 0+30x20
      - series: callwrap_policy_events_total{job="a", code_function_name="burst", callwrap_policy="rateLimit", callwrap_event="rate_limited"}
        values: 0+0x11 500+0x8
    alert_rule_test:
      - alertname: CallwrapLimitRefusesCalls
        eval_time: 15m
        exp_alerts:
          - exp_labels:
              { severity: warning, job: a, code_function_name: hot, callwrap_policy: rateLimit }
            exp_annotations: { summary: rateLimit keeps refusing calls to hot }

  - name: a circuit fails its probes; one that recovered or has no calls does not count
    interval: 1m
    input_series:
      - series: callwrap_circuit_state{job="a", code_function_name="down"}
        values: 0 2 1 2 1 2 1
      - series: callwrap_policy_events_total{job="a", code_function_name="down", callwrap_event="circuit_open"}
        values: 0+30x6
      - series: callwrap_circuit_state{job="a", code_function_name="recovered"}
        values: 0 2 2 1 0 0 0
      - series: callwrap_policy_events_total{job="a", code_function_name="recovered", callwrap_event="circuit_open"}
        values: 0 30 60 60 60 60 60
      - series: callwrap_circuit_state{job="a", code_function_name="idle"}
        values: 2+0x6
      - series: callwrap_policy_events_total{job="a", code_function_name="idle", callwrap_event="circuit_open"}
        values: 9+0x6
    alert_rule_test:
      - alertname: CallwrapCircuitOpen
        eval_time: 5m
        exp_alerts:
          - exp_labels: { severity: critical, job: a, code_function_name: down }
            exp_annotations: { summary: The circuit of down does not close }
