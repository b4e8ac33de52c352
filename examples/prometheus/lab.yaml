# Scrapes a whole lab through "spbd lab metrics". The rule SpbdDown expects this job name.
global:
  scrape_interval: 5s
  evaluation_interval: 5s
rule_files: [alerts.yaml]
scrape_configs:
  - job_name: spbd
    static_configs:
      - targets: ['127.0.0.1:9400']
