import { finished } from 'node:stream/promises';
import type { StoredArchive } from '../archive/archive.js';
import type { Settings } from '../config/settings.js';
import { messageOf } from '../errors/errors.js';
import { type IngesterOptions, QUEUE_CAPACITY } from '../pipeline/ingester.js';
import { Intake, type JobQueue } from '../pipeline/queue/intake.js';
import { DEFERRED, type Job, jobId, type Outcome, type ProcessJob } from '../pipeline/queue/job.js';
import { Scheduler, type Ticket } from '../pipeline/queue/scheduler.js';
import { Sources } from '../pipeline/sources/sources.js';
import { Broker } from './broker.js';
import type { RequestQueue } from './request-queue.js';

export interface DispatcherOptions extends Pick<IngesterOptions, 'maxAttempts' | 'backoffMs'> {
  archive: StoredArchive;
  settings: Pick<Settings, 'data' | 'stallMs' | 'unpackLimit'>;
  warn(message: string): void;
}

/** Jobs in Redis at once. The rest wait here, as they do without a cluster. */
const IN_REDIS = 1000;
const CHECK_WORKERS_MS = 5000;

/** BullMQ takes the lowest of 2²¹ priorities first: 11 bits are the pipeline's, and 10 the scan's age in steps of 2%. */
function rankOf({ priority, scanTime }: Job): number {
  const level = 1000 - Math.round(Math.max(-1000, Math.min(1000, priority)));
  const age = Math.floor(32 * Math.log2(1 + Math.max(0, Date.now() - scanTime) / 1000));
  return 1 + 1024 * level + Math.min(1023, age);
}

/** Takes jobs to a cluster's workers, and runs no stage itself. */
export class Dispatcher implements JobQueue {
  readonly sources: Sources;
  readonly broker: Broker;
  private readonly requests: RequestQueue<Job, Outcome>;
  private readonly intake = new Intake();
  private readonly scheduler: Scheduler;
  private readonly timer: NodeJS.Timeout;
  private closed: Promise<void> | undefined;

  private constructor(broker: Broker, { settings, maxAttempts = Infinity, backoffMs = 500 }: DispatcherOptions) {
    this.broker = broker;
    this.requests = broker.requestQueue('objects-1');
    this.sources = new Sources(settings);
    const attempt = ({ job }: Ticket): { outcome: Promise<Outcome> } => ({ outcome: this.send(job) });
    this.scheduler = new Scheduler({ width: IN_REDIS, capacity: QUEUE_CAPACITY, maxAttempts, backoffMs, attempt });
    this.intake.pipe(this.scheduler).resume();
    this.timer = setInterval(() => this.checkWorkers().catch(() => {}), CHECK_WORKERS_MS);
  }

  static async connect(url: string, options: DispatcherOptions): Promise<Dispatcher> {
    return new Dispatcher(await Broker.connect(url, options.archive, options.warn), options);
  }

  /** Workers count the active ones. */
  get queue(): JobQueue['queue'] {
    return { waiting: this.scheduler.waiting + this.requests.waiting, retrying: this.scheduler.retrying, active: 0 };
  }

  readonly process: ProcessJob = (job) => this.intake.offer(job);

  isWriting(): boolean {
    return false;
  }

  /** All are deferred at once, though workers still finish those that are in Redis. */
  close(): Promise<void> {
    clearInterval(this.timer);
    this.intake.stop();
    this.closed ??= this.broker.close(finished(this.scheduler)).then(() => this.sources.close());
    return this.closed;
  }

  private async send(job: Job): Promise<Outcome> {
    try {
      const outcome = await this.requests.send(jobId(job), job, rankOf(job));
      if (outcome?.status !== 'deferred') return outcome ?? DEFERRED;
      return { ...outcome, status: 'failed', reason: `${job.object.uri}: its worker was stopped.` };
    } catch (error) {
      this.broker.warn(`A job came back undone. ${messageOf(error)}`);
      return { status: 'failed', scenes: [], warnings: [], reason: `${job.object.uri}: ${messageOf(error)}` };
    }
  }

  private async checkWorkers(): Promise<void> {
    if (this.requests.waiting === 0 || (await this.requests.threads()) > 0) return;
    this.broker.warn(
      'Objects wait, and no worker is connected. Start "isoquad worker" with this --queue and --catalog.',
    );
  }
}
