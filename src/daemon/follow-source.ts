import { messageOf } from '../errors/errors.js';
import type { PipelineMetrics } from '../metrics/pipeline-metrics.js';
import type { JobQueue } from '../pipeline/queue/intake.js';
import type { ProcessJob } from '../pipeline/queue/job.js';
import type { Pipeline } from '../pipeline/rules/definition.js';
import { FolderChanges } from '../pipeline/sources/folder-changes.js';
import { siblingFolderCheck } from '../pipeline/sources/sibling-folders.js';
import type { OfferObject } from './bucket-events.js';
import { CatchUp } from './catch-up.js';
import type { DaemonContext } from './context.js';
import { Poller } from './poller.js';
import { repeat } from './repeat.js';
import { SecondChances } from './second-chances.js';

interface SourceContext extends DaemonContext {
  queue: JobQueue;
  metrics: PipelineMetrics;
  /** Resolves once the queue has closed. */
  drained: Promise<void>;
}

const REPEAT_WARNING_MS = 60_000;

/** Counts every error of a source, and logs one that persists once a minute. */
function errorReporter(pipeline: string, { metrics, logger }: SourceContext): (error: unknown) => void {
  let last = { message: '', time: 0 };
  return (error) => {
    const message = messageOf(error);
    metrics.sourceErrors.inc({ pipeline });
    if (message === last.message && Date.now() < last.time + REPEAT_WARNING_MS) return;
    last = { message, time: Date.now() };
    logger.warn({ pipeline }, message);
  };
}

/** Queues one pipeline's objects as listings and bucket events find them, until the signal. */
export async function followSource(definition: Pipeline, context: SourceContext): Promise<void> {
  const { archive, queue, metrics, logger, signal, drained } = context;
  const { pipeline, url, access, sqs, pollMs } = definition;
  const onError = errorReporter(pipeline, context);
  const source = await queue.sources.of(url, access);
  const changes = source.isLocal ? new FolderChanges(pollMs) : undefined;
  const checkFolder = siblingFolderCheck(url);
  const process: ProcessJob = (job) => {
    const warning = checkFolder(job.object.uri);
    if (warning) logger.warn({ pipeline }, warning);
    const outcome = queue.process(job);
    const { inWork } = context;
    if (inWork?.has(outcome) === false) {
      inWork.add(outcome);
      void outcome.then(() => inWork.delete(outcome));
    }
    return outcome;
  };
  const { ledger } = archive.catalog;
  const poller = new Poller(definition, { source, ledger, changes, process, metrics, signal });
  const offer: OfferObject = async (uri, isRestored) => {
    if (isRestored) await ledger.requeue(uri, pipeline, 'set-aside');
    const queued = await poller.offer(uri);
    return typeof queued === 'object' ? queued.outcome : undefined;
  };
  const events = sqs && new (await import('./bucket-events.js')).BucketEvents(sqs, access.region, offer, onError);
  const secondChances = new SecondChances(pipeline, poller, ledger);
  const steps = [() => secondChances.step()];
  if (poller.discovery.template.timed) {
    const catchUp = new CatchUp(definition, poller, ledger, signal);
    steps.push(() => catchUp.step());
  }
  if (events) {
    steps.push(() => events.receive(signal));
    steps.push(() => events.renew());
  }
  logger.info({ pipeline, url }, `Watching ${url}`);
  // A folder needs no sparing, and one closed subfolder must not slow the rest.
  const polling = repeat(signal, () => poller.poll(), onError, source.isLocal ? pollMs : undefined);
  await Promise.all([drained, polling, ...steps.map((step) => repeat(signal, step, onError))]);
  changes?.close();
  if (events) await events.close();
}
