import { setMaxListeners } from 'node:events';
import pLimit from 'p-limit';
import type { FailedScans } from '../catalog/failed-scans.js';
import { messageOf } from '../errors/errors.js';
import { WatchMetrics } from '../metrics/watch-metrics.js';
import type { QueryEngine } from '../query/engine.js';
import { type Watch, watchKey } from '../watches/definition.js';
import { Receiver, watchesByReceiver } from '../watches/receiver.js';
import { Watcher } from '../watches/watcher.js';
import { defaultSecret } from '../watches/webhook.js';
import type { DaemonContext } from './context.js';
import { pause, repeat } from './repeat.js';

/** Time for the first scans to arrive, before a layer that is not there is worth a warning. */
const FIRST_REVIEW_MS = 60_000;

/** A query's time limit goes by the clock, so watches that all ran at once would use up each other's time. */
const SCANS_AT_ONCE = 4;
const RETRY_POLL_MS = 250;

/** Gives each watch with a failed scan that is due one more try. They run one at a time, and use half the time at most. */
async function retryScans(watchers: Watcher[], failedScans: FailedScans, signal: AbortSignal): Promise<number> {
  const keys = new Set(await failedScans.watches(Date.now()));
  const due = watchers.filter(({ key }) => keys.has(key));
  for (const watcher of due) {
    const began = performance.now();
    if (!(await watcher.retry())) await pause(Math.max(RETRY_POLL_MS, performance.now() - began), signal);
  }
  return due.length > 0 ? 0 : RETRY_POLL_MS;
}

/** Runs watches beside some work, which begins only once they will see all that it publishes. */
export async function runWatches(
  watches: readonly Watch[],
  engine: QueryEngine,
  context: DaemonContext,
  work: (context: DaemonContext) => Promise<unknown>,
): Promise<void> {
  const { archive, settings, registry, logger, signal } = context;
  const { catalog } = archive;
  // Each loop of each watch waits on it.
  setMaxListeners(0, signal);
  const metrics = new WatchMetrics(
    registry,
    watches.map((watch) => ({
      pipeline: watch.pipeline,
      watch: watch.name,
      undelivered: () => catalog.matches.undelivered(watchKey(watch)),
      unexamined: () => catalog.matches.failedScans.count(watchKey(watch)),
    })),
  );
  const fallback = watches.some(({ webhook, secret }) => webhook && !secret)
    ? await defaultSecret(settings.data)
    : undefined;
  if (fallback) logger.info(`Webhooks without a secret of their own are signed with the one in ${fallback.path}`);
  const inWork = new Set<Promise<unknown>>();
  const shared = {
    catalog,
    engine,
    metrics,
    logger,
    signal,
    consoleUrl: settings.consoleUrl,
    isIngesting: () => inWork.size > 0,
    inTurn: pLimit(SCANS_AT_ONCE),
    defaultSecret: fallback?.secret ?? '',
  };
  const watchers = watches.map((watch) => new Watcher(watch, shared));
  const receivers = [...watchesByReceiver(watches)].map(([id, sharing]) => new Receiver(id, sharing, shared));
  for (const part of [...watchers, ...receivers]) await part.start();

  const keep = (name: string, step: () => Promise<number>): Promise<void> =>
    repeat(signal, step, (error) => logger.warn(`${name} will try again. ${messageOf(error)}`));
  await Promise.all([
    ...watchers.flatMap((watcher) => [
      keep(`The watch ${watcher.key}`, () => watcher.follow()),
      pause(FIRST_REVIEW_MS, signal).then(() => keep(`The watch ${watcher.key}`, () => watcher.review())),
    ]),
    ...receivers.map((receiver) => keep(`The webhook of ${receiver.name}`, () => receiver.deliver())),
    watchers.length > 0 && keep('The watches', () => retryScans(watchers, catalog.matches.failedScans, signal)),
    work({ ...context, inWork, watches: new Set(watches.map(watchKey)) }),
  ]);
}
