import { sharedController } from '../evaluator/run/tasks.js';

/** Many queries may share their caller's signal, and Node warns of a leak at its eleventh listener. So it gets one. */
const followers = new WeakMap<AbortSignal, Set<Deadline>>();

function followersOf(signal: AbortSignal): Set<Deadline> {
  const known = followers.get(signal);
  if (known) return known;
  const deadlines = new Set<Deadline>();
  followers.set(signal, deadlines);
  signal.addEventListener('abort', () => {
    for (const deadline of deadlines) deadline.abort(signal.reason);
  });
  return deadlines;
}

/** A query's own signal, which its caller's signal aborts too, and the time limit on each wait for it. */
export class Deadline {
  private readonly controller: AbortController = sharedController();
  readonly signal: AbortSignal = this.controller.signal;
  private readonly siblings: Set<Deadline> | undefined;
  private readonly ms: number;
  private readonly late: () => Error;
  private reject: ((reason: unknown) => void) | undefined;

  constructor(outer: AbortSignal | undefined, ms: number, late: () => Error) {
    outer?.throwIfAborted();
    [this.ms, this.late] = [ms, late];
    this.siblings = outer && followersOf(outer).add(this);
  }

  /** Settles when the work does, or at once when time is up or the caller leaves, whatever the work is doing. */
  async wait<T>(work: () => Promise<T>): Promise<T> {
    this.signal.throwIfAborted();
    const timer = Number.isFinite(this.ms) ? setTimeout(() => this.abort(this.late()), this.ms) : undefined;
    try {
      return await new Promise<T>((resolve, reject) => {
        this.reject = reject;
        work().then(resolve, reject);
      });
    } finally {
      clearTimeout(timer);
    }
  }

  /** Ends a query that has not finished. */
  abort(reason?: unknown): void {
    this.release();
    this.controller.abort(reason);
    this.reject?.(this.signal.reason);
  }

  /** Lets go of the caller's signal, which may outlive many queries. */
  release(): void {
    this.siblings?.delete(this);
  }
}
