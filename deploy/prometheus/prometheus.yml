# Scrape each web host directly, not through the load balancer: its disk, its way to the database
# and its answers are its own. `federation-portal token --metrics` prints the token.
rule_files:
  - rules.yml

scrape_configs:
  - job_name: federation-portal # The rules rely on this name.
    scrape_interval: 30s
    authorization:
      credentials_file: /etc/prometheus/federation-portal.token
    static_configs:
      - targets: ["web-1.internal:8000", "web-2.internal:8000"]
