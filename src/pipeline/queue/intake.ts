import { Readable } from 'node:stream';
import type { Sources } from '../sources/sources.js';
import { DEFERRED, type Job, jobId, type Outcome, type ProcessJob } from './job.js';
import type { Ticket } from './scheduler.js';

/** Takes jobs to the stages: those of this process, or those of a cluster's workers. */
export interface JobQueue {
  readonly sources: Sources;
  /** Jobs by what they are doing. */
  readonly queue: { waiting: number; retrying: number; active: number };
  readonly process: ProcessJob;
  /** Whether this process is at work on a draft. */
  isWriting(stem: string): boolean;
  /** Every job has an outcome once it resolves. */
  close(): Promise<void>;
}

/** The stream of discovered jobs. One that is offered again before it has ended goes in once. */
export class Intake extends Readable {
  private readonly outcomes = new Map<string, Promise<Outcome>>();
  private stopped = false;

  constructor() {
    super({ objectMode: true });
  }

  override _read(): void {}

  offer(job: Job): Promise<Outcome> {
    if (this.stopped) return Promise.resolve(DEFERRED);
    const key = jobId(job);
    const outcome =
      this.outcomes.get(key) ??
      new Promise<Outcome>((resolve) => {
        const settle = (ended: Outcome): void => {
          this.outcomes.delete(key);
          resolve(ended);
        };
        this.push({ job, attempts: 0, crashes: 0, recorded: 0, settle } satisfies Ticket);
      });
    this.outcomes.set(key, outcome);
    return outcome;
  }

  stop(): void {
    if (!this.stopped) this.push(null);
    this.stopped = true;
  }
}
