import { applyRetention, forgetOldObjects } from '../archive/retention.js';
import { sweep } from '../archive/sweep.js';
import { messageOf } from '../errors/errors.js';
import type { PipelineMetrics } from '../metrics/pipeline-metrics.js';
import type { JobQueue } from '../pipeline/queue/intake.js';
import type { Pipeline } from '../pipeline/rules/definition.js';
import { sharedLayerWarnings } from '../pipeline/rules/shared-layers.js';
import type { DaemonContext } from './context.js';
import { repeat } from './repeat.js';

const EVERY_MS = 1000;

/** Retires the scenes that are past retention and deletes the files that nothing needs, until the signal. */
export async function keepHouse(
  pipelines: Pipeline[],
  { archive, settings, logger, signal, queue, metrics }: DaemonContext & { queue: JobQueue; metrics: PipelineMetrics },
): Promise<void> {
  // The catalog may be down, and the pipelines alone tell the usual case.
  const fed = await archive.catalog.revisions.totals().catch(() => []);
  for (const warning of sharedLayerWarnings(pipelines, fed)) logger.warn(warning);
  const expire = async (): Promise<void> => {
    await archive.store.check();
    for (const pipeline of pipelines) {
      metrics.expired.inc({ pipeline: pipeline.pipeline }, await applyRetention(archive.catalog, pipeline, signal));
      await forgetOldObjects(archive.catalog, pipeline);
    }
  };
  const sweepUp = (): Promise<void> => sweep(archive, settings, { isWriting: (stem) => queue.isWriting(stem), signal });
  const onError = (error: unknown): void => logger.warn(`Old scenes were not removed. ${messageOf(error)}`);
  await Promise.all([expire, sweepUp].map((chore) => repeat(signal, () => chore().then(() => EVERY_MS), onError)));
}
