import { setMaxListeners } from 'node:events';
import { messageOf } from '../errors/errors.js';
import { addAgeLimits } from '../metrics/node-metrics.js';
import { PipelineMetrics } from '../metrics/pipeline-metrics.js';
import { Ingester } from '../pipeline/ingester.js';
import type { JobQueue } from '../pipeline/queue/intake.js';
import type { Job, Outcome } from '../pipeline/queue/job.js';
import type { Pipeline } from '../pipeline/rules/definition.js';
import { GridPool } from '../pipeline/threads/grid-pool.js';
import { account } from './account.js';
import type { DaemonContext } from './context.js';
import { followSource } from './follow-source.js';
import { keepHouse } from './housekeeping.js';
import { LayerAges } from './layer-ages.js';
import { aborted } from './repeat.js';

/** Watches the sources, indexes what arrives and applies retention. It returns after the signal, once it has drained. */
export async function runDaemon(pipelines: Pipeline[], context: DaemonContext): Promise<void> {
  const { archive, settings, registry, logger, signal } = context;
  setMaxListeners(0, signal);
  const dispatcher = await connectQueue(context);
  const pool = dispatcher ? undefined : new GridPool(settings.workers);
  const names = pipelines.map(({ pipeline }) => pipeline);
  const metrics: PipelineMetrics = new PipelineMetrics(registry, names, {
    queue: () => queue.queue,
    workers: () => pool ?? { size: 0, busy: 0 },
  });
  const ages = new LayerAges(archive.catalog);
  addAgeLimits(registry, () => ages.limits());
  const onAttempt = (job: Job, outcome: Outcome, attempt: number): void =>
    account(job, outcome, attempt, metrics, logger);
  const queue = pool
    ? new Ingester({ archive, pool, settings, meter: metrics.meter, onAttempt })
    : (dispatcher as JobQueue);
  const drained = aborted(signal).then(() => queue.close());
  try {
    await Promise.all([
      drained,
      ...pipelines.map((pipeline) => followSource(pipeline, { ...context, queue, metrics, drained })),
      dropFormerWatches(names, context),
      keepHouse(pipelines, { ...context, queue, metrics }),
    ]);
  } finally {
    await pool?.close();
  }
}

/** A watch that was taken out of its pipeline would otherwise stay in the list of failures for ever. */
async function dropFormerWatches(pipelines: string[], { archive, logger, watches }: DaemonContext): Promise<void> {
  const { failedScans } = archive.catalog.matches;
  try {
    for (const key of await failedScans.watches()) {
      if (watches?.has(key) || !pipelines.includes(key.slice(0, key.lastIndexOf('/')))) continue;
      await failedScans.dropWatch(key);
      logger.warn(
        `The watch ${key} is no longer in its pipeline, so the scans that it could not examine are given up.`,
      );
    }
  } catch (error) {
    logger.warn(`The failed scans of former watches were not dropped. ${messageOf(error)}`);
  }
}

/** With a queue the stages run on its workers, which also log and count each attempt. */
async function connectQueue({ archive, settings, logger, readiness }: DaemonContext): Promise<JobQueue | undefined> {
  if (!settings.queue) return undefined;
  const { Dispatcher } = await import('../cluster/dispatcher.js');
  const warn = (message: string): void => logger.warn(message);
  const dispatcher = await Dispatcher.connect(settings.queue, { archive, settings, warn });
  readiness?.push(() => dispatcher.broker.check());
  return dispatcher;
}
