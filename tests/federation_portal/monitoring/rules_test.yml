# For `promtool test rules`. Each series is well for ten minutes, and then goes wrong.
rule_files: [../../../deploy/prometheus/rules.yml]
evaluation_interval: 30s

tests:
  - interval: 1m
    input_series:
      - { series: 'up{job="federation-portal", instance="a"}', values: 1x10 0x90 }
      # It lasts a minute, so each value is in the past by the next evaluation.
      - series: portal_signature_late_timestamp_seconds{tenant="main", federation="edu", kind="statement"}
        values: 10+60x10 610x90
      - series: portal_signature_expiry_timestamp_seconds{tenant="main", federation="edu", kind="statement"}
        values: 25+60x10 625x90
      - { series: 'portal_refreshes_overdue{tenant="main", federation="edu", protocol="openid"}', values: 0x10 5x90 }
      - { series: 'portal_database_up{instance="a"}', values: 1x10 0x90 }
      - { series: 'portal_broker_up{instance="a"}', values: 1x10 0x90 }
      - { series: 'portal_worker_heartbeat_timestamp_seconds{queue="bulk", instance="a"}', values: 0+60x10 600x90 }
      - { series: 'portal_worker_heartbeat_timestamp_seconds{queue="bulk", instance="b"}', values: 0+60x10 600x90 }
      - { series: 'portal_disk_free_bytes{instance="a"}', values: 50x10 5x90 }
      - { series: 'portal_disk_size_bytes{instance="a"}', values: 100x100 }
      - { series: 'portal_http_responses_total{class="2xx"}', values: 0+100x100 }
      - { series: 'portal_http_responses_total{class="5xx"}', values: 0+1x10 20+10x90 }
      - { series: 'portal_mail_oldest_timestamp_seconds{tenant="main"}', values: 0x100 }
      - { series: 'portal_jobs{tenant="main", status="failed"}', values: 1x10 2x90 }
      - { series: 'portal_alert_recipients{tenant="main"}', values: 1x100 }
      - { series: 'portal_alert_recipients_failing{tenant="main"}', values: 0x10 1x90 }
      - { series: portal_watchdog_timestamp_seconds, values: 0+60x10 600x90 }
      - { series: portal_restore_unconfirmed, values: 0x10 1x90 }
      - { series: portal_journal_failing, values: 0x10 1x90 }
      - { series: portal_export_behind, values: 0x10 1x90 }
    promql_expr_test:
      - { expr: "count_over_time(ALERTS[11m])", eval_time: 10m30s, exp_samples: [] }
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 62m
        exp_samples:
          - { labels: '{alertname="PortalSignatureExpired"}', value: 1 }
          - { labels: '{alertname="PortalSignatureLate"}', value: 1 }
          - { labels: '{alertname="PortalRefreshesOverdue"}', value: 1 }
          - { labels: '{alertname="PortalDown"}', value: 1 }
          - { labels: '{alertname="PortalDatabaseDown"}', value: 1 }
          - { labels: '{alertname="PortalBrokerDown"}', value: 1 }
          - { labels: '{alertname="PortalWorkerSilent"}', value: 1 }
          - { labels: '{alertname="PortalRestoreUnconfirmed"}', value: 1 }
          - { labels: '{alertname="PortalJournalFailing"}', value: 1 }
          - { labels: '{alertname="PortalExportBehind"}', value: 1 }
          - { labels: '{alertname="PortalDiskLow"}', value: 1 }
          - { labels: '{alertname="PortalServerErrors"}', value: 1 }
          - { labels: '{alertname="PortalMailStuck"}', value: 1 }
          - { labels: '{alertname="PortalJobFailed"}', value: 1 }
          - { labels: '{alertname="PortalRecipientFailing"}', value: 1 }
          - { labels: '{alertname="PortalWatchdogSilent"}', value: 1 }
