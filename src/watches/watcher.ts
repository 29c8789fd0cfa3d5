import { createHash } from 'node:crypto';
import type { Match } from '../api/activity.js';
import type { Catalog } from '../catalog/catalog.js';
import type { Finding } from '../catalog/matches.js';
import { formatTime } from '../config/time.js';
import { backoff } from '../errors/backoff.js';
import { IsoquadError, messageOf } from '../errors/errors.js';
import type { Logger } from '../metrics/logger.js';
import type { WatchMetrics } from '../metrics/watch-metrics.js';
import type { QueryEngine } from '../query/engine.js';
import { slackOf } from '../query/plan/lookup.js';
import { latestScene } from '../query/plan/single-scan.js';
import { type Watch, watchKey } from './definition.js';
import { DueScans } from './due-scans.js';
import { bodyOf } from './message.js';
import { search, unitWarnings } from './search.js';
import { send, TIMEOUT_MS } from './webhook.js';

export interface WatcherContext {
  catalog: Catalog;
  engine: QueryEngine;
  metrics: WatchMetrics;
  logger: Logger;
  signal: AbortSignal;
  consoleUrl: string | undefined;
  /** Whether this process has objects that it has yet to ingest. */
  isIngesting(): boolean;
}

const POLL_MS = 250;
const MAX_RETRY_MS = 600_000;
/** For this long, a scan that is ingested again raises no second alarm. */
const REMEMBER_MS = 30 * 86_400_000;
const HOUR = 3_600_000;

/** Runs one watch. Each step returns the wait before the next. */
export class Watcher {
  private readonly watch: Watch;
  private readonly key: string;
  private readonly context: WatcherContext;
  private readonly about: { pipeline: string; watch: string };
  private readonly scans: DueScans;
  private failures: number = 0;

  constructor(watch: Watch, context: WatcherContext) {
    this.watch = watch;
    this.key = watchKey(watch);
    this.context = context;
    this.about = { pipeline: watch.pipeline, watch: watch.name };
    this.scans = new DueScans(watch, context.catalog, context.isIngesting);
  }

  start(): Promise<void> {
    return this.scans.start();
  }

  async follow(): Promise<number> {
    const { scans } = this;
    const hasMore = await scans.update();
    for (const time of await scans.ready()) {
      this.context.signal.throwIfAborted();
      await this.examine(time);
      scans.done(time);
    }
    await scans.save();
    return hasMore ? 0 : POLL_MS;
  }

  async deliver(url: string, secret: string): Promise<number> {
    const { catalog, metrics, logger, signal } = this.context;
    const delivery = await catalog.matches.claim(this.key, TIMEOUT_MS + 5000);
    if (!delivery) return POLL_MS;
    const { id, attempts } = delivery;
    const fault = await send(url, secret, delivery, signal);
    metrics.deliveries.inc({ ...this.about, outcome: fault ? 'failed' : 'delivered' });
    if (!fault) {
      this.failures = 0;
      await catalog.matches.markDelivered(id);
      return 0;
    }
    // Each match backs off by itself, so that one which is always refused holds up no other.
    await catalog.matches.postpone(id, signal.aborted ? 0 : backoff(attempts, MAX_RETRY_MS), fault);
    if (Number.isInteger(Math.log2(++this.failures)))
      logger.warn({ ...this.about, id, attempts }, `Will retry the webhook of ${this.key}: ${fault}`);
    return Math.min(10_000, 100 * this.failures);
  }

  /** A misspelt layer would otherwise mean silence for ever. */
  async review(): Promise<number> {
    const { catalog, logger } = this.context;
    for (const { layer } of this.watch.needs) {
      await latestScene(catalog, layer).catch((error) =>
        logger.warn(this.about, `The watch ${this.key} cannot run yet. ${messageOf(error)}`),
      );
    }
    await catalog.matches.forget(this.key, Date.now() - REMEMBER_MS);
    return HOUR;
  }

  private async examine(scanTime: number): Promise<void> {
    const { catalog, metrics, logger } = this.context;
    const time = formatTime(scanTime);
    const id = `evt_${createHash('sha256').update(`${this.key} ${time}`).digest('hex').slice(0, 32)}`;
    if (Date.now() - scanTime > (this.watch.maxAgeMs ?? Infinity) || (await catalog.matches.has(id))) return;
    try {
      while (!(await this.record(id, scanTime))) this.context.signal.throwIfAborted();
    } catch (error) {
      // Whatever may pass is tried again from the same event.
      if (!(error instanceof IsoquadError) || error.kind === 'unavailable') throw error;
      metrics.scans.inc({ ...this.about, outcome: 'error' });
      logger.error(
        { ...this.about, sceneTime: time },
        `The watch ${this.key} could not run at ${time}. ${error.message}`,
      );
    }
  }

  /** False if another node recorded a scan meanwhile, whose cells this one has yet to be compared with. */
  private async record(id: string, scanTime: number): Promise<boolean> {
    const { watch, key, about } = this;
    const { catalog, engine, metrics, logger, signal, consoleUrl } = this.context;
    const { maxGapMs, needs, selection } = watch;
    const reach = maxGapMs && maxGapMs + slackOf(maxGapMs);
    const near = reach ? await catalog.matches.footprints(key, scanTime - reach, scanTime + reach) : undefined;
    const found = await search(engine, watch, scanTime, near?.cells, signal);
    if (!found) return true;

    const { footprint: cells, ...rest } = found;
    const time = formatTime(scanTime);
    const finding: Finding = near && cells ? { footprint: { time: scanTime, cells, serial: near.serial } } : {};
    if (found.total !== 0) {
      const warnings = [...(found.warnings ?? []), ...(await unitWarnings(catalog, watch, scanTime))];
      const match: Match = {
        id,
        watch: watch.name,
        pipeline: watch.pipeline,
        time,
        ...rest,
        ...(warnings.length > 0 && { warnings }),
      };
      const units = selection.value ? undefined : (await catalog.sceneAt(needs[0].layer, scanTime))?.units;
      finding.alert = { match, body: watch.webhook && bodyOf(watch, match, { units, consoleUrl }) };
    }
    const result = (finding.alert || finding.footprint) && (await catalog.matches.add(key, id, finding));
    if (result === 'stale') return false;
    metrics.scans.inc({ ...about, outcome: finding.alert ? 'match' : 'clear' });
    if (finding.alert && result === 'added')
      logger.info({ ...about, id, sceneTime: time }, `The watch ${key} matched at ${time}`);
    return true;
  }
}
