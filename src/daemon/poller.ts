import type { Ledger } from '../catalog/ledger.js';
import type { PipelineMetrics } from '../metrics/pipeline-metrics.js';
import type { Job, Outcome, ProcessJob } from '../pipeline/queue/job.js';
import type { Pipeline } from '../pipeline/rules/definition.js';
import { Discovery } from '../pipeline/sources/discover.js';
import type { Source, SourceObject } from '../pipeline/sources/source.js';

/** A file that has not been written to for this long is taken to be whole. */
const QUIET_MS = 2000;
/** Our clock may be behind the one that names the periods. */
const CLOCK_SLACK_MS = 60_000;
const CHECK_MS = 1000;

export interface PollerContext {
  source: Source;
  ledger: Ledger;
  process: ProcessJob;
  metrics: PipelineMetrics;
  signal: AbortSignal;
}

/**
 * Finds one pipeline's objects. It keeps no cursor among keys, which do not sort by time: it lists again, and the
 * catalog tells what is new. Each step returns the milliseconds to wait before it is taken again.
 */
export class Poller {
  private readonly pipeline: Pipeline;
  private readonly context: PollerContext;
  private readonly discovery: Discovery;
  /** Files whose time is not yet in the past, and when each was first seen as it is now. */
  private readonly unquiet = new Map<string, { version: string; since: number; seen: number }>();

  constructor(pipeline: Pipeline, context: PollerContext) {
    this.pipeline = pipeline;
    this.context = context;
    this.discovery = new Discovery(pipeline, context.source, context.ledger);
  }

  get timed(): boolean {
    return this.discovery.template.timed;
  }

  /** Lists the source, or the periods of its lookback. */
  async poll(): Promise<number> {
    const { pipeline, lookbackMs, pollMs } = this.pipeline;
    const start = Date.now();
    let early = 0;
    for (const prefix of this.discovery.template.prefixes(start - lookbackMs, start + CLOCK_SLACK_MS)) {
      early += await this.list(prefix, start, () => {});
    }
    for (const [uri, { seen }] of this.unquiet) if (seen < start) this.unquiet.delete(uri);
    this.context.metrics.lastListing.set({ pipeline }, start / 1000);
    // Listing a huge source may take half of the time at most.
    return Math.max(early > 0 ? Math.min(pollMs, CHECK_MS) : pollMs, Date.now() - start);
  }

  /**
   * Lists each period a last time once it has left the lookback, and moves a durable cursor past it when all of its
   * objects are settled. After an outage of any length, this is what catches up.
   */
  async closePeriod(): Promise<number> {
    const { pipeline, url, lookbackMs, pollMs, maxAgeMs = Infinity } = this.pipeline;
    const { ledger } = this.context;
    const name = `${pipeline} ${url}`;
    const now = Date.now();
    const cursor = await ledger.cursor(name);
    if (cursor === undefined) await ledger.setCursor(name, now - lookbackMs);
    const { end, prefix } = this.discovery.template.period(
      Math.max(cursor ?? now - lookbackMs, now - maxAgeMs - lookbackMs),
    );
    if (end > now - lookbackMs) return Math.min(end - (now - lookbackMs), 60_000);
    const outcomes: Promise<Outcome>[] = [];
    const early = await this.list(prefix, now, (outcome) => outcomes.push(outcome));
    // An object that is gone may have a successor, so that too calls for another listing.
    const recorded = ({ status }: Outcome): boolean => status === 'done' || status === 'set-aside';
    if (early > 0 || !(await Promise.all(outcomes)).every(recorded)) return pollMs;
    await ledger.setCursor(name, end);
    return 0;
  }

  /** Takes up what `isoquad failures --retry` has requeued, however old. */
  async retryRequeued(): Promise<number> {
    const { pipeline } = this.pipeline;
    for (const { object } of await this.context.ledger.requeued<Job>(pipeline, 200)) {
      if (!(await this.offer(object.uri))) await this.context.ledger.dropFailure(object.uri, pipeline);
    }
    return CHECK_MS;
  }

  /** Queues the present version of one object. Undefined if there is nothing to do. */
  async offer(uri: string): Promise<{ outcome: Promise<Outcome> } | undefined> {
    const { source, signal, process } = this.context;
    const seen = Date.now();
    const object = this.discovery.wants(uri) ? await source.find(uri, signal) : undefined;
    const [job] = object ? await this.jobs([object], seen) : [];
    return job && { outcome: process(job) };
  }

  /** Queues what is new under a prefix, and returns the number of files that are still being written. */
  private async list(prefix: string, seen: number, onQueued: (outcome: Promise<Outcome>) => void): Promise<number> {
    const { process, metrics, signal } = this.context;
    const start = performance.now();
    let [objects, bytes, early] = [0, 0, 0];
    for await (const page of this.discovery.list(prefix, signal)) {
      objects += page.length;
      for (const { size } of page) bytes += size;
      for (const job of await this.jobs(page, seen)) {
        if (this.isQuiet(job.object)) onQueued(process(job));
        else early++;
      }
    }
    metrics.meter('discover', this.pipeline.pipeline, {
      seconds: (performance.now() - start) / 1000,
      objects,
      bytes,
      cells: 0,
    });
    return early;
  }

  private jobs(objects: SourceObject[], seen: number): Promise<Job[]> {
    return this.discovery.jobs(objects, seen, ['done', 'replaced', 'failed']);
  }

  private isQuiet({ uri, version, modified }: SourceObject): boolean {
    const now = Date.now();
    if (!this.context.source.isLocal || modified <= now - QUIET_MS) return true;
    // A file server's clock may be far ahead, so time is also counted here.
    const known = this.unquiet.get(uri);
    const since = known?.version === version ? known.since : now;
    this.unquiet.set(uri, { version, since, seen: now });
    return since <= now - QUIET_MS;
  }
}
