import { sweep } from '../archive/sweep.js';
import type { Ledger } from '../catalog/ledger.js';
import { Broker } from '../cluster/broker.js';
import { GridCluster, serveStrips, sweepStrips } from '../cluster/grid-cluster.js';
import { messageOf } from '../errors/errors.js';
import { PipelineMetrics } from '../metrics/pipeline-metrics.js';
import { Ingester, MAX_CRASHES } from '../pipeline/ingester.js';
import { dueRules } from '../pipeline/queue/due-rules.js';
import type { Job, Outcome, ProcessJob } from '../pipeline/queue/job.js';
import { recipeOf } from '../pipeline/rules/layer-rule.js';
import { GridPool } from '../pipeline/threads/grid-pool.js';
import { account } from './account.js';
import type { DaemonContext } from './context.js';
import { aborted, repeat } from './repeat.js';

/** Only a worker can tell which of its drafts, and of those from its host, have been abandoned. */
const SWEEP_MS = 5000;
const HOUR = 3_600_000;

/** Takes a cluster's jobs down the stages. It returns after the signal, once it has drained. */
export async function runWorker(url: string, context: DaemonContext): Promise<void> {
  const { archive, settings, registry, logger, signal } = context;
  const broker = await Broker.connect(url, archive, (message) => logger.warn(message));
  context.readiness?.push(() => broker.check());
  const pool = new GridPool(settings.workers, new GridCluster(broker));
  const metrics: PipelineMetrics = new PipelineMetrics(registry, [], {
    queue: () => ingester.queue,
    workers: () => pool,
  });
  const ingester = new Ingester({
    archive,
    pool,
    settings,
    // Enough to tell an object that kills threads. Then the sender retries, perhaps on a healthier worker.
    maxAttempts: MAX_CRASHES,
    meter: metrics.meter,
    onAttempt: (job, outcome, attempt) => account(job, outcome, attempt, metrics, logger),
  });
  const threads = pool.size;
  // Few, because a job that waits here could have begun on another worker.
  broker.serve('objects-1', { concurrency: 2 * threads + 1, threads }, async (job: Job): Promise<Outcome> => {
    const outcome = await processRest(job, archive.catalog.ledger, ingester.process);
    if (outcome.status !== 'gone' || !(await ingester.sources.of(job.object.uri, job.access)).isLocal) return outcome;
    const advice = 'A file was gone when its job began. Every worker must see a source folder at the same path.';
    broker.warn(advice);
    return { ...outcome, reason: `${outcome.reason} ${advice}` };
  });
  serveStrips(broker, threads, (name) => pool.runner(name));
  logger.info({ threads }, 'Waiting for jobs');

  const keepHouse = (everyMs: number, chore: () => Promise<void>): Promise<void> =>
    repeat(
      signal,
      () => chore().then(() => everyMs),
      (error) => broker.warn(`Leftovers were not removed. ${messageOf(error)}`),
      SWEEP_MS,
    );
  const isWriting = (stem: string): boolean => ingester.isWriting(stem);
  await Promise.all([
    keepHouse(SWEEP_MS, () => sweep(archive, settings, { isWriting, unfinishedOnly: true, signal })),
    keepHouse(HOUR, () => sweepStrips(archive.store)),
    aborted(signal).then(() => broker.close(ingester.close())),
  ]).finally(() => pool.close());
}

/** A job may come again, from another node or after a loss in Redis. The catalog says what is left of it. */
async function processRest(job: Job, ledger: Ledger, process: ProcessJob): Promise<Outcome> {
  const records = await ledger.handled(job.pipeline, [job.object.uri]);
  const recipes = new Set(job.rules.map(recipeOf));
  const rules = dueRules(job, records, { recipes });
  if (rules.length > 0) return process({ ...job, rules });
  const isSetAside = records.failures.some(
    (one) =>
      one.state === 'set-aside' &&
      one.version === job.object.version &&
      one.recipes.some((recipe) => recipes.has(recipe)),
  );
  return { status: job.pipeline && isSetAside ? 'set-aside' : 'done', scenes: [], warnings: [] };
}
