import { createHash } from 'node:crypto';
import type { Match } from '../../api/activity.js';
import type { Answer } from '../../api/answers.js';
import type { Catalog } from '../../catalog/catalog.js';
import type { CatalogEvent, Scene } from '../../catalog/scene.js';
import { formatTime } from '../../config/time.js';
import { backoff } from '../../errors/backoff.js';
import { IsoquadError, messageOf } from '../../errors/errors.js';
import type { Logger } from '../../metrics/logger.js';
import type { WatchMetrics } from '../../metrics/watch-metrics.js';
import type { QueryEngine } from '../../query/engine.js';
import { lacking, latestScene, scenesAt } from '../../query/scenes.js';
import { type Watch, watchKey } from './definition.js';
import { send, TIMEOUT_MS } from './webhook.js';

export interface WatcherContext {
  catalog: Catalog;
  engine: QueryEngine;
  metrics: WatchMetrics;
  logger: Logger;
  signal: AbortSignal;
}

const POLL_MS = 250;
const MAX_REGIONS = 100;
const MAX_RETRY_MS = 600_000;
/** For this long, a scan that is ingested again raises no second alarm. */
const REMEMBER_MS = 30 * 86_400_000;
const HOUR = 3_600_000;

/**
 * Follows the catalog's events for one watch. Its place in them is saved only after the matches up to there are, so a
 * restart may look at a scan twice but never passes one over. Each step returns the wait before the next.
 */
export class Watcher {
  private readonly watch: Watch;
  private readonly key: string;
  private readonly context: WatcherContext;
  private readonly about: { pipeline: string; watch: string };
  private after: number = 0;
  private failures: number = 0;

  constructor(watch: Watch, context: WatcherContext) {
    this.watch = watch;
    this.key = watchKey(watch);
    this.context = context;
    this.about = { pipeline: watch.pipeline, watch: watch.name };
  }

  /** A new watch begins with the scans that come after it. */
  async start(): Promise<void> {
    const { catalog } = this.context;
    this.after = Math.min(
      (await catalog.ledger.cursor(`watch ${this.key}`)) ?? Infinity,
      await catalog.lastEventSequence(),
    );
    await catalog.ledger.setCursor(`watch ${this.key}`, this.after);
  }

  async follow(): Promise<number> {
    const { catalog, logger, signal } = this.context;
    const events = await catalog.eventsAfter(this.after, 200);
    const last = events.at(-1)?.sequence;
    if (last === undefined) return POLL_MS;
    if (events[0].sequence > this.after + 1) {
      logger.error(
        this.about,
        `The watch ${this.key} fell ${events[0].sequence - this.after - 1} events further behind than are kept, and has missed their scans`,
      );
    }
    const scans = new Map<number, Scene>();
    for (const event of events) for (const lead of await this.scansOf(event)) scans.set(lead.time, lead);
    for (const lead of scans.values()) {
      signal.throwIfAborted();
      await this.examine(lead);
    }
    await catalog.ledger.setCursor(`watch ${this.key}`, last);
    this.after = last;
    return events.length < 200 ? POLL_MS : 0;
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
    await catalog.matches.postpone(id, signal.aborted ? 0 : backoff(attempts, MAX_RETRY_MS));
    if (Number.isInteger(Math.log2(++this.failures)))
      logger.warn({ ...this.about, id, attempts }, `Will retry the webhook of ${this.key}: ${fault}`);
    return Math.min(10_000, 100 * this.failures);
  }

  /** A misspelt layer would otherwise mean silence for ever. */
  async review(): Promise<number> {
    const { catalog, logger } = this.context;
    for (const layer of this.watch.layers) {
      await latestScene(catalog, layer).catch((error) =>
        logger.warn(this.about, `The watch ${this.key} cannot run yet. ${messageOf(error)}`),
      );
    }
    await catalog.matches.forget(this.key, Date.now() - REMEMBER_MS);
    return HOUR;
  }

  /** The scenes of the first layer whose scans an event may have completed. */
  private async scansOf({ type, data }: CatalogEvent): Promise<Scene[]> {
    const { layers, toleranceMs } = this.watch;
    if (type !== 'scene' || !layers.includes(data.layer as string)) return [];
    const from = Date.parse(data.time as string);
    const to = from + 1 + (data.layer === layers[0] ? 0 : toleranceMs);
    return this.context.catalog.scenes(layers[0], { from, to, order: 'asc', limit: 10_000 });
  }

  private async examine(lead: Scene): Promise<void> {
    const { catalog, metrics, logger } = this.context;
    const { name, pipeline, layers, toleranceMs, maxAgeMs = Infinity, webhook } = this.watch;
    const time = formatTime(lead.time);
    const id = `evt_${createHash('sha256').update(`${this.key} ${time}`).digest('hex').slice(0, 32)}`;
    const scenes = await scenesAt(catalog, layers, lead.time);
    const isWhole =
      lacking(layers, scenes, lead.time, toleranceMs).length === 0 && scenes.every((scene) => scene?.complete);
    if (!isWhole || Date.now() - lead.time > maxAgeMs || (await catalog.matches.has(id))) return;
    try {
      const found = await this.search(time);
      metrics.scans.inc({ ...this.about, outcome: found ? 'match' : 'clear' });
      const match = { id, watch: name, pipeline, time, ...found };
      if (found && (await catalog.matches.add(this.key, match, webhook !== undefined))) {
        logger.info({ ...this.about, id, sceneTime: time }, `The watch ${this.key} matched at ${time}`);
      }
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

  private async search(time: string): Promise<Pick<Match, 'scenes' | 'count' | 'total' | 'regions'> | undefined> {
    const { engine, signal } = this.context;
    const selection = { ...this.watch.selection, time };
    const { count, scenes } = (await engine.json('count', selection, signal)) as Answer<'count'>;
    if (count === 0) return undefined;
    const query = { ...selection, ...this.watch.grouping, limit: MAX_REGIONS, outlines: false };
    const { total, features } = (await engine.json('regions', query, signal)) as Answer<'regions'>;
    return total > 0 ? { scenes, count, total, regions: features.map(({ properties }) => properties) } : undefined;
  }
}
