import { setMaxListeners } from 'node:events';
import type { Registry } from 'prom-client';
import type { Archive } from '../catalog/archive.js';
import { isS3Url } from '../config/s3-address.js';
import type { Settings } from '../config/settings.js';
import { messageOf } from '../errors/errors.js';
import type { Logger } from '../metrics/logger.js';
import { PipelineMetrics } from '../metrics/pipeline-metrics.js';
import type { Pipeline } from '../pipeline/definition.js';
import { GridPool } from '../pipeline/grid-pool.js';
import { Ingester } from '../pipeline/ingester.js';
import type { JobQueue } from '../pipeline/intake.js';
import type { Job, Outcome } from '../pipeline/job.js';
import { sweep } from '../pipeline/sweep.js';
import { account } from './account.js';
import { Poller } from './poller.js';
import { aborted, repeat } from './repeat.js';
import { applyRetention, forgetOldObjects } from './retention.js';

export interface DaemonContext {
  archive: Archive;
  settings: Settings;
  registry: Registry;
  logger: Logger;
  /** Ends the work. */
  signal: AbortSignal;
}

const HOUSEKEEPING_MS = 1000;
const REPEAT_WARNING_MS = 60_000;

/** Watches the sources, indexes what arrives and applies retention. It returns after the signal, once it has drained. */
export async function runDaemon(pipelines: Pipeline[], context: DaemonContext): Promise<void> {
  const { archive, settings, registry, logger, signal } = context;
  setMaxListeners(0, signal);
  const dispatcher = await connectQueue(context);
  const pool = dispatcher ? undefined : new GridPool(settings.workers);
  const names = pipelines.map(({ pipeline }) => pipeline);
  const metrics: PipelineMetrics = new PipelineMetrics(registry, names, {
    queue: () => ingester.queue,
    workers: () => pool ?? { size: 0, busy: 0 },
  });
  const onAttempt = (job: Job, outcome: Outcome, attempt: number): void =>
    account(job, outcome, attempt, metrics, logger);
  const ingester = pool
    ? new Ingester({ archive, pool, settings, meter: metrics.meter, onAttempt })
    : (dispatcher as JobQueue);
  const drained = aborted(signal).then(() => ingester.close());

  const watch = async (definition: Pipeline): Promise<void> => {
    const { pipeline, url, access, sqs } = definition;
    let last = { message: '', time: 0 };
    const onError = (error: unknown): void => {
      const message = messageOf(error);
      metrics.sourceErrors.inc({ pipeline });
      if (message === last.message && Date.now() < last.time + REPEAT_WARNING_MS) return;
      last = { message, time: Date.now() };
      logger.warn({ pipeline }, message);
    };
    const source = await ingester.sources.of(url, access);
    const poller = new Poller(definition, {
      source,
      ledger: archive.catalog.ledger,
      process: ingester.process,
      metrics,
      signal,
    });
    const events = sqs && new (await import('./bucket-events.js')).BucketEvents(sqs, access.region, poller, onError);
    const steps = [() => poller.retryRequeued()];
    if (poller.timed) steps.push(() => poller.closePeriod());
    if (events)
      steps.push(
        () => events.receive(signal),
        () => events.renew(),
      );
    logger.info({ pipeline, url }, `Watching ${url}`);
    // A folder needs no sparing, and one closed subfolder must not slow the rest.
    const polling = repeat(signal, () => poller.poll(), onError, isS3Url(url) ? undefined : definition.pollMs);
    await Promise.all([drained, polling, ...steps.map((step) => repeat(signal, step, onError))]);
    if (events) await events.close();
  };

  const expire = async (): Promise<void> => {
    for (const pipeline of pipelines) {
      metrics.expired.inc({ pipeline: pipeline.pipeline }, await applyRetention(archive.catalog, pipeline, signal));
      await forgetOldObjects(archive.catalog, pipeline);
    }
  };
  const sweepUp = (): Promise<void> =>
    sweep(archive, settings, { isWriting: (stem) => ingester.isWriting(stem), signal });
  const keepHouse = (chore: () => Promise<void>): Promise<void> =>
    repeat(
      signal,
      () => chore().then(() => HOUSEKEEPING_MS),
      (error) => logger.warn(`Old scenes were not removed. ${messageOf(error)}`),
    );

  try {
    await Promise.all([drained, ...pipelines.map(watch), keepHouse(expire), keepHouse(sweepUp)]);
  } finally {
    await pool?.close();
  }
}

/** With a queue the stages run on its workers, which also log and count each attempt. */
async function connectQueue({ archive, settings, logger }: DaemonContext): Promise<JobQueue | undefined> {
  if (!settings.queue) return undefined;
  const { Dispatcher } = await import('../pipeline/dispatcher.js');
  return Dispatcher.connect(settings.queue, { archive, settings, warn: (message) => logger.warn(message) });
}
