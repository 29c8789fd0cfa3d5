import { messageOf } from '../errors/errors.js';
import { WatchMetrics } from '../metrics/watch-metrics.js';
import type { QueryEngine } from '../query/engine.js';
import { type Watch, watchKey } from '../watches/definition.js';
import { Watcher } from '../watches/watcher.js';
import { defaultSecret } from '../watches/webhook.js';
import type { DaemonContext } from './context.js';
import { pause, repeat } from './repeat.js';

/** Time for the first scans to arrive, before a layer that is not there is worth a warning. */
const FIRST_REVIEW_MS = 60_000;

/** Runs watches beside some work, which begins only once they will see all that it publishes. */
export async function runWatches(
  watches: readonly Watch[],
  engine: QueryEngine,
  context: DaemonContext,
  work: (context: DaemonContext) => Promise<unknown>,
): Promise<void> {
  const { archive, settings, registry, logger, signal } = context;
  const { catalog } = archive;
  const metrics = new WatchMetrics(
    registry,
    watches.map((watch) => ({
      pipeline: watch.pipeline,
      watch: watch.name,
      undelivered: () => catalog.matches.undelivered(watchKey(watch)),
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
  };
  const watchers = watches.map((watch) => new Watcher(watch, shared));
  for (const watcher of watchers) await watcher.start();

  const loops = watchers.flatMap((watcher, i) => {
    const { webhook, secret = fallback?.secret } = watches[i];
    const keep = (step: () => Promise<number>): Promise<void> =>
      repeat(signal, step, (error) =>
        logger.warn(`The watch ${watchKey(watches[i])} will try again. ${messageOf(error)}`),
      );
    return [
      keep(() => watcher.follow()),
      pause(FIRST_REVIEW_MS, signal).then(() => keep(() => watcher.review())),
      webhook && secret && keep(() => watcher.deliver(webhook, secret)),
    ];
  });
  await Promise.all([...loops, work({ ...context, inWork })]);
}
