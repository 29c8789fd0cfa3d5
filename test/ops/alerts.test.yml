# For `promtool test rules`. Each case has a series that must fire its alert, and a healthy one that must not.
rule_files:
  - ../../ops/prometheus/alerts.yml
tests:
  - interval: 1m
    input_series:
      - series: 'up{job="isoquad",instance="a"}'
        values: 1 1 0+0x10
      - series: 'up{job="isoquad",instance="b"}'
        values: 1 1 1 1 0 0 1+0x10
    alert_rule_test:
      - { alertname: IsoquadDown, eval_time: 3m, exp_alerts: [] }
      - alertname: IsoquadDown
        eval_time: 5m
        exp_alerts:
          - exp_labels: { job: isoquad, instance: a, severity: critical }
            exp_annotations: { summary: "a cannot be scraped" }
  - interval: 1m
    input_series:
      - series: 'isoquad_layer_age_seconds{job="isoquad",layer="silent"}'
        values: 0+60x60
      - series: 'isoquad_layer_age_seconds{job="isoquad",layer="fresh"}'
        values: 900+0x60
      - series: 'isoquad_layer_age_seconds{job="isoquad",layer="terrain"}'
        values: 9000000+60x60
      - series: 'isoquad_layer_age_limit_seconds{job="isoquad",layer="terrain"}'
        values: Inf+0x60
    alert_rule_test:
      - { alertname: IsoquadLayerStale, eval_time: 33m, exp_alerts: [] }
      - alertname: IsoquadLayerStale
        eval_time: 40m
        exp_alerts:
          - exp_labels: { job: isoquad, layer: silent, severity: warning }
            exp_annotations: { summary: "silent is overdue for a new scene" }
  - interval: 1m
    input_series:
      - series: 'isoquad_queue_jobs{job="isoquad",instance="growing",state="waiting"}'
        values: 0+5x60
      - series: 'isoquad_queue_jobs{job="isoquad",instance="draining",state="waiting"}'
        values: 900-10x60
      - series: 'isoquad_queue_jobs{job="isoquad",instance="bursty",state="waiting"}'
        values: 0 10 5 0 20 10 0 30 15 0 40 20 0 50 25 0 60 30 0 70 35 0 80 40 0 90 45 0 100 50 0 110 55 0 120 60 0 130 65 0 140 70
    alert_rule_test:
      - { alertname: IsoquadBacklogGrowing, eval_time: 15m, exp_alerts: [] }
      - alertname: IsoquadBacklogGrowing
        eval_time: 40m
        exp_alerts:
          - exp_labels: { job: isoquad, instance: growing, severity: warning }
            exp_annotations: { summary: "Objects arrive at growing faster than it indexes them" }
  - interval: 1m
    input_series:
      - series: 'isoquad_source_errors_total{job="isoquad",pipeline="east"}'
        values: 0+1x30
      - series: 'isoquad_source_errors_total{job="isoquad",pipeline="blip"}'
        values: 0 0 3+0x30
    alert_rule_test:
      - { alertname: IsoquadSourceFailing, eval_time: 10m, exp_alerts: [] }
      - alertname: IsoquadSourceFailing
        eval_time: 20m
        exp_alerts:
          - exp_labels: { job: isoquad, pipeline: east, severity: warning }
            exp_annotations: { summary: "The source of east keeps failing" }
  - interval: 1m
    input_series:
      - series: 'isoquad_retries_total{job="isoquad",pipeline="east"}'
        values: 0+1x30
      - series: 'isoquad_retries_total{job="isoquad",pipeline="blip"}'
        values: 0 0 3+0x30
    alert_rule_test:
      - { alertname: IsoquadRetrying, eval_time: 10m, exp_alerts: [] }
      - alertname: IsoquadRetrying
        eval_time: 20m
        exp_alerts:
          - exp_labels: { job: isoquad, pipeline: east, severity: warning }
            exp_annotations: { summary: "Objects of east keep failing and being retried" }
  - interval: 1m
    input_series:
      - series: 'isoquad_objects_total{job="isoquad",pipeline="east",outcome="set-aside"}'
        values: 0+0x5 1+0x10
      - series: 'isoquad_objects_total{job="isoquad",pipeline="west",outcome="done"}'
        values: 0+9x15
    alert_rule_test:
      - { alertname: IsoquadObjectsSetAside, eval_time: 4m, exp_alerts: [] }
      - alertname: IsoquadObjectsSetAside
        eval_time: 10m
        exp_alerts:
          - exp_labels: { job: isoquad, pipeline: east, severity: warning }
            exp_annotations: { summary: "east has set objects aside in the last hour" }
  - interval: 1m
    input_series:
      - series: 'isoquad_query_duration_seconds_bucket{job="isoquad",instance="a",route="regions",le="1"}'
        values: 0+90x20
      - series: 'isoquad_query_duration_seconds_bucket{job="isoquad",instance="a",route="regions",le="2.5"}'
        values: 0+100x20
      - series: 'isoquad_query_duration_seconds_bucket{job="isoquad",instance="a",route="regions",le="+Inf"}'
        values: 0+100x20
      - series: 'isoquad_query_duration_seconds_bucket{job="isoquad",instance="a",route="count",le="1"}'
        values: 0+99x20
      - series: 'isoquad_query_duration_seconds_bucket{job="isoquad",instance="a",route="count",le="2.5"}'
        values: 0+100x20
      - series: 'isoquad_query_duration_seconds_bucket{job="isoquad",instance="a",route="count",le="+Inf"}'
        values: 0+100x20
    alert_rule_test:
      - { alertname: IsoquadQueriesSlow, eval_time: 8m, exp_alerts: [] }
      - alertname: IsoquadQueriesSlow
        eval_time: 15m
        exp_alerts:
          - exp_labels: { job: isoquad, instance: a, route: regions, severity: warning }
            exp_annotations: { summary: "Over 5% of regions queries on a take more than a second" }
  - interval: 1m
    input_series:
      - series: 'isoquad_queries_total{job="isoquad",instance="a",status="200"}'
        values: 0+90x20
      - series: 'isoquad_queries_total{job="isoquad",instance="a",status="503"}'
        values: 0+10x20
      - series: 'isoquad_queries_total{job="isoquad",instance="b",status="400"}'
        values: 0+99x20
      - series: 'isoquad_queries_total{job="isoquad",instance="b",status="500"}'
        values: 0+1x20
    alert_rule_test:
      - { alertname: IsoquadQueriesFailing, eval_time: 8m, exp_alerts: [] }
      - alertname: IsoquadQueriesFailing
        eval_time: 15m
        exp_alerts:
          - exp_labels: { job: isoquad, instance: a, severity: critical }
            exp_annotations: { summary: "Over 5% of queries on a fail" }
  - interval: 1m
    input_series:
      - series: 'isoquad_watch_unexamined_scans{job="isoquad",pipeline="east",watch="fog"}'
        values: 0+0x5 1+0x200
      - series: 'isoquad_watch_unexamined_scans{job="isoquad",pipeline="east",watch="fire"}'
        values: 0 0 0 9 0+0x200
    alert_rule_test:
      - { alertname: IsoquadWatchFailing, eval_time: 4m, exp_alerts: [] }
      - alertname: IsoquadWatchFailing
        eval_time: 3h
        exp_alerts:
          - exp_labels: { job: isoquad, pipeline: east, watch: fog, severity: warning }
            exp_annotations: { summary: "The watch fog has scans that it cannot examine" }
  - interval: 1m
    input_series:
      - series: 'isoquad_webhook_undelivered{job="isoquad",pipeline="east",watch="fog"}'
        values: 0+1x20
      - series: 'isoquad_webhook_undelivered{job="isoquad",pipeline="east",watch="fire"}'
        values: 1+0x7 0 1+0x12
    alert_rule_test:
      - { alertname: IsoquadWebhookStuck, eval_time: 8m, exp_alerts: [] }
      - alertname: IsoquadWebhookStuck
        eval_time: 15m
        exp_alerts:
          - exp_labels: { job: isoquad, pipeline: east, watch: fog, severity: critical }
            exp_annotations: { summary: "Matches of fog are not reaching its webhook" }
