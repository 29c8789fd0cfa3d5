// Delivery to one address, for all the watches that send to it.
import { createHash } from 'node:crypto';
import type { Catalog } from '../catalog/catalog.js';
import type { Delivery } from '../catalog/matches.js';
import { backoff } from '../errors/backoff.js';
import type { Logger } from '../metrics/logger.js';
import type { WatchMetrics } from '../metrics/watch-metrics.js';
import { type Watch, watchKey } from './definition.js';
import { type Refusal, send, TIMEOUT_MS } from './webhook.js';

export type SendingWatch = Watch & { webhook: string };

export interface ReceiverContext {
  catalog: Catalog;
  metrics: WatchMetrics;
  logger: Logger;
  signal: AbortSignal;
  /** For the watches that have none of their own. */
  defaultSecret: string;
}

const POLL_MS = 250;
const LEASE_MS = TIMEOUT_MS + 5000;
/** Slack allows one message a second. */
const SLACK_PACE_MS = 1000;
/** The waits after a refusal: before the receiver is sent anything, and before it is sent the same match. */
const [FIRST_PAUSE_MS, MAX_PAUSE_MS] = [100, 10_000];
const MAX_RETRY_MS = 600_000;

/** The id is stored, so it is a digest. A password is left out of it, since a weak one could be found by trial. */
export function watchesByReceiver(watches: readonly Watch[]): Map<string, SendingWatch[]> {
  const receivers = new Map<string, SendingWatch[]>();
  for (const watch of watches.filter((one): one is SendingWatch => Boolean(one.webhook))) {
    const { origin, pathname, search } = new URL(watch.webhook);
    const id = createHash('sha256').update(`${origin}${pathname}${search}`).digest('hex').slice(0, 16);
    receivers.set(id, [...(receivers.get(id) ?? []), watch]);
  }
  return receivers;
}

/** The least time between two messages to the receiver of these watches. */
export function paceOf(watches: readonly Watch[]): number {
  return watches.some(({ format }) => format === 'slack') ? SLACK_PACE_MS : 0;
}

export class Receiver {
  /** For the log, where the address must not appear. */
  readonly name: string;
  private readonly id: string;
  private readonly watches: Map<string, SendingWatch>;
  private readonly paceMs: number;
  private readonly context: ReceiverContext;

  constructor(id: string, watches: readonly SendingWatch[], context: ReceiverContext) {
    this.name = watchKey(watches[0]);
    this.id = id;
    this.watches = new Map(watches.map((watch) => [watchKey(watch), watch]));
    this.paceMs = paceOf(watches);
    this.context = context;
  }

  async start(): Promise<void> {
    for (const key of this.watches.keys()) await this.context.catalog.matches.receivers.assign(key, this.id);
  }

  /** Sends the match that has been due longest, if the receiver may be sent one. Returns the wait before the next call. */
  async deliver(): Promise<number> {
    const { id, paceMs } = this;
    const { catalog, metrics, signal, defaultSecret } = this.context;
    const { matches } = catalog;
    const [watch] = (await matches.receivers.dueWatches(id)).flatMap((key) => this.watches.get(key) ?? []);
    const refusals = watch && (await matches.receivers.claim(id, LEASE_MS));
    if (refusals === undefined) return POLL_MS;
    const delivery = await matches.claim(watchKey(watch), LEASE_MS);
    if (!delivery) return matches.receivers.release(id, 0).then(() => POLL_MS);

    const refusal = await send(watch.webhook, watch.secret ?? defaultSecret, delivery, signal);
    if (refusal && signal.aborted) {
      await matches.putBack(delivery.id);
      await matches.receivers.release(id, paceMs);
      return 0;
    }
    metrics.deliveries.inc({ pipeline: watch.pipeline, watch: watch.name, outcome: refusal ? 'failed' : 'delivered' });
    if (refusal) return this.noteRefusal(watch, delivery, refusal, refusals);
    await matches.markDelivered(delivery.id);
    await matches.receivers.noteTaken(id, paceMs);
    return paceMs;
  }

  private async noteRefusal(watch: Watch, delivery: Delivery, refusal: Refusal, earlier: number): Promise<number> {
    const { catalog, logger } = this.context;
    const [{ id, attempts }, { reason, waitMs }] = [delivery, refusal];
    const pauseMs = Math.max(this.paceMs, waitMs ?? 0, backoff(earlier, MAX_PAUSE_MS, FIRST_PAUSE_MS));
    await catalog.matches.receivers.noteRefused(this.id, reason, pauseMs);
    // Each match backs off by itself, so that one which is always refused holds up no other.
    if (waitMs === undefined) await catalog.matches.postpone(id, backoff(attempts, MAX_RETRY_MS), reason);
    else await catalog.matches.putBack(id);

    const about = { pipeline: watch.pipeline, watch: watch.name, id, attempts };
    if (waitMs === Infinity) {
      const remedy = 'Its alerts are kept until it is given another webhook, or you run "isoquad failures --retry".';
      logger.error(about, `The webhook of ${watchKey(watch)} is gone: ${reason}. ${remedy}`);
    } else if (Number.isInteger(Math.log2(earlier + 1))) {
      const when = waitMs === undefined ? '' : ` in ${Math.ceil(waitMs / 1000)} s, as it asks`;
      logger.warn(about, `Will retry the webhook of ${watchKey(watch)}${when}: ${reason}`);
    }
    return Math.min(pauseMs, POLL_MS);
  }
}
