import { setImmediate } from 'node:timers/promises';
import type { Explain } from '../../api/answers.js';
import type { SceneIndex } from '../../catalog/scene.js';
import type { Limits } from '../../config/limits.js';
import { IsoquadError } from '../../errors/errors.js';
import type { BmmqKernels } from '../../kernels/bmmq.js';
import type { TileCache } from './tile-cache.js';

export interface Resources {
  scenes: SceneIndex;
  cache: TileCache;
  limits: Limits;
}

/** How long a query works before it lets the event loop turn. */
const SLICE_MS = 2;

/** One query under way: its costs and its share of the event loop. */
export class QueryRun {
  readonly scenes: SceneIndex;
  readonly cache: TileCache;
  readonly limits: Limits;
  readonly kernels: BmmqKernels;
  readonly signal: AbortSignal | undefined;
  readonly explain: Explain = { nodesVisited: 0, blocksCompared: 0, bytesRead: 0 };
  private started: number = performance.now();
  private sliceEnd: number = this.started + SLICE_MS;

  constructor({ scenes, cache, limits }: Resources, signal?: AbortSignal) {
    this.scenes = scenes;
    this.cache = cache;
    this.limits = limits;
    this.kernels = cache.kernels;
    this.signal = signal;
  }

  /** Every long loop does `if (run.due) await run.pause()`. */
  get due(): boolean {
    return performance.now() > this.sliceEnd;
  }

  async pause(): Promise<void> {
    await setImmediate();
    this.signal?.throwIfAborted();
    const now = performance.now();
    const { querySeconds } = this.limits;
    if (now - this.started > 1000 * querySeconds) {
      const message = `The query ran for more than ${querySeconds} s. Narrow it, or raise limits.querySeconds.`;
      throw new IsoquadError('limit', 'query-too-slow', message);
    }
    this.sliceEnd = now + SLICE_MS;
  }

  /** A streamed answer may be of any length, so its time counts from its last chunk. */
  restartClock(): void {
    this.started = performance.now();
  }

  /** The entries wanted in one page of an answer. */
  pageSize(limit: number | undefined, fallback: number): number {
    return this.checkEntries(limit ?? Math.min(fallback, this.limits.pageSize), 'limit');
  }

  /** Refuses more entries in one answer than the server allows. */
  checkEntries(entries: number, subject: string): number {
    const { pageSize } = this.limits;
    if (entries <= pageSize) return entries;
    const remedy = 'Ask for fewer at a time; cells and quadrants also stream without limit as ndjson or csv.';
    throw new IsoquadError(
      'limit',
      'page-too-large',
      `${subject} is ${entries} and an answer holds at most ${pageSize} (limits.pageSize). ${remedy}`,
    );
  }
}
