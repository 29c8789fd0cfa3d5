import { once } from 'node:events';
import type { Settings } from '../../config/settings.js';
import type { DaemonContext } from '../../daemon/context.js';
import { metricsOfAllNodes, reportMetrics } from '../../daemon/node-reports.js';
import { messageOf } from '../../errors/errors.js';
import { createLogger } from '../../metrics/logger.js';
import { createRegistry } from '../../metrics/node-metrics.js';
import { QueryEngine } from '../../query/engine.js';
import { startServer } from '../../server/server.js';
import { withArchive } from '../terminal/context.js';
import { stopSignal } from '../terminal/signals.js';

/** Serves until SIGTERM, SIGINT or the close of its terminal, beside some work that ends at the same signal. */
export function runService(
  settings: Settings,
  work?: (context: DaemonContext, url: string, engine: QueryEngine) => Promise<void>,
): Promise<void> {
  const { host, port, token, cors, limits } = settings;
  // Work that fails must end the rest too, or the process would linger without its server.
  const failed = new AbortController();
  const logger = createLogger(settings.logLevel);
  const onReload = (): void =>
    logger.warn('SIGHUP changes nothing: settings and pipelines are read only at the start. Restart to apply them.');
  const signal = AbortSignal.any([stopSignal(onReload), failed.signal]);
  const stopped = once(signal, 'abort');
  return withArchive(settings, 'unchecked', async (archive) => {
    const { catalog } = archive;
    const registry = createRegistry({
      totals: () => catalog.revisions.totals(),
      failureCount: (state) => catalog.ledger.failureCount(state),
    });
    const engine = QueryEngine.over(archive, settings);
    const readiness: (() => unknown)[] = [() => catalog.lastEventSequence(), () => archive.store.probe()];
    // A server that only reads may have no right to write the id of an archive that lacks one, and needs none.
    archive.store.check().catch((error) => signal.aborted || logger.warn(messageOf(error)));
    const ready = async (): Promise<boolean> => {
      for (const check of readiness) await check();
      return !signal.aborted;
    };
    const access = { host, port, token, public: settings.public, cors, allowedHosts: settings.allowedHosts };
    const context = { archive, settings, registry, logger, signal, readiness };
    const allMetrics = (): Promise<string> => metricsOfAllNodes(context);
    const server = await startServer({
      engine,
      scenes: catalog,
      activity: catalog,
      registry,
      allMetrics,
      logger,
      limits,
      ready,
      ...access,
    });
    logger.info(
      { url: server.url, data: settings.data },
      `Serving ${settings.catalog ? settings.store : settings.data} at ${server.url}`,
    );
    void stopped.then(() => logger.info('Stopping: work under way is being finished'));
    const reporting = (settings.catalog || settings.queue) && reportMetrics(context);
    try {
      await Promise.all([stopped, work?.(context, server.url, engine)]);
    } finally {
      failed.abort();
      await Promise.all([server.close(), reporting]);
      await engine.close();
    }
  });
}
