# For backups every five minutes with --metrics-file. Add this file to rule_files in prometheus.yml.
groups:
  - name: ckpt
    rules:
      - alert: CkptBackupStale
        expr: time() - ckpt_backup_last_success_timestamp_seconds > 15 * 60
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.ckpt_job }} has had no good backup for over 15 minutes'
          description: 'See why with: journalctl -u ckpt-backup'

      - alert: CkptBackupMetricsMissing
        expr: absent(ckpt_backup_last_success_timestamp_seconds)
        for: 15m
        labels: { severity: critical }
        annotations:
          summary: No backups are reported at all
          description: The master may be down, or node_exporter does not read the metrics file.

      - alert: CkptBackupFailing
        expr: increase(ckpt_backup_failures_total[1h]) > 3
        labels: { severity: warning }
        annotations:
          summary: 'Backups of {{ $labels.ckpt_job }} keep failing'
          description: 'See why with: journalctl -u ckpt-backup'

      # A query without input has no new batch either. Raise the limit for a job that is often idle.
      - alert: CkptDataNotSafe
        expr: ckpt_backup_last_success_timestamp_seconds - ckpt_backup_safe_up_to_timestamp_seconds > 60 * 60
        labels: { severity: warning }
        annotations:
          summary: 'The backups of {{ $labels.ckpt_job }} go on, but their data is over an hour older'
          description: The job is dead, stuck or far behind.

      - alert: CkptJobStartedAfresh
        expr: ckpt_backup_started_afresh == 1
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.ckpt_job }} has started afresh or gone back, and may have lost its state'
          description: Restore its earlier history, or drop that if this was meant. ckpt backups shows both.
