# Each alert has an entry under its name in docs/monitoring.md.
groups:
  - name: isoquad
    rules:
      - alert: IsoquadDown
        expr: up{job="isoquad"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped"
      - alert: IsoquadLayerStale
        # Each layer has a limit of its own, from its step and its delay. Where no daemon reports one, it is 30 minutes.
        expr: |
          min by (job, layer) (isoquad_layer_age_seconds)
            > (max by (job, layer) (isoquad_layer_age_limit_seconds)
              or 0 * min by (job, layer) (isoquad_layer_age_seconds) + 1800)
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.layer }} is overdue for a new scene"
      - alert: IsoquadBacklogGrowing
        # The minimum ignores bursts that drain.
        expr: |
          sum by (job, instance) (min_over_time(isoquad_queue_jobs{state="waiting"}[5m]))
            > sum by (job, instance) (min_over_time(isoquad_queue_jobs{state="waiting"}[5m] offset 10m))
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "Objects arrive at {{ $labels.instance }} faster than it indexes them"
      - alert: IsoquadSourceFailing
        expr: sum by (job, pipeline) (increase(isoquad_source_errors_total[10m])) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "The source of {{ $labels.pipeline }} keeps failing"
      - alert: IsoquadRetrying
        expr: sum by (job, pipeline) (increase(isoquad_retries_total[5m])) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "Objects of {{ $labels.pipeline }} keep failing and being retried"
      - alert: IsoquadObjectsSetAside
        expr: sum by (job, pipeline) (increase(isoquad_objects_total{outcome="set-aside"}[1h])) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.pipeline }} has set objects aside in the last hour"
      - alert: IsoquadWatchFailing
        expr: max by (job, pipeline, watch) (isoquad_watch_unexamined_scans) > 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "The watch {{ $labels.watch }} has scans that it cannot examine"
      - alert: IsoquadWebhookStuck
        expr: max by (job, pipeline, watch) (isoquad_webhook_undelivered) > 0
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: "Matches of {{ $labels.watch }} are not reaching its webhook"
      - alert: IsoquadQueriesSlow
        expr: |
          histogram_quantile(0.95, sum by (job, instance, route, le) (rate(isoquad_query_duration_seconds_bucket[5m]))) > 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "Over 5% of {{ $labels.route }} queries on {{ $labels.instance }} take more than a second"
      - alert: IsoquadQueriesFailing
        expr: |
          sum by (job, instance) (rate(isoquad_queries_total{status=~"5.."}[5m]))
            / sum by (job, instance) (rate(isoquad_queries_total[5m])) > 0.05
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: "Over 5% of queries on {{ $labels.instance }} fail"
