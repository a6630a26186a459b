# After changing the rules: promtool test rules alerts.test.yml
rule_files: [alerts.yml]
tests:
  - interval: 1m
    input_series:
      - { series: 'ckpt_backup_last_success_timestamp_seconds{ckpt_job="healthy"}', values: 0+60x120 }
      - { series: 'ckpt_backup_safe_up_to_timestamp_seconds{ckpt_job="healthy"}', values: 0+60x120 }
      - { series: 'ckpt_backup_failures_total{ckpt_job="healthy"}', values: 7+0x120 }
      - { series: 'ckpt_backup_started_afresh{ckpt_job="healthy"}', values: 0+0x120 }
      - { series: 'ckpt_backup_last_success_timestamp_seconds{ckpt_job="blocked"}', values: 0+0x120 }
      - { series: 'ckpt_backup_failures_total{ckpt_job="blocked"}', values: 0+1x120 }
      - { series: 'ckpt_backup_last_success_timestamp_seconds{ckpt_job="stuck"}', values: 0+60x120 }
      - { series: 'ckpt_backup_safe_up_to_timestamp_seconds{ckpt_job="stuck"}', values: 0+0x120 }
      - { series: 'ckpt_backup_started_afresh{ckpt_job="afresh"}', values: 1+0x120 }
    promql_expr_test:
      - expr: count by (alertname, ckpt_job) (ALERTS{alertstate="firing"})
        eval_time: 2h
        exp_samples:
          - { labels: '{alertname="CkptBackupStale", ckpt_job="blocked"}', value: 1 }
          - { labels: '{alertname="CkptBackupFailing", ckpt_job="blocked"}', value: 1 }
          - { labels: '{alertname="CkptDataNotSafe", ckpt_job="stuck"}', value: 1 }
          - { labels: '{alertname="CkptJobStartedAfresh", ckpt_job="afresh"}', value: 1 }
  - interval: 1m
    input_series: []
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 2h
        exp_samples:
          - { labels: '{alertname="CkptBackupMetricsMissing"}', value: 1 }
