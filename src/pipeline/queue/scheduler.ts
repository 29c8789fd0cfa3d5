import { Duplex } from 'node:stream';
import { PriorityQueue } from '@datastructures-js/priority-queue';
import { backoff } from '../../errors/backoff.js';
import { Backlog } from './backlog.js';
import { afterAttempts, DEFERRED, type Job, type Outcome } from './job.js';
import type { Task, UnconfirmedScenes } from './task.js';

/** A job from its discovery to its last attempt. */
export interface Ticket {
  job: Job;
  attempts: number;
  /** The attempts that ended with the death of a worker. */
  crashes: number;
  /** The attempts that the list of failures has been told of. */
  recorded: number;
  /** What the attempts that failed did all the same. */
  earlier?: Outcome;
  unconfirmed?: UnconfirmedScenes;
  settle(outcome: Outcome): void;
}

export interface Schedule {
  /** Jobs under way at once. Few, so that a new scan never waits behind many. */
  width: number;
  /** Jobs that may wait. Beyond it the least urgent are deferred, and a later listing finds them again. */
  capacity: number;
  maxAttempts: number;
  /** The wait after a first failure. It doubles each time, up to a minute. */
  backoffMs: number;
  /** Makes the task that goes down the stages, if they are in this process, and tells how it ended. */
  attempt(ticket: Ticket): { task?: Task; outcome: Promise<Outcome> };
}

const MAX_BACKOFF_MS = 60_000;
/** Tasks that may wait to be published together, beyond `width`. Each keeps its download until then. */
const MAX_PARKED = 256;
/** After this many failures in a row something is down, and retries go one at a time until one works. */
const OUTAGE = 16;

/** The prioritise stage: tickets in any order go in, and tasks come out, each chosen at the last moment. */
export class Scheduler extends Duplex {
  active = 0;
  private readonly schedule: Schedule;
  private readonly backlog = new Backlog<Ticket>();
  private readonly resting = new PriorityQueue<{ ticket: Ticket; due: number }>((a, b) => a.due - b.due);
  private readonly parked = new Set<Task>();
  private failuresInARow = 0;
  private lastRetry = 0;
  private timer: NodeJS.Timeout | undefined;
  private planned = false;
  private finish: (() => void) | undefined;

  constructor(schedule: Schedule) {
    super({ objectMode: true });
    this.schedule = schedule;
  }

  get waiting(): number {
    return this.backlog.size;
  }

  get retrying(): number {
    return this.resting.size();
  }

  /** Whether any task is under way or can begin, other than those that are parked. */
  get isBusy(): boolean {
    return this.active > this.parked.size || (!this.finish && this.waiting > 0 && this.hasRoom);
  }

  private get hasRoom(): boolean {
    return this.active - Math.min(this.parked.size, MAX_PARKED) < this.schedule.width;
  }

  override _write(ticket: Ticket, _: unknown, next: () => void): void {
    const { capacity } = this.schedule;
    this.backlog.add(ticket);
    if (this.backlog.size > capacity) this.defer(this.backlog.trim(Math.ceil(capacity * 0.75)));
    this.plan();
    next();
  }

  /** `width` is the backpressure. */
  override _read(): void {}

  /** The end of the input drains: jobs under way finish, and all others are deferred. */
  override _final(done: () => void): void {
    this.finish = done;
    this.plan();
  }

  /** Waits a turn, so that a whole page of jobs is in before the best is chosen. */
  private plan(): void {
    if (this.planned) return;
    this.planned = true;
    setImmediate(() => {
      this.planned = false;
      clearTimeout(this.timer);
      if (this.finish) this.drain(this.finish);
      else this.handOut();
    });
  }

  private handOut(): void {
    const nextDue = (): number => {
      const paced = this.failuresInARow >= OUTAGE ? this.lastRetry + this.schedule.backoffMs : 0;
      return Math.max(this.resting.front()?.due ?? Infinity, paced);
    };
    while (nextDue() <= Date.now()) {
      this.backlog.add((this.resting.dequeue() as { ticket: Ticket }).ticket);
      this.lastRetry = Date.now();
    }
    if (this.retrying > 0) this.timer = setTimeout(() => this.plan(), nextDue() - Date.now());
    while (this.hasRoom && this.backlog.size > 0) void this.run(this.backlog.take() as Ticket);
  }

  private async run(ticket: Ticket): Promise<void> {
    const { maxAttempts, backoffMs, capacity } = this.schedule;
    this.active++;
    ticket.attempts++;
    const { task, outcome: ended } = this.schedule.attempt(ticket);
    if (task) {
      task.onParked = () => {
        this.parked.add(task);
        this.plan();
      };
      this.push(task);
    }
    const outcome = afterAttempts(ticket.earlier, await ended);
    if (task) this.parked.delete(task);
    this.active--;
    this.failuresInARow = outcome.status === 'failed' ? this.failuresInARow + 1 : 0;
    if (outcome.status === 'failed' && ticket.attempts < maxAttempts && this.retrying < capacity) {
      ticket.earlier = outcome;
      const wait = backoff(ticket.attempts - 1, MAX_BACKOFF_MS, backoffMs);
      this.resting.enqueue({ ticket, due: Date.now() + wait * (0.75 + Math.random() / 2) });
    } else ticket.settle(outcome);
    this.plan();
  }

  private drain(finish: () => void): void {
    this.defer([...this.backlog.trim(0), ...this.resting.toArray().map(({ ticket }) => ticket)]);
    this.resting.clear();
    if (this.active > 0) return;
    this.push(null);
    finish();
  }

  private defer(tickets: Ticket[]): void {
    for (const ticket of tickets) ticket.settle(afterAttempts(ticket.earlier, DEFERRED));
  }
}
