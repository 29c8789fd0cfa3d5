# Every setting, at its default. Use it with --config; flags and ISOQUAD_* variables come before it.
# A relative path starts at this file's folder.
data: ../data
server:
  host: 127.0.0.1
  port: 8080
  public: false
  cors: []
  allowedHosts: []
  # consoleUrl: https://isoquad.example.org
  # token: ${API_TOKEN}
# store:
#   url: s3://my-bucket/isoquad
#   endpoint: https://s3.example.org
#   region: us-east-1
# catalog: postgres://isoquad:${CATALOG_PASSWORD}@db.example.org/isoquad
# queue: redis://:${QUEUE_PASSWORD}@redis.example.org
# workers: 4
# queryThreads: 4
cache: 512MiB
grace: 1h
stall: 30s
unpackLimit: 8GiB
logLevel: info
limits:
  requestBytes: 64MiB
  conditionDepth: 64
  pageSize: 100000
  concurrentQueries: 64
  waitingQueries: 512
  querySeconds: 60
  queryBytes: 1GiB
  scans: 20000
  rasterCells: 500000000
  regionRuns: 8000000
