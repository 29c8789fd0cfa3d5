import { applyRetention, forgetOldObjects } from '../archive/retention.js';
import { sweep } from '../archive/sweep.js';
import { messageOf } from '../errors/errors.js';
import type { PipelineMetrics } from '../metrics/pipeline-metrics.js';
import type { JobQueue } from '../pipeline/queue/intake.js';
import type { Pipeline } from '../pipeline/rules/definition.js';
import type { DaemonContext } from './context.js';
import { repeat } from './repeat.js';

const EVERY_MS = 1000;

/** Retires the scenes that are past retention and deletes the files that nothing needs, until the signal. */
export async function keepHouse(
  pipelines: Pipeline[],
  { archive, settings, logger, signal, queue, metrics }: DaemonContext & { queue: JobQueue; metrics: PipelineMetrics },
): Promise<void> {
  const expire = async (): Promise<void> => {
    for (const pipeline of pipelines) {
      metrics.expired.inc({ pipeline: pipeline.pipeline }, await applyRetention(archive.catalog, pipeline, signal));
      await forgetOldObjects(archive.catalog, pipeline);
    }
  };
  const sweepUp = (): Promise<void> => sweep(archive, settings, { isWriting: (stem) => queue.isWriting(stem), signal });
  const onError = (error: unknown): void => logger.warn(`Old scenes were not removed. ${messageOf(error)}`);
  await Promise.all([expire, sweepUp].map((chore) => repeat(signal, () => chore().then(() => EVERY_MS), onError)));
}
