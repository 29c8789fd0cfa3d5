import type { Ledger } from '../catalog/ledger.js';
import type { PipelineMetrics } from '../metrics/pipeline-metrics.js';
import { Discovery } from '../pipeline/discover.js';
import type { Job, Outcome, ProcessJob } from '../pipeline/queue/job.js';
import type { Pipeline } from '../pipeline/rules/definition.js';
import type { FolderChanges } from '../pipeline/sources/folder-changes.js';
import type { Source, SourceObject } from '../pipeline/sources/source.js';
import { type Beginning, readBeginning } from './beginning.js';

const STILL_MS = 2000;
/** Our clock may be behind the one that names the periods. */
const CLOCK_SLACK_MS = 60_000;
const CHECK_MS = 1000;

export interface PollerContext {
  source: Source;
  ledger: Ledger;
  /** For a folder. Its polls then look only at what may have changed. */
  changes?: FolderChanges;
  process: ProcessJob;
  metrics: PipelineMetrics;
  signal: AbortSignal;
}

/** A job that has been handed to the queue. */
export interface Queued {
  job: Job;
  outcome: Promise<Outcome>;
}

/** Whether the ledger has an outcome's object on record. One that is gone may have a successor. */
export const isRecorded = ({ status }: Outcome): boolean => status === 'done' || status === 'set-aside';

/**
 * Finds one pipeline's objects. It keeps no cursor among keys, which do not sort by time: it lists again, and the
 * catalog tells what is new.
 */
export class Poller {
  readonly discovery: Discovery;
  private readonly pipeline: Pipeline;
  private readonly context: PollerContext;
  /** Files whose time is not yet in the past, and when each was first seen as it is now. */
  private readonly unquiet = new Map<string, { version: string; since: number; seen: number }>();
  /** The objects whose jobs have no outcome yet. */
  private readonly inWork = new Map<string, Promise<Outcome>>();
  private beginningRead: Promise<Beginning> | undefined;

  constructor(pipeline: Pipeline, context: PollerContext) {
    this.pipeline = pipeline;
    this.context = context;
    this.discovery = new Discovery(pipeline, context.source, context.ledger);
  }

  /** Only for a source with placeholders. */
  beginning(): Promise<Beginning> {
    this.beginningRead ??= readBeginning(this.pipeline, this.context.ledger, Date.now()).catch((error) => {
      this.beginningRead = undefined;
      throw error;
    });
    return this.beginningRead;
  }

  /** Lists the source, or the periods of its lookback. Returns the milliseconds to wait before the next time. */
  async poll(): Promise<number> {
    const { pipeline, lookbackMs, pollMs } = this.pipeline;
    const { changes, metrics } = this.context;
    const start = Date.now();
    let early = 0;
    for (const prefix of this.discovery.template.prefixes(start - lookbackMs, start + CLOCK_SLACK_MS)) {
      const again = (uri: string): void => changes?.again(prefix, uri);
      const onQueued = ({ job, outcome }: Queued): void =>
        void outcome.then((ended) => isRecorded(ended) || again(job.object.uri));
      const unfinished = await this.list(prefix, start, onQueued, changes);
      for (const uri of unfinished) again(uri);
      early += unfinished.length;
    }
    for (const [uri, { seen }] of this.unquiet) if (seen < start) this.unquiet.delete(uri);
    metrics.lastListing.set({ pipeline }, start / 1000);
    // Listing a huge source may take half of the time at most.
    return Math.max(early > 0 ? Math.min(pollMs, CHECK_MS) : pollMs, Date.now() - start);
  }

  isInWork(uri: string): boolean {
    return this.inWork.has(uri);
  }

  /** Queues the present version of one object. Undefined if there is nothing to do. */
  async offer(uri: string): Promise<Queued | 'early' | undefined> {
    const { source, signal } = this.context;
    const seen = Date.now();
    const object = this.discovery.wants(uri) ? await source.find(uri, signal) : undefined;
    return object && this.offerVersion(object, seen);
  }

  /** Queues a version that was found before. A file that is still being written is `early`. */
  async offerVersion(object: SourceObject, seen: number): Promise<Queued | 'early' | undefined> {
    const [job] = this.discovery.wants(object.uri) ? await this.discovery.jobs([object], seen) : [];
    return job && (this.isQuiet(object) ? this.queue(job) : 'early');
  }

  /** Queues what is new under a prefix, and returns the files that are still being written. */
  async list(
    prefix: string,
    seen: number,
    onQueued: (queued: Queued) => void,
    changes?: FolderChanges,
  ): Promise<string[]> {
    const { metrics, signal } = this.context;
    const start = performance.now();
    const early: string[] = [];
    let [objects, bytes] = [0, 0];
    const beginning = this.discovery.template.timed ? await this.beginning() : undefined;
    for await (const page of this.discovery.list(prefix, signal, changes)) {
      objects += page.length;
      for (const { size } of page) bytes += size;
      const asked = page.filter((object) => !beginning?.isTooOld(object, this.discovery.timeOf(object.uri)));
      for (const job of await this.discovery.jobs(asked, seen)) {
        if (this.isQuiet(job.object)) onQueued(this.queue(job));
        else early.push(job.object.uri);
      }
    }
    const seconds = (performance.now() - start) / 1000;
    metrics.meter('discover', this.pipeline.pipeline, { seconds, objects, bytes, cells: 0 });
    return early;
  }

  private queue(job: Job): Queued {
    const { uri } = job.object;
    const outcome = this.context.process(job);
    if (this.inWork.get(uri) !== outcome) {
      this.inWork.set(uri, outcome);
      void outcome.then(() => this.inWork.get(uri) === outcome && this.inWork.delete(uri));
    }
    return { job, outcome };
  }

  private isQuiet({ uri, version, modified }: SourceObject): boolean {
    const now = Date.now();
    const { stillMs = STILL_MS } = this.pipeline;
    if (!this.context.source.isLocal || modified <= now - stillMs) return true;
    // A file server's clock may be far ahead, so time is also counted here.
    const known = this.unquiet.get(uri);
    const since = known?.version === version ? known.since : now;
    this.unquiet.set(uri, { version, since, seen: now });
    return since <= now - stillMs;
  }
}
