// Which scans a watch has yet to examine, and when each is ready.
import type { Catalog } from '../catalog/catalog.js';
import type { Arrival } from '../catalog/events.js';
import { parseKey } from '../catalog/scenes/manifest.js';
import { scenesIn, slackOf } from '../query/plan/lookup.js';
import { type Watch, watchKey } from './definition.js';

const BATCH = 200;
/** A scan that looks back waits until none of its scenes has arrived for this long, or while ingest is busy, this long. */
const QUIET_MS = 1000;
const BUSY_QUIET_MS = 30_000;

/**
 * Follows the scenes that arrive in the catalog. Its place among them is saved only as far as the first whose scans are
 * still waiting, so a restart may look at a scan twice but never passes one over.
 */
export class DueScans {
  private readonly watch: Watch;
  private readonly catalog: Catalog;
  private readonly isIngesting: () => boolean;
  private readonly cursorName: string;
  /** By the scan's time: the first arrival that concerned it, and when the last one was noticed. */
  private readonly waiting = new Map<number, { announced: number; touched: number }>();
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
    for (const arrival of arrivals) {
      for await (const time of this.scansOf(arrival))
        this.waiting.set(time, {
          announced: this.waiting.get(time)?.announced ?? arrival.announced,
          touched: Date.now(),
        });
    }
    const hasMore = arrivals.length === BATCH;
    this.read = Math.max(hasMore ? 0 : last, arrivals.at(-1)?.announced ?? 0);
    return hasMore;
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
    for (const { announced } of this.waiting.values()) place = Math.min(place, announced - 1);
    if (place !== this.saved) await this.catalog.ledger.setCursor(this.cursorName, place);
    this.saved = place;
  }

  /** Ingest goes newest first, so while it has work, the scans before one may be yet to come. Other processes show theirs as drafts. */
  private async isBusy(): Promise<boolean> {
    if (this.isIngesting()) return true;
    const drafts = await this.catalog.revisions.drafts();
    return drafts.some(({ stem }) => this.watch.needs.some(({ layer }) => layer === parseKey(stem)?.layer));
  }

  /** The times of the scans whose answers a scene may have changed. */
  private async *scansOf({ layer, time }: Arrival): AsyncGenerator<number> {
    const { needs, toleranceMs } = this.watch;
    const need = needs.find((one) => one.layer === layer);
    if (!need) return;
    const [next] = need.oneMore ? await this.catalog.scenes(layer, { from: time + 1, order: 'asc', limit: 1 }) : [];
    const isPlainLead = need === needs[0] && need.ms === 0;
    const to = (next?.time ?? time) + need.ms + slackOf(need.ms) + (isPlainLead ? 0 : toleranceMs) + 1;
    for await (const batch of scenesIn(this.catalog, needs[0].layer, { from: time, to }))
      yield* batch.map((scene) => scene.time);
  }
}
