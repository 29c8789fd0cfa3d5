import type { Limits } from '../config/limits.js';
import { IsoquadError } from '../errors/errors.js';
import type { AnswerBody } from '../query/answers/output/answer.js';
import { TooLong } from '../query/evaluator/run/query-run.js';

/** How many queries may be trying to pass a full server at once. */
const MAX_PASSING = 16;

/**
 * Lets a fixed number of queries run and a fixed number wait, first come first served, and refuses the rest. A query
 * holds a slot only while it is being worked on, and one that proves brief needs none.
 */
export class Admission {
  running: number = 0;
  private passing: number = 0;
  private readonly limits: Limits;
  private readonly queue = new Set<() => void>();

  constructor(limits: Limits) {
    this.limits = limits;
  }

  get waiting(): number {
    return this.queue.size;
  }

  /** When every slot is taken, `work` is first asked for a brief answer, which it may refuse with `TooLong`. */
  async admit(work: (isBrief: boolean) => Promise<AnswerBody>, signal: AbortSignal): Promise<AnswerBody> {
    if (this.isFull && this.passing < MAX_PASSING) {
      this.passing++;
      try {
        return await work(true);
      } catch (error) {
        if (!(error instanceof TooLong)) throw error;
      } finally {
        this.passing--;
      }
    }
    if (this.isFull) await this.wait(signal);
    else this.running++;
    try {
      const answer = await work(false);
      if ('json' in answer || Array.isArray(answer.body)) return answer;
      return { ...answer, body: this.whileRunning(answer.body) };
    } finally {
      // A stream's first chunk is asked for at once, and should take over this slot.
      this.running--;
      if (this.queue.size > 0) setImmediate(() => this.advance());
    }
  }

  private get isFull(): boolean {
    return this.running >= this.limits.concurrentQueries || this.queue.size > 0;
  }

  /** A stream counts as running while a chunk is being made. It has been admitted, so it never waits again. */
  private async *whileRunning(body: AsyncIterable<Uint8Array> | Iterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    this.running++;
    try {
      for await (const chunk of body) {
        this.running--;
        if (this.queue.size > 0) setImmediate(() => this.advance());
        try {
          yield chunk;
        } finally {
          this.running++;
        }
      }
    } finally {
      this.running--;
      this.advance();
    }
  }

  private advance(): void {
    for (const admit of this.queue) {
      if (this.running >= this.limits.concurrentQueries) return;
      this.queue.delete(admit);
      this.running++;
      admit();
    }
  }

  private wait(signal: AbortSignal): Promise<void> {
    const { concurrentQueries, waitingQueries, querySeconds } = this.limits;
    const message = `The server is busy with ${concurrentQueries} queries (limits.concurrentQueries). Try again shortly.`;
    return new Promise((resolve, reject) => {
      const refuse = (): void => reject(new IsoquadError('unavailable', 'overloaded', message));
      if (this.queue.size >= waitingQueries || signal.aborted) return refuse();
      const admit = (): void => {
        clearTimeout(timer);
        resolve();
      };
      const giveUp = (): void => {
        clearTimeout(timer);
        if (this.queue.delete(admit)) refuse();
      };
      const timer = setTimeout(giveUp, 1000 * querySeconds);
      signal.addEventListener('abort', giveUp, { once: true });
      this.queue.add(admit);
    });
  }
}
