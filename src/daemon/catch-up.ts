import { crc32 } from 'node:zlib';
import type { Ledger } from '../catalog/ledger.js';
import type { Pipeline } from '../pipeline/rules/definition.js';
import { fingerprint } from '../pipeline/rules/layer-rule.js';
import { cursorName } from './beginning.js';
import { isRecorded, type Poller, type Queued } from './poller.js';
import { pause } from './repeat.js';

const CHECK_MS = 250;

/**
 * Lists each period of a templated source a last time once it has left the lookback, and moves a durable cursor past it
 * when the ledger has all of its objects. After an outage of any length, this is what catches up.
 */
export class CatchUp {
  private readonly pipeline: Pipeline;
  private readonly poller: Poller;
  private readonly ledger: Ledger;
  private readonly signal: AbortSignal;
  private readonly name: string;
  private isPrepared = false;

  constructor(pipeline: Pipeline, poller: Poller, ledger: Ledger, signal: AbortSignal) {
    this.pipeline = pipeline;
    this.poller = poller;
    this.ledger = ledger;
    this.signal = signal;
    this.name = cursorName(pipeline);
  }

  /** Closes one period, and returns the milliseconds to wait before the next. */
  async step(): Promise<number> {
    const { lookbackMs, pollMs, maxAgeMs = Infinity } = this.pipeline;
    const now = Date.now();
    if (!this.isPrepared) await this.prepare();
    this.isPrepared = true;
    const cursor = (await this.ledger.cursor(this.name)) ?? now - lookbackMs;
    const { end, prefix } = this.poller.discovery.template.period(Math.max(cursor, now - maxAgeMs - lookbackMs));
    if (end > now - lookbackMs) return Math.min(end - (now - lookbackMs), 60_000);
    const queued: Queued[] = [];
    const early = await this.poller.list(prefix, now, (one) => queued.push(one));
    if (early.length > 0 || !(await this.areRecorded(queued))) return pollMs;
    await this.ledger.setCursor(this.name, end);
    return 0;
  }

  /** Makes the cursor. If the rules or the retention have changed, it goes back to where the pipeline began. */
  private async prepare(): Promise<void> {
    const { ledger, name } = this;
    const { match, rules, maxAgeMs, maxBytes } = this.pipeline;
    const { start } = await this.poller.beginning();
    const cursor = await ledger.cursor(name);
    const asked = crc32(fingerprint([match, rules, maxAgeMs, maxBytes]));
    const askedBefore = await ledger.cursor(`rules of ${name}`);
    if (cursor === undefined || (askedBefore ?? asked) !== asked)
      await ledger.setCursor(name, Math.min(start, cursor ?? start));
    if (askedBefore !== asked) await ledger.setCursor(`rules of ${name}`, asked);
  }

  /** An object that keeps failing is on the list of failures, which outlasts a restart, so it need hold up nothing. */
  private async areRecorded(queued: Queued[]): Promise<boolean> {
    const open = new Map(queued.map(({ job }) => [job.object.uri, job.object.version]));
    let areAllRecorded = true;
    const ended = Promise.all(
      queued.map(async ({ job, outcome }) => {
        const isDone = isRecorded(await outcome);
        if (open.delete(job.object.uri) && !isDone) areAllRecorded = false;
      }),
    );
    while (open.size > 0 && !this.signal.aborted) {
      const start = performance.now();
      const { failures } = await this.ledger.handled(this.pipeline.pipeline, [...open.keys()].slice(0, 1000));
      const failing = failures.filter(({ uri, version, state }) => state === 'retrying' && open.get(uri) === version);
      for (const { uri } of failing) open.delete(uri);
      if (failing.length > 0) continue;
      await Promise.race([ended, pause(CHECK_MS + 10 * (performance.now() - start), this.signal)]);
    }
    return areAllRecorded && open.size === 0;
  }
}
