# ttld is never on the request path: when it fails, the proxy is an ordinary cache. So no alert
# here is critical.
groups:
  - name: ttld-loops
    rules:
      - alert: TtldOffTarget
        expr: ttld_status{status="off_target"} == 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: The hit rate of {{ $labels.content_type }} on {{ $labels.instance }} is off target, or behind a simulated LRU.
          runbook: docs/runbook.md#ttldofftarget

      - alert: TtldTargetInfeasible
        expr: ttld_status{status="infeasible"} == 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: No TTL reaches the target of {{ $labels.content_type }} on {{ $labels.instance }}.
          runbook: docs/runbook.md#ttldtargetinfeasible

      - alert: TtldOverBudget
        expr: ttld_status{status="over_budget"} == 1
        for: 1h
        labels: {severity: info}
        annotations:
          summary: The hit rate of {{ $labels.content_type }} on {{ $labels.instance }} needs more than its size target or the capacity.
          runbook: docs/runbook.md#ttldoverbudget

      - alert: TtldKeyTableFull
        expr: rate(ttld_evicted_keys_total[5m]) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The key table of {{ $labels.content_type }} on {{ $labels.instance }} is at max_keys.
          runbook: docs/runbook.md#ttldkeytablefull

  - name: ttld-input
    rules:
      - alert: TtldInputSilent
        expr: rate(ttld_lines_accepted_total[5m]) == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: ttld on {{ $labels.instance }} has accepted no log line for 15 minutes.
          runbook: docs/runbook.md#ttldinputsilent

      - alert: TtldLinesRejected
        expr: |
          sum without (reason) (rate(ttld_lines_rejected_total[5m]))
            / rate(ttld_lines_received_total[5m]) > 0.01
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: ttld on {{ $labels.instance }} cannot read {{ $value | humanizePercentage }} of its log lines.
          runbook: docs/runbook.md#ttldlinesrejected

      - alert: TtldLinesDropped
        expr: |
          rate(ttld_datagrams_dropped_total[5m])
            / (rate(ttld_datagrams_dropped_total[5m]) + rate(ttld_lines_received_total[5m])) > 0.01
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The kernel drops {{ $value | humanizePercentage }} of the log lines for ttld on {{ $labels.instance }}.
          runbook: docs/runbook.md#ttldlinesdropped

      - alert: TtldConnectionsRefused
        expr: rate(ttld_connections_refused_total[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: ttld on {{ $labels.instance }} keeps turning log senders away.
          runbook: docs/runbook.md#ttldconnectionsrefused

  - name: ttld-enforcement
    rules:
      - alert: TtldEnforcementStopped
        expr: ttld_enforcement_stopped == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: ttld on {{ $labels.instance }} gave up purging, because its purges have no effect.
          runbook: docs/runbook.md#ttldenforcementstopped

      - alert: TtldOriginFailing
        expr: ttld_enforcement_paused{reason=~"origin_.*"} == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: An origin behind {{ $labels.instance }} fails or hangs, so ttld spares its objects.
          runbook: docs/runbook.md#ttldoriginfailing

      # The pauses at a start and after a gap in the log end by themselves.
      - alert: TtldEnforcementPaused
        expr: ttld_enforcement_paused{reason!~"origin_.*|starting|log_gap"} == 1
        for: 30m
        labels: {severity: info}
        annotations:
          summary: ttld on {{ $labels.instance }} holds back its purges ({{ $labels.reason }}).
          runbook: docs/runbook.md#ttldenforcementpaused

      - alert: TtldSettingWrong
        expr: ttld_enforcement_problem == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: A setting of ttld or its proxy on {{ $labels.instance }} needs mending ({{ $labels.kind }}).
          runbook: docs/runbook.md#ttldsettingwrong

      - alert: TtldGainGone
        expr: avg_over_time(ttld_gain_ratio[30m]) <= 0 and ttld_gain_ratio
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: The proxy on {{ $labels.instance }} gets no more hits from {{ $labels.space }} than a simulated LRU.
          runbook: docs/runbook.md#ttldgaingone

      - alert: TtldPurgesFailing
        expr: |
          sum without (result) (rate(ttld_purges_total{result="failed"}[5m]))
            / sum without (result) (rate(ttld_purges_total{result!="dropped"}[5m])) > 0.01
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: On {{ $labels.instance }}, {{ $value | humanizePercentage }} of ttld's purges fail.
          runbook: docs/runbook.md#ttldpurgesfailing

      - alert: TtldPurgesDropped
        expr: |
          sum without (result) (rate(ttld_purges_total{result="dropped"}[5m]))
            / sum without (result) (rate(ttld_purges_total[5m])) > 0.01
        for: 15m
        labels: {severity: info}
        annotations:
          summary: ttld on {{ $labels.instance }} leaves {{ $value | humanizePercentage }} of its purges undone.
          runbook: docs/runbook.md#ttldpurgesdropped

  - name: ttld-process
    rules:
      # The Prometheus Operator names a job NAMESPACE/NAME.
      - alert: TtldDown
        expr: up{job=~"(.*/)?ttld"} == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: ttld on {{ $labels.instance }} does not answer.
          runbook: docs/runbook.md#ttlddown

      - alert: TtldStateNotSaved
        expr: ttld_state_last_save_successful == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: ttld on {{ $labels.instance }} cannot save its state.
          runbook: docs/runbook.md#ttldstatenotsaved

      - alert: TtldReloadFailed
        expr: ttld_config_last_reload_successful == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: ttld on {{ $labels.instance }} refused its new config, and would not start with it.
          runbook: docs/runbook.md#ttldreloadfailed

      - alert: TtldRestartRequired
        expr: ttld_config_restart_required == 1
        for: 1h
        labels: {severity: info}
        annotations:
          summary: The config of ttld on {{ $labels.instance }} has changes that need a restart.
          runbook: docs/runbook.md#ttldrestartrequired
