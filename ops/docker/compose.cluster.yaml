# A cluster on one Docker host: one node that discovers, workers, and a node that only serves. See docs/cluster.md.
name: isoquad-cluster
x-node: &node
  build:
    context: ../..
    dockerfile: ops/docker/Dockerfile
  environment:
    ISOQUAD_TOKEN: ${ISOQUAD_TOKEN:?Set ISOQUAD_TOKEN to a secret of your choice}
    ISOQUAD_CATALOG: postgres://isoquad:${CATALOG_PASSWORD:?Set CATALOG_PASSWORD to letters and digits}@postgres/isoquad
    ISOQUAD_QUEUE: redis://:${QUEUE_PASSWORD:?Set QUEUE_PASSWORD to letters and digits}@redis
    # Beyond one host, make this an s3:// prefix.
    ISOQUAD_STORE: /data/store
    # Downloads under way, which each container keeps to itself.
    ISOQUAD_DATA: /tmp/isoquad
  volumes:
    - store:/data
    - ../../pipelines:/app/pipelines:ro
  depends_on:
    postgres: { condition: service_healthy }
    redis: { condition: service_healthy }
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 60s
  restart: unless-stopped
services:
  run:
    <<: *node
    command: [run, pipelines/goes-east.yaml]
  worker:
    <<: *node
    # The port is the one that the image's health check asks.
    command: [worker, --workers, "2", --port, "8080"]
    deploy: { replicas: 2 }
  serve:
    <<: *node
    command: [serve]
    ports: ["127.0.0.1:8080:8080"]
  postgres:
    image: postgres:15
    environment:
      POSTGRES_USER: isoquad
      POSTGRES_PASSWORD: ${CATALOG_PASSWORD}
    volumes: [postgres:/var/lib/postgresql/data]
    healthcheck:
      # Over TCP, because the server that sets the database up listens only on its socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, isoquad]
      interval: 2s
      retries: 30
    restart: unless-stopped
  redis:
    image: redis:7
    # Nothing in it needs to last, but BullMQ must not lose single keys.
    command: [redis-server, --save, "", --maxmemory-policy, noeviction, --requirepass, "${QUEUE_PASSWORD}"]
    environment:
      REDISCLI_AUTH: ${QUEUE_PASSWORD}
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 2s
      retries: 30
    restart: unless-stopped
volumes:
  store:
  postgres:
