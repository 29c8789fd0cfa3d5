// Which scans a watch has yet to examine, and when each is ready.
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Catalog } from '../catalog/catalog.js';
import type { Arrival } from '../catalog/events.js';
import { parseKey } from '../catalog/scenes/manifest.js';
import { slackOf } from '../query/language/look-back.js';
import { type Watch, watchKey } from './definition.js';

const BATCH = 200;
const TIMES_BATCH = 1000;
/** Removals are not announced, so they are looked for this often, and before any scan is examined. */
const REMOVALS_MS = 2000;
/** How long before a scan a removed `prev` is looked for. */
const PREV_REACH_MS = 86_400_000;
/** A scan that looks back waits until none of its scenes has arrived for this long, or while ingest is busy, this long. */
const QUIET_MS = 1000;
const BUSY_QUIET_MS = 30_000;

/** The scans in `[from, to)`. */
export interface Span {
  from: number;
  to: number;
}

/** The first and the last of the events that concern some scans. */
interface Events {
  first: number;
  last: number;
}

/** A duration, with room for the jitter of scan times. */
export const withSlack = (ms: number): number => Math.ceil(ms + slackOf(ms));

/** Joins spans that overlap. In a backlog, each scan of a watch that looks back lies in many. */
function joined(spans: (Span & Events)[]): (Span & Events)[] {
  const all: (Span & Events)[] = [];
  for (const span of spans.sort((a, b) => a.from - b.from)) {
    const open = all.at(-1);
    if (open && span.from < open.to) {
      open.to = Math.max(open.to, span.to);
      open.first = Math.min(open.first, span.first);
      open.last = Math.max(open.last, span.last);
    } else all.push(span);
  }
  return all;
}

/**
 * Follows the scenes that arrive in the catalog. Its place among them is saved only as far as the first whose scans are
 * still waiting, so a restart may look at a scan twice but never passes one over.
 */
export class DueScans {
  private readonly watch: Watch;
  private readonly catalog: Catalog;
  private readonly isIngesting: () => boolean;
  private readonly cursorName: string;
  /** By the scan's time. `touched` is when its last event was noticed. */
  private readonly waiting = new Map<number, Events & { touched: number }>();
  /** The removed scenes that have been dealt with, as layer and time. */
  private removed = new Set<string>();
  private removalsRead: number = 0;
  private read: number = 0;
  private saved: number = 0;
  private lastDone: number = 0;

  constructor(watch: Watch, catalog: Catalog, isIngesting: () => boolean) {
    this.watch = watch;
    this.catalog = catalog;
    this.isIngesting = isIngesting;
    this.cursorName = `watch ${watchKey(watch)}`;
  }

  /** A new watch begins with the scans that come after it. */
  async start(): Promise<void> {
    const { catalog, cursorName } = this;
    this.read = Math.min((await catalog.ledger.cursor(cursorName)) ?? Infinity, await catalog.lastEventSequence());
    await catalog.ledger.setCursor(cursorName, this.read);
    this.saved = this.read;
  }

  /** Takes note of some new scenes, and tells whether there are more. */
  async update(): Promise<boolean> {
    const last = await this.catalog.lastEventSequence();
    if (last <= this.read) return false;
    const arrivals = await this.catalog.arrivalsAfter(this.read, BATCH);
    const spans: (Span & Events)[] = [];
    for (const arrival of arrivals) {
      const span = await this.scansOf(arrival);
      if (span) spans.push({ ...span, first: arrival.announced, last: arrival.announced });
    }
    for (const span of joined(spans)) await this.add(span);
    const hasMore = arrivals.length === BATCH;
    this.read = Math.max(hasMore ? 0 : last, arrivals.at(-1)?.announced ?? 0);
    return hasMore;
  }

  /** Hands on the scans that used each scene which a user has removed since the last call. */
  async noteRemovals(onRemoved: (scans: Span) => Promise<void>): Promise<void> {
    if (this.waiting.size === 0 && Date.now() < this.removalsRead + REMOVALS_MS) return;
    const { watch, catalog } = this;
    const removed = new Set<string>();
    for (const { layer, ms, oneMore } of watch.needs) {
      const reachMs = withSlack(ms) + watch.toleranceMs + (oneMore ? PREV_REACH_MS : 0);
      const spans: (Span & Events)[] = [];
      for (const time of await catalog.matches.outdated.removals(watchKey(watch), layer, reachMs)) {
        removed.add(`${layer} ${time}`);
        const span = this.removed.has(`${layer} ${time}`) ? undefined : await this.scansOf({ layer, time });
        if (span) spans.push({ ...span, first: 0, last: 0 });
      }
      for (const span of joined(spans)) await onRemoved(span);
    }
    [this.removed, this.removalsRead] = [removed, Date.now()];
  }

  /** The number of the last event that concerned a scan which is waiting. */
  lastEvent(time: number): number {
    return this.waiting.get(time)?.last ?? 0;
  }

  /** Nearest first to the scan that was examined last, so that `notify: new` can follow a storm from one to the next. */
  async ready(): Promise<number[]> {
    if (this.waiting.size === 0) return [];
    const looksBack = this.watch.needs.some(({ ms, oneMore }) => ms > 0 || oneMore);
    const before = Date.now() - (!looksBack ? -1 : (await this.isBusy()) ? BUSY_QUIET_MS : QUIET_MS);
    const times = [...this.waiting].flatMap(([time, { touched }]) => (touched < before ? [time] : []));
    return times.sort((a, b) => Math.abs(a - this.lastDone) - Math.abs(b - this.lastDone));
  }

  done(time: number): void {
    this.waiting.delete(time);
    this.lastDone = time;
  }

  async save(): Promise<void> {
    let place = this.read;
    for (const { first } of this.waiting.values()) place = Math.min(place, first - 1);
    if (place !== this.saved) await this.catalog.ledger.setCursor(this.cursorName, place);
    this.saved = place;
  }

  /** Ingest goes newest first, so while it has work, the scans before one may be yet to come. Other processes show theirs as drafts. */
  private async isBusy(): Promise<boolean> {
    if (this.isIngesting()) return true;
    const drafts = await this.catalog.revisions.drafts();
    return drafts.some(({ stem }) => this.watch.needs.some(({ layer }) => layer === parseKey(stem)?.layer));
  }

  private async add({ from, to, first, last }: Span & Events): Promise<void> {
    for (let next = from; ; ) {
      const times = await this.timesOf(this.watch.needs[0].layer, next, to, TIMES_BATCH);
      for (const time of times) {
        const known = this.waiting.get(time) ?? { first, last };
        this.waiting.set(time, {
          first: Math.min(first, known.first),
          last: Math.max(last, known.last),
          touched: Date.now(),
        });
      }
      if (times.length < TIMES_BATCH) return;
      next = times[times.length - 1] + 1;
    }
  }

  /** The scans whose answers a scene may have changed. */
  private async scansOf({ layer, time }: Pick<Arrival, 'layer' | 'time'>): Promise<Span | undefined> {
    const { needs, toleranceMs } = this.watch;
    const need = needs.find((one) => one.layer === layer);
    if (!need) return undefined;
    const [next = time] = need.oneMore ? await this.timesOf(layer, time + 1, Number.MAX_SAFE_INTEGER, 1) : [];
    const isPlainLead = need === needs[0] && need.ms === 0;
    return { from: time, to: next + withSlack(need.ms) + (isPlainLead ? 0 : toleranceMs) + 1 };
  }

  private async timesOf(layer: string, from: number, to: number, limit: number): Promise<number[]> {
    // The embedded catalog answers without a turn of the event loop, so a run of reads would keep the server waiting.
    await nextTurn();
    return this.catalog.matches.scanTimes(layer, from, to, limit);
  }
}
