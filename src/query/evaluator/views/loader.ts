import { IsoquadError } from '../../../errors/errors.js';
import type { QueryRun } from '../run/query-run.js';

/** A view that has missed something. */
export interface Loadable {
  load(): Promise<void>;
}

/** A step that still misses something after this many loads is losing its pages as fast as it gets them. */
const MAX_LOADS = 200;

/** Gathers what views miss, loads it all at once, and does again the step that missed it. */
export class Loader {
  /** Rises whenever a view misses something. */
  misses: number = 0;
  private readonly run: QueryRun;
  private readonly waiting = new Set<Loadable>();

  constructor(run: QueryRun) {
    this.run = run;
  }

  /** Whether what the current step has read is of no use. */
  get isMissing(): boolean {
    return this.waiting.size > 0;
  }

  want(view: Loadable): void {
    this.misses++;
    this.waiting.add(view);
  }

  async load(): Promise<void> {
    const views = [...this.waiting];
    this.waiting.clear();
    if (this.run.due) await this.run.pause();
    await Promise.all(views.map((view) => view.load()));
  }

  /**
   * Does a step for each index from `first` up to `end`, each as often as it misses something. Returns the index after
   * the first step that returns true, or -1 if none does. Other queries may use the working memory between any two.
   * Reading the clock takes as long as the quickest steps, so with `stride` it is read only once in that many.
   */
  async each(first: number, end: number, step: (index: number) => unknown, stride: number = 1): Promise<number> {
    for (let index = first, loads = 0; index < end; ) {
      if (loads === 0 && index % stride === 0 && this.run.due) await this.run.pause();
      const stops = step(index) === true;
      if (!this.isMissing) {
        index++;
        loads = 0;
        if (stops) return index;
      } else if (loads++ < MAX_LOADS) await this.load();
      else {
        const message =
          'The cache is too small for the queries that are running. Try again, or raise the cache setting.';
        throw new IsoquadError('unavailable', 'cache-too-small', message);
      }
    }
    return -1;
  }

  /** What one step gives when it misses nothing. */
  async result<T>(step: () => T): Promise<T> {
    let result: T | undefined;
    await this.each(0, 1, () => {
      result = step();
    });
    return result as T;
  }
}
