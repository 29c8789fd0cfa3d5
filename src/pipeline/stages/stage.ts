import { Duplex } from 'node:stream';
import type { Item } from '../queue/task.js';

export interface StageLimits<In> {
  /** Items in work at once. */
  width: number;
  /** No further item is taken while those in work weigh this much. */
  bytes?: { limit: number; of(item: In): number };
}

/**
 * A stream that works on several items at once and passes results on as they come. An error fails the item's task
 * and not the stream, which lives as long as the process.
 */
export class Stage<In extends Item, Out extends Item> extends Duplex {
  private readonly work: (item: In) => AsyncIterable<Out> | Promise<void>;
  private readonly limits: StageLimits<In>;
  private running = 0;
  private load = 0;
  private takeNext: (() => void) | undefined;
  private finish: (() => void) | undefined;
  private readonly blocked: (() => void)[] = [];

  constructor(work: (item: In) => AsyncIterable<Out> | Promise<void>, limits: StageLimits<In>) {
    super({ objectMode: true, highWaterMark: 1 });
    this.work = work;
    this.limits = limits;
  }

  override _write(item: In, _: unknown, next: () => void): void {
    this.takeNext = next;
    void this.run(item);
    this.admit();
  }

  override _read(): void {
    for (const resume of this.blocked.splice(0)) resume();
  }

  override _final(done: () => void): void {
    this.finish = done;
    this.admit();
  }

  private async run(item: In): Promise<void> {
    const { task } = item;
    const weight = this.limits.bytes?.of(item) ?? 0;
    this.running++;
    this.load += weight;
    try {
      const results = task.failure ? undefined : await this.work(item);
      for await (const result of results ?? []) {
        if (task.failure) break;
        task.hold();
        if (!this.push(result)) await new Promise<void>((resume) => this.blocked.push(resume));
      }
    } catch (error) {
      task.failure ??= { error };
    }
    this.running--;
    this.load -= weight;
    task.release();
    this.admit();
  }

  private admit(): void {
    const { takeNext, finish, limits } = this;
    if (takeNext && this.running < limits.width && this.load < (limits.bytes?.limit ?? Infinity)) {
      this.takeNext = undefined;
      takeNext();
    } else if (finish && this.running === 0) {
      this.finish = undefined;
      this.push(null);
      finish();
    }
  }
}
