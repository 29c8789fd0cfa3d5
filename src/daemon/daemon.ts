import { setMaxListeners } from 'node:events';
import type { Registry } from 'prom-client';
import type { Archive } from '../catalog/archive.js';
import { isS3Url } from '../config/s3-address.js';
import type { Settings } from '../config/settings.js';
import { formatTime } from '../config/time.js';
import { messageOf } from '../errors/errors.js';
import type { Logger } from '../metrics/logger.js';
import { PipelineMetrics } from '../metrics/pipeline-metrics.js';
import type { Pipeline } from '../pipeline/definition.js';
import { GridPool } from '../pipeline/grid-pool.js';
import { Ingester } from '../pipeline/ingester.js';
import type { Job, Outcome } from '../pipeline/job.js';
import { sweep } from '../pipeline/sweep.js';
import { Poller } from './poller.js';
import { repeat } from './repeat.js';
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
  const pool = new GridPool(settings.workers);
  const names = pipelines.map(({ pipeline }) => pipeline);
  const metrics: PipelineMetrics = new PipelineMetrics(registry, names, {
    queue: () => ingester.queue,
    workers: () => pool,
  });
  const onAttempt = (job: Job, outcome: Outcome, attempt: number): void =>
    account(job, outcome, attempt, metrics, logger);
  const ingester = new Ingester({ archive, pool, settings, meter: metrics.meter, onAttempt });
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
    await pool.close();
  }
}

function aborted(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => (signal.aborted ? resolve() : signal.addEventListener('abort', () => resolve())));
}

function account(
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
  }
  if (status === 'failed') {
    metrics.retries.inc({ pipeline });
    // Ever more rarely, so that a long outage does not fill the log.
    logger[Number.isInteger(Math.log2(attempt)) ? 'warn' : 'debug']({ ...about, attempt }, `Will retry: ${reason}`);
  } else if (status !== 'deferred') metrics.outcomes.inc({ pipeline, outcome: status });
  if (status === 'gone') logger.info(about, reason);
  if (status === 'set-aside') logger.error({ ...about, attempt }, `Set aside: ${reason}`);
}
