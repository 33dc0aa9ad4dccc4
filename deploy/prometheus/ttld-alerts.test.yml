# promtool test rules ttld-alerts.test.yml
#
# Each case has a "sick" instance, for which the alert must fire, and others for which it must
# not. It is checked shortly before it is due, and after.
rule_files: [ttld-alerts.yml]
evaluation_interval: 1m

tests:
  - name: off target for half an hour, but not twice for 20 minutes
    interval: 1m
    input_series:
      - series: ttld_status{instance="sick", content_type="images", status="off_target"}
        values: 1x70
      - series: ttld_status{instance="well", content_type="images", status="off_target"}
        values: 0x70
      - series: ttld_status{instance="well", content_type="images", status="tracking"}
        values: 1x70
      - series: ttld_status{instance="recovering", content_type="images", status="off_target"}
        values: 1x20 0x5 1x20 0x25
    alert_rule_test:
      - {alertname: TtldOffTarget, eval_time: 29m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="TtldOffTarget", alertstate="firing"})
        eval_time: 46m
        exp_samples: [{labels: '{instance="sick"}', value: 1}]

  - name: a target out of reach, but not a passing crawl
    interval: 1m
    input_series:
      - series: ttld_status{instance="sick", content_type="images", status="infeasible"}
        values: 1x70
      - series: ttld_status{instance="well", content_type="images", status="infeasible"}
        values: 0x70
      - series: ttld_status{instance="well", content_type="images", status="tracking"}
        values: 1x70
      - series: ttld_status{instance="recovering", content_type="images", status="infeasible"}
        values: 1x20 0x5 1x20 0x25
    alert_rule_test:
      - {alertname: TtldTargetInfeasible, eval_time: 29m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="TtldTargetInfeasible", alertstate="firing"})
        eval_time: 46m
        exp_samples: [{labels: '{instance="sick"}', value: 1}]

  - name: over budget for an hour, but not for a peak
    interval: 1m
    input_series:
      - series: ttld_status{instance="sick", content_type="images", status="over_budget"}
        values: 1x70
      - series: ttld_status{instance="well", content_type="images", status="over_budget"}
        values: 0x70
      - series: ttld_status{instance="well", content_type="images", status="tracking"}
        values: 1x70
      - series: ttld_status{instance="recovering", content_type="images", status="over_budget"}
        values: 1x20 0x5 1x20 0x25
    alert_rule_test:
      - {alertname: TtldOverBudget, eval_time: 59m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="TtldOverBudget", alertstate="firing"})
        eval_time: 61m
        exp_samples: [{labels: '{instance="sick"}', value: 1}]

  - name: steady evictions, but not one burst
    interval: 1m
    input_series:
      - series: ttld_evicted_keys_total{instance="sick", content_type="images"}
        values: 0+100x30
      - series: ttld_evicted_keys_total{instance="burst", content_type="images"}
        values: 0 5000x30
    alert_rule_test:
      - {alertname: TtldKeyTableFull, eval_time: 14m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="TtldKeyTableFull", alertstate="firing"})
        eval_time: 18m
        exp_samples: [{labels: '{instance="sick"}', value: 1}]

  - name: input that has stopped, but not a trickle or a restart
    interval: 1m
    input_series:
      - series: ttld_lines_accepted_total{instance="sick"}
        values: 600x30
      - series: ttld_lines_accepted_total{instance="trickle"}
        values: 0+1x30
      - series: ttld_lines_accepted_total{instance="restarted"}
        values: 9000+600x5 0+600x25
    alert_rule_test:
      - {alertname: TtldInputSilent, eval_time: 9m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="TtldInputSilent", alertstate="firing"})
        eval_time: 13m
        exp_samples: [{labels: '{instance="sick"}', value: 1}]

  - name: 1.2% rejected over two reasons, but not 0.5% or no input
    interval: 1m
    input_series:
      - series: ttld_lines_received_total{instance="sick"}
        values: 0+1000x30
      - series: ttld_lines_rejected_total{instance="sick", reason="bad_time"}
        values: 0+6x30
      - series: ttld_lines_rejected_total{instance="sick", reason="cut_off"}
        values: 0+6x30
      - series: ttld_lines_received_total{instance="well"}
        values: 0+1000x30
      - series: ttld_lines_rejected_total{instance="well", reason="bad_time"}
        values: 0+5x30
      - series: ttld_lines_received_total{instance="idle"}
        values: 0x30
      - series: ttld_lines_rejected_total{instance="idle", reason="bad_time"}
        values: 0x30
    alert_rule_test:
      - {alertname: TtldLinesRejected, eval_time: 9m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="TtldLinesRejected", alertstate="firing"})
        eval_time: 13m
        exp_samples: [{labels: '{instance="sick"}', value: 1}]

  - name: 2% dropped, but not 0.5% or no input
    interval: 1m
    input_series:
      - series: ttld_lines_received_total{instance="sick"}
        values: 0+980x30
      - series: ttld_datagrams_dropped_total{instance="sick"}
        values: 0+20x30
      - series: ttld_lines_received_total{instance="well"}
        values: 0+995x30
      - series: ttld_datagrams_dropped_total{instance="well"}
        values: 0+5x30
      - series: ttld_lines_received_total{instance="idle"}
        values: 0x30
      - series: ttld_datagrams_dropped_total{instance="idle"}
        values: 0x30
    alert_rule_test:
      - {alertname: TtldLinesDropped, eval_time: 9m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="TtldLinesDropped", alertstate="firing"})
        eval_time: 13m
        exp_samples: [{labels: '{instance="sick"}', value: 1}]

  - name: steady refusals, but not one burst
    interval: 1m
    input_series:
      - series: ttld_connections_refused_total{instance="sick"}
        values: 0+2x30
      - series: ttld_connections_refused_total{instance="burst"}
        values: 0 50x30
    alert_rule_test:
      - {alertname: TtldConnectionsRefused, eval_time: 9m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="TtldConnectionsRefused", alertstate="firing"})
        eval_time: 13m
        exp_samples: [{labels: '{instance="sick"}', value: 1}]

  - name: enforcement that gave up
    interval: 1m
    input_series:
      - series: ttld_enforcement_stopped{instance="sick"}
        values: 0x4 1x10
      - series: ttld_enforcement_stopped{instance="well"}
        values: 0x15
    alert_rule_test:
      - {alertname: TtldEnforcementStopped, eval_time: 4m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="TtldEnforcementStopped", alertstate="firing"})
        eval_time: 7m
        exp_samples: [{labels: '{instance="sick"}', value: 1}]

  - name: an origin that hangs, but not a hiccup or another pause
    interval: 1m
    input_series:
      - series: ttld_enforcement_paused{instance="sick", reason="origin_silent"}
        values: 1x10
      - series: ttld_enforcement_paused{instance="hiccup", reason="origin_failing"}
        values: 1 1 0x8
      - series: ttld_enforcement_paused{instance="other", reason="below_target"}
        values: 1x10
    alert_rule_test:
      - {alertname: TtldOriginFailing, eval_time: 4m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="TtldOriginFailing", alertstate="firing"})
        eval_time: 6m
        exp_samples: [{labels: '{instance="sick"}', value: 1}]

  - name: a lasting pause, but not a routine one
    interval: 1m
    input_series:
      - series: ttld_enforcement_paused{instance="sick", reason="behind_lru"}
        values: 1x40
      - series: ttld_enforcement_paused{instance="new", reason="starting"}
        values: 1x40
      - series: ttld_enforcement_paused{instance="restarted", reason="log_gap"}
        values: 1x40
      - series: ttld_enforcement_paused{instance="well", reason="below_target"}
        values: 0x40
    alert_rule_test:
      - {alertname: TtldEnforcementPaused, eval_time: 29m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="TtldEnforcementPaused", alertstate="firing"})
        eval_time: 31m
        exp_samples: [{labels: '{instance="sick"}', value: 1}]

  - name: a setting that stays wrong, but not one mended
    interval: 1m
    input_series:
      - series: ttld_enforcement_problem{instance="sick", kind="short_inactive"}
        values: 1x20
      - series: ttld_enforcement_problem{instance="mended", kind="wrong_key"}
        values: 1x5 0x15
    alert_rule_test:
      - {alertname: TtldSettingWrong, eval_time: 14m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="TtldSettingWrong", alertstate="firing"})
        eval_time: 16m
        exp_samples: [{labels: '{instance="sick"}', value: 1}]

  - name: a gain that has gone, but not a dip or one that is no longer known
    interval: 1m
    input_series:
      - series: ttld_gain_ratio{instance="sick", space="shared"}
        values: 0.1x9 -0.01x120
      - series: ttld_gain_ratio{instance="dip", space="shared"}
        values: 0.1x30 -0.05x15 0.1x80
      - series: ttld_gain_ratio{instance="restarted", space="shared"}
        values: -0.01x50 stale
    alert_rule_test:
      - {alertname: TtldGainGone, eval_time: 59m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="TtldGainGone", alertstate="firing"})
        eval_time: 105m
        exp_samples: [{labels: '{instance="sick"}', value: 1}]

  - name: a dead endpoint behind a full queue, but not rare failures or observing
    interval: 1m
    input_series:
      - series: ttld_purges_total{instance="sick", result="purged"}
        values: 0+0x30
      - series: ttld_purges_total{instance="sick", result="failed"}
        values: 0+2x30
      - series: ttld_purges_total{instance="sick", result="dropped"}
        values: 0+9000x30
      - series: ttld_purges_total{instance="well", result="purged"}
        values: 0+1000x30
      - series: ttld_purges_total{instance="well", result="failed"}
        values: 0+5x30
      - series: ttld_purges_total{instance="well", result="dropped"}
        values: 0+0x30
      - series: ttld_purges_total{instance="observing", result="purged"}
        values: 0+0x30
      - series: ttld_purges_total{instance="observing", result="failed"}
        values: 0+0x30
      - series: ttld_purges_total{instance="observing", result="dropped"}
        values: 0+0x30
    alert_rule_test:
      - {alertname: TtldPurgesFailing, eval_time: 9m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="TtldPurgesFailing", alertstate="firing"})
        eval_time: 13m
        exp_samples: [{labels: '{instance="sick"}', value: 1}]

  - name: 10% dropped, but not 0.5% or observing
    interval: 1m
    input_series:
      - series: ttld_purges_total{instance="sick", result="purged"}
        values: 0+900x30
      - series: ttld_purges_total{instance="sick", result="failed"}
        values: 0+0x30
      - series: ttld_purges_total{instance="sick", result="dropped"}
        values: 0+100x30
      - series: ttld_purges_total{instance="well", result="purged"}
        values: 0+995x30
      - series: ttld_purges_total{instance="well", result="failed"}
        values: 0+0x30
      - series: ttld_purges_total{instance="well", result="dropped"}
        values: 0+5x30
      - series: ttld_purges_total{instance="observing", result="purged"}
        values: 0+0x30
      - series: ttld_purges_total{instance="observing", result="failed"}
        values: 0+0x30
      - series: ttld_purges_total{instance="observing", result="dropped"}
        values: 0+0x30
    alert_rule_test:
      - {alertname: TtldPurgesDropped, eval_time: 14m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="TtldPurgesDropped", alertstate="firing"})
        eval_time: 18m
        exp_samples: [{labels: '{instance="sick"}', value: 1}]

  - name: down for five minutes, but not a restart or another job
    interval: 1m
    input_series:
      - series: up{instance="sick", job="cdn/ttld"}
        values: 0x10
      - series: up{instance="restarted", job="ttld"}
        values: 1 0 0 1x8
      - series: up{instance="other", job="nginx"}
        values: 0x10
    alert_rule_test:
      - {alertname: TtldDown, eval_time: 4m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="TtldDown", alertstate="firing"})
        eval_time: 6m
        exp_samples: [{labels: '{instance="sick"}', value: 1}]

  - name: saves that keep failing, but not one failure
    interval: 1m
    input_series:
      - series: ttld_state_last_save_successful{instance="sick"}
        values: 0x15
      - series: ttld_state_last_save_successful{instance="recovering"}
        values: 1 0 1x14
    alert_rule_test:
      - {alertname: TtldStateNotSaved, eval_time: 9m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="TtldStateNotSaved", alertstate="firing"})
        eval_time: 11m
        exp_samples: [{labels: '{instance="sick"}', value: 1}]

  - name: a broken config, but not one mended at once
    interval: 1m
    input_series:
      - series: ttld_config_last_reload_successful{instance="sick"}
        values: 0x10
      - series: ttld_config_last_reload_successful{instance="mended"}
        values: 1 0 0 1x8
    alert_rule_test:
      - {alertname: TtldReloadFailed, eval_time: 4m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="TtldReloadFailed", alertstate="firing"})
        eval_time: 6m
        exp_samples: [{labels: '{instance="sick"}', value: 1}]

  - name: a restart put off for an hour, but not one done
    interval: 1m
    input_series:
      - series: ttld_config_restart_required{instance="sick"}
        values: 1x70
      - series: ttld_config_restart_required{instance="restarted"}
        values: 1x10 0x60
    alert_rule_test:
      - {alertname: TtldRestartRequired, eval_time: 59m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="TtldRestartRequired", alertstate="firing"})
        eval_time: 61m
        exp_samples: [{labels: '{instance="sick"}', value: 1}]
