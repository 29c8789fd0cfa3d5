# The target and the token's path are those of ops/docker/compose.yaml.
global:
  scrape_interval: 15s
  evaluation_interval: 15s
rule_files:
  - alerts.yml
scrape_configs:
  - job_name: isoquad
    static_configs:
      - targets: ["isoquad:8080"]
    # A file that holds the value of ISOQUAD_TOKEN. Leave this out for a server that has none.
    authorization:
      credentials_file: /run/secrets/isoquad_token
