import { setMaxListeners } from 'node:events';
import type { StoredArchive } from '../archive/archive.js';
import { discardDrafts } from '../archive/publish.js';
import type { Settings } from '../config/settings.js';
import { IsoquadError, messageOf } from '../errors/errors.js';
import type { StageMeter } from '../metrics/pipeline-metrics.js';
import { runFlow } from './flow.js';
import { Intake, type JobQueue } from './queue/intake.js';
import { type Job, type Outcome, type ProcessJob, workOf } from './queue/job.js';
import { Scheduler, type Ticket } from './queue/scheduler.js';
import { Task } from './queue/task.js';
import { Sources } from './sources/sources.js';
import { objectGone } from './stages/fetch.js';
import type { Pool } from './threads/pool.js';

export interface IngesterOptions {
  archive: StoredArchive;
  /** The caller starts it as early as it can, and closes it. */
  pool: Pool;
  settings: Pick<Settings, 'data' | 'stallMs' | 'unpackLimit'>;
  /** For failures that may pass. The default never gives up. */
  maxAttempts?: number;
  /** The wait after a first failure. */
  backoffMs?: number;
  meter?: StageMeter;
  /** Told how each attempt ended, whether or not another follows. */
  onAttempt?(job: Job, outcome: Outcome, attempt: number): void;
}

/** A job is a few hundred bytes, so this bounds the queue's memory. */
export const QUEUE_CAPACITY = 50_000;
/** An object that kills this many workers is set aside. They are counted in memory: our own death is no object's fault. */
export const MAX_CRASHES = 3;
/** An object is listed among the failures after this many attempts, and its entry is renewed after as many again. */
const ATTEMPTS_PER_RECORD = 3;

/** Runs the stages for as long as it is open, and takes jobs into them. */
export class Ingester implements JobQueue {
  readonly sources: Sources;
  private readonly options: IngesterOptions;
  private readonly intake = new Intake();
  private readonly scheduler: Scheduler;
  private readonly flow: Promise<void>;
  private readonly tasks = new Set<Task>();
  private readonly abandon = new AbortController();

  constructor(options: IngesterOptions) {
    const { archive, pool, settings, meter, maxAttempts = Infinity, backoffMs = 500 } = options;
    const width = 2 * pool.size + 2;
    this.options = options;
    this.sources = new Sources(settings);
    const attempt = (ticket: Ticket): { task: Task; outcome: Promise<Outcome> } => {
      ticket.unconfirmed ??= new Map();
      const task = new Task(ticket.job, ticket.unconfirmed);
      return { task, outcome: this.follow(task, ticket) };
    };
    this.scheduler = new Scheduler({ width, capacity: QUEUE_CAPACITY, maxAttempts, backoffMs, attempt });
    setMaxListeners(0, this.abandon.signal);
    const context = { archive, pool, meter, sources: this.sources, signal: this.abandon.signal };
    this.flow = runFlow(this.intake, this.scheduler, context, width);
  }

  get queue(): JobQueue['queue'] {
    const { waiting, retrying, active } = this.scheduler;
    return { waiting, retrying, active };
  }

  readonly process: ProcessJob = (job) => this.intake.offer(job);

  isWriting(stem: string): boolean {
    return [...this.tasks].some(({ drafts }) => drafts.has(stem));
  }

  /** Defers the jobs that wait and lets those under way finish. After `patienceMs` they are deferred too. */
  async close(patienceMs = 20_000): Promise<void> {
    this.intake.stop();
    const timer = setTimeout(() => this.abandon.abort(), patienceMs);
    await this.flow.finally(() => clearTimeout(timer));
    this.sources.close();
  }

  /** Waits for a task to leave the stages, clears up after it, and records how it ended. */
  private async follow(task: Task, ticket: Ticket): Promise<Outcome> {
    this.tasks.add(task);
    await task.emptied;
    const verdict = await this.record(task, ticket).catch((error) => ({
      status: 'failed' as const,
      reason: explain(task.job, error),
    }));
    // What cannot be removed now is left to the sweeper.
    await Promise.allSettled([discardDrafts(this.options.archive, [...task.drafts]), task.copy?.release()]);
    this.tasks.delete(task);
    const outcome = { ...verdict, scenes: task.scenes, warnings: [...task.warnings] };
    this.options.onAttempt?.(task.job, outcome, ticket.attempts);
    return outcome;
  }

  private async record(task: Task, ticket: Ticket): Promise<Pick<Outcome, 'status' | 'reason'>> {
    const { job, failure, copy } = task;
    const { ledger } = this.options.archive.catalog;
    if (!failure) {
      await ledger.finish(workOf(job), task.outcomes);
      return { status: 'done' };
    }
    if (this.abandon.signal.aborted) return { status: 'deferred' };
    const { error } = failure;
    const known = error instanceof IsoquadError ? error : undefined;
    if (known?.code === 'object-gone' || (copy && !(await copy.intact()))) {
      // If it is listed as failing, its pipeline looks for a later version and then drops the entry.
      if (job.pipeline) await ledger.requeue(job.object.uri, job.pipeline, 'retrying');
      return { status: 'gone', reason: objectGone(job.object.uri).message };
    }
    const reason = explain(job, error);
    const permanent = known && known.kind !== 'unavailable' && known.kind !== 'corrupt';
    if (known?.code === 'worker-crashed') ticket.crashes++;
    const list = async (state: 'set-aside' | 'retrying'): Promise<void> => {
      await ledger.fail(workOf(job), state, reason, ticket.attempts - ticket.recorded, job);
      ticket.recorded = ticket.attempts;
    };
    if (permanent || ticket.crashes >= MAX_CRASHES) {
      await list('set-aside');
      return { status: 'set-aside', reason };
    }
    const isLast = ticket.attempts === this.options.maxAttempts;
    // Nothing goes on trying what `ingest` has given up. If the catalog is what is down, the first reason says so.
    if (!job.pipeline && isLast) await list('set-aside').catch(() => {});
    if (job.pipeline && ticket.attempts - ticket.recorded >= ATTEMPTS_PER_RECORD)
      await list('retrying').catch(() => {});
    return { status: 'failed', reason };
  }
}

function explain({ object }: Job, error: unknown): string {
  const message = messageOf(error);
  return message.includes(object.uri) ? message : `${object.uri}: ${message}`;
}
