import type { Limits } from '../config/limits.js';
import { IsoquadError } from '../errors/errors.js';

/** Lets a fixed number of queries run and a fixed number wait, first come first served, and refuses the rest. */
export class Admission {
  running: number = 0;
  private readonly limits: Limits;
  private readonly queue = new Set<() => void>();

  constructor(limits: Limits) {
    this.limits = limits;
  }

  get waiting(): number {
    return this.queue.size;
  }

  /** Each call that succeeds needs one `leave`. */
  async enter(signal: AbortSignal): Promise<void> {
    const { concurrentQueries, waitingQueries, querySeconds } = this.limits;
    if (this.running < concurrentQueries) {
      this.running++;
      return;
    }
    const overloaded = (): IsoquadError =>
      new IsoquadError(
        'unavailable',
        'overloaded',
        `The server is busy with ${concurrentQueries} queries (limits.concurrentQueries). Try again shortly.`,
      );
    if (this.queue.size >= waitingQueries) throw overloaded();
    await new Promise<void>((resolve, reject) => {
      const admit = (): void => {
        clearTimeout(timer);
        resolve();
      };
      const giveUp = (): void => {
        clearTimeout(timer);
        if (this.queue.delete(admit)) reject(overloaded());
      };
      const timer = setTimeout(giveUp, 1000 * querySeconds);
      signal.addEventListener('abort', giveUp, { once: true });
      this.queue.add(admit);
    });
  }

  leave(): void {
    const [next] = this.queue;
    if (this.queue.delete(next)) next();
    else this.running--;
  }
}
