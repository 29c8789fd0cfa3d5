import { formatTime } from '../config/time.js';
import type { Logger } from '../metrics/logger.js';
import type { PipelineMetrics } from '../metrics/pipeline-metrics.js';
import type { Job, Outcome } from '../pipeline/queue/job.js';

/** Logs and counts how an attempt ended. */
export function account(
  { pipeline, object }: Job,
  outcome: Outcome,
  attempt: number,
  metrics: PipelineMetrics,
  logger: Logger,
): void {
  const { status, scenes, warnings, reason } = outcome;
  const about = { pipeline, source: object.uri };
  for (const warning of warnings) logger.warn(about, warning);
  for (const { layer, time, status: fate, revision, rival } of scenes) {
    const fields = { ...about, layer, sceneTime: formatTime(time), revision };
    const scene = `${layer} at ${fields.sceneTime}`;
    if (fate === 'published') {
      metrics.lag.observe({ pipeline }, Math.max(0, Date.now() - time) / 1000);
      logger.info(fields, `Published ${scene}${rival ? `, in place of the one from ${rival}` : ''}`);
    } else if (fate === 'superseded') logger.info(fields, `Passed over ${scene}, which comes from the newer ${rival}`);
    else if (fate === 'expired') logger.warn(fields, `Passed over ${scene}, which is older than the retention`);
    else if (fate === 'removed') logger.info(fields, `Passed over ${scene}, which was removed`);
    else if (fate === 'outside') {
      metrics.outside.inc({ pipeline });
      logger.info(fields, `Passed over ${scene}, which lies outside the bbox`);
    }
  }
  if (status === 'failed') {
    metrics.retries.inc({ pipeline });
    // Ever more rarely, so that a long outage does not fill the log.
    logger[Number.isInteger(Math.log2(attempt)) ? 'warn' : 'debug']({ ...about, attempt }, `Will retry: ${reason}`);
  } else if (status !== 'deferred') metrics.outcomes.inc({ pipeline, outcome: status });
  if (status === 'gone') logger.info(about, reason);
  if (status === 'set-aside') logger.error({ ...about, attempt }, `Set aside: ${reason}`);
}
