# Every web host reports what the database holds, so those rules take the worst of all hosts.
# They compare with the time of the scrape, since a short-lived signature may be renewed between two.
groups:
  - name: federation-portal-signatures
    rules:
      - alert: PortalSignatureExpired
        expr: |
          max by (tenant, federation, kind) (
            timestamp(portal_signature_expiry_timestamp_seconds)
            - portal_signature_expiry_timestamp_seconds
          ) >= 0
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.tenant }}/{{ $labels.federation }}: a signature has expired ({{ $labels.kind }})."

      - alert: PortalSignatureLate
        expr: |
          max by (tenant, federation, kind) (
            timestamp(portal_signature_late_timestamp_seconds)
            - portal_signature_late_timestamp_seconds
          ) >= 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.tenant }}/{{ $labels.federation }}: a signature has not been renewed ({{ $labels.kind }})."

      - alert: PortalRefreshesOverdue
        expr: max by (tenant, federation, protocol) (portal_refreshes_overdue) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.tenant }}/{{ $labels.federation }}: signing does not keep up."

  - name: federation-portal-processes
    rules:
      - alert: PortalDown
        expr: up{job="federation-portal"} == 0 or absent(up{job="federation-portal"})
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "The web server {{ $labels.instance }} cannot be scraped."

      - alert: PortalDatabaseDown
        expr: portal_database_up == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot read the database, so it serves nothing and sends no alerts."

      - alert: PortalBrokerDown
        expr: portal_broker_up == 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} cannot reach the broker."

      - alert: PortalWorkerSilent
        expr: |
          max by (queue) (
            timestamp(portal_worker_heartbeat_timestamp_seconds)
            - portal_worker_heartbeat_timestamp_seconds
          ) > 120
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "The scheduler, or every worker of the queue {{ $labels.queue }}, is silent."

      - alert: PortalRestoreUnconfirmed
        expr: max(portal_restore_unconfirmed) == 1
        labels: { severity: critical }
        annotations:
          summary: Nothing is signed until a deployment operator confirms the restore.

      - alert: PortalJournalFailing
        expr: max(portal_journal_failing) == 1
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: The journal of withdrawals cannot be written, so a restore would miss some.

      - alert: PortalExportBehind
        expr: max(portal_export_behind) == 1
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: The export is behind, and may still hold what has been withdrawn.

      - alert: PortalDiskLow
        expr: portal_disk_free_bytes / portal_disk_size_bytes < 0.1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The data folder of {{ $labels.instance }} has less than a tenth of its disk left."

      - alert: PortalServerErrors
        expr: |
          sum(rate(portal_http_responses_total{class="5xx"}[5m]))
          / sum(rate(portal_http_responses_total[5m])) > 0.05
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: More than one in twenty pages and API calls fail.

  - name: federation-portal-backlog
    rules:
      - alert: PortalMailStuck
        expr: time() - min by (tenant) (portal_mail_oldest_timestamp_seconds) > 3600
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.tenant }}: a mail has waited for over an hour."

      - alert: PortalJobFailed
        expr: max by (tenant) (delta(portal_jobs{status="failed"}[1h])) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.tenant }}: a job has failed."

      - alert: PortalRecipientFailing
        expr: max by (tenant) (portal_alert_recipients_failing) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.tenant }}: a recipient of alerts cannot be reached."

      - alert: PortalWatchdogSilent
        expr: |
          max(timestamp(portal_watchdog_timestamp_seconds) - portal_watchdog_timestamp_seconds) > 120
          and max(portal_alert_recipients) > 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: No web process is sending the portal's own alerts.
