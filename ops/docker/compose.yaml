# isoquad with Prometheus and Grafana, each reachable from this machine only. See docs/deployment.md.
name: isoquad
services:
  isoquad:
    build:
      context: ../..
      dockerfile: ops/docker/Dockerfile
    # For real data: [run, pipelines/goes-east.yaml]
    command: [demo]
    environment:
      ISOQUAD_TOKEN: ${ISOQUAD_TOKEN:?Set ISOQUAD_TOKEN to a secret of your choice}
    ports: ["127.0.0.1:8080:8080"]
    volumes:
      - isoquad:/data
      - ../../pipelines:/app/pipelines:ro
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 60s
    restart: unless-stopped
  prometheus:
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - prometheus:/prometheus
      - ../prometheus:/etc/prometheus:ro
    secrets: [isoquad_token]
    restart: unless-stopped
  grafana:
    image: grafana/grafana:12.1.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?Set GRAFANA_PASSWORD for the admin user}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/isoquad.json
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - grafana:/var/lib/grafana
      - ../grafana/provisioning:/etc/grafana/provisioning:ro
      - ../grafana/dashboards:/etc/grafana/dashboards:ro
    restart: unless-stopped
secrets:
  isoquad_token:
    environment: ISOQUAD_TOKEN
volumes:
  isoquad:
  prometheus:
  grafana:
