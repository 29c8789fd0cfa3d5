import { setTimeout as sleep } from 'node:timers/promises';
import { IsoquadError } from '../../errors/errors.js';
import type { AnswerBody } from '../answers/output/answer.js';
import { type Progress, type Resources, TooLong, tooSlow } from '../evaluator/run/query-run.js';
import { nextSlice } from '../evaluator/run/slices.js';
import { Deadline } from './deadline.js';
import type { QueryPool } from './pool.js';
import { affinityOf, POOL_OVERHEAD, ShortPath, type Signature } from './short-path.js';
import { StalledStreams } from './stalled-streams.js';
import { type QueryCall, type QueryState, type StartedQuery, startQuery } from './start-query.js';

export interface QueryOptions {
  signal?: AbortSignal;
  onProgress?: Progress;
  /** Fails with `TooLong` unless the whole answer comes at once. */
  isBrief?: boolean;
  /** Lets a stream be ended when its reader has stalled and others need what it holds. It is called then. */
  onDropped?(): void;
}

/** The most slices of a query on the short path. One that finds the cache cold needs several. */
const SHORT_PATH_SLICES = 8;
/** The most slices of a brief query, and its time with the waits for a far store. */
const BRIEF_SLICES = 4;
const BRIEF_MS = 500;
const MAX_STALLED = 256;
/** Threads take about a tenth of a second to start, so a program gets them once its queries have had this many slices. */
const SLICES_BEFORE_THREADS = 75;

/** How long a query waits for dropped streams to give their memory back. */
const FREEING_MS = 100;

/** Ends a stream that its reader has let go of without closing it. */
const abandoned = new FinalizationRegistry<Deadline>((deadline) => deadline.abort());

const hasCode = (error: unknown, code: string): boolean => error instanceof IsoquadError && error.code === code;

/** Chooses the thread on which each query runs, and holds it to the time limit there. */
export class QueryPlacer {
  readonly stalled: StalledStreams;
  private readonly resources: Resources;
  private readonly pool: QueryPool | undefined;
  private readonly shortPath = new ShortPath();
  private slices: number = 0;

  constructor(resources: Resources, pool: QueryPool | undefined) {
    this.resources = resources;
    this.pool = pool;
    this.stalled = new StalledStreams(MAX_STALLED);
  }

  /** `signature` is undefined for a request that is not small. */
  async run(query: QueryCall, signature: Signature | undefined, options: QueryOptions): Promise<AnswerBody> {
    const { limits } = this.resources;
    const { signal, isBrief } = options;
    const limitMs = 1000 * limits.querySeconds;
    const deadline = isBrief
      ? new Deadline(signal, Math.min(BRIEF_MS, limitMs), () => new TooLong())
      : new Deadline(signal, limitMs, () => tooSlow(limits));
    const bounded = isBrief ? { ...query, maxSlices: BRIEF_SLICES } : query;
    const place = (): Promise<StartedQuery> => this.place(bounded, signature, deadline.signal, options.onProgress);
    const started = await deadline
      .wait(() =>
        place().catch((error) => (this.makesRoom(error) ? sleep(FREEING_MS).then(place) : Promise.reject(error))),
      )
      .catch((error) => {
        // Reads and tasks that the query left behind end too.
        deadline.abort(error);
        throw error;
      });
    this.note(signature, started.state);
    if (started.state.isDone) {
      deadline.release();
      return started.answer;
    }
    const body = this.stream(started, deadline, signature, options);
    abandoned.register(body, deadline);
    return { ...started.answer, body };
  }

  /** Whether a query failed for want of memory that stalled readers held, and have now lost. */
  private makesRoom(error: unknown): boolean {
    return hasCode(error, 'memory-busy') && this.stalled.freeMemory() > 0;
  }

  private async place(
    query: QueryCall,
    signature: Signature | undefined,
    signal: AbortSignal,
    onProgress: Progress | undefined,
  ): Promise<StartedQuery> {
    const { pool, shortPath, resources } = this;
    const here = { ...query, encode: false };
    if (!pool?.isReady) return startQuery(resources, here, { signal, onProgress, peers: pool, onSlice: this.onSlice });

    const hasTime = signature && (shortPath.isShort(signature) || !pool.hasPromptThread) && shortPath.hasTime();
    if (signature && (hasTime || shortPath.isCheap(signature))) {
      if (!hasTime) await nextSlice(0);
      try {
        const maxSlices = query.maxSlices ?? SHORT_PATH_SLICES;
        return await startQuery(resources, { ...here, maxSlices }, { signal, onProgress });
      } catch (error) {
        if (!(error instanceof TooLong)) throw error;
        shortPath.forget(signature);
        if (query.maxSlices) throw error;
      }
    }
    for (let attempt = 1; ; attempt++) {
      try {
        const thread = await pool.choose(affinityOf(signature), signal);
        return await thread.start(query, { signal, onProgress, isLarge: !signature });
      } catch (error) {
        // A program may give parameters that cannot be sent to a thread, such as an object with methods.
        if ((error as Error).name === 'DataCloneError') return startQuery(resources, here, { signal, onProgress });
        // A query whose thread was replaced is most likely not to blame. If it is, it ends only one more.
        if (!hasCode(error, 'thread-lost') || attempt === 2) throw error;
      }
    }
  }

  private readonly onSlice = (): void => {
    // If the threads cannot start, this one goes on answering.
    if (++this.slices === SLICES_BEFORE_THREADS) this.pool?.start(false).catch(() => {});
  };

  private note(signature: Signature | undefined, { ms, isCold, isDone, wasSplit }: QueryState): void {
    if (signature && isDone && !isCold) this.shortPath.record(signature, wasSplit ? ms / POOL_OVERHEAD : ms);
  }

  private async *stream(
    started: StartedQuery,
    deadline: Deadline,
    signature: Signature | undefined,
    { onDropped }: QueryOptions,
  ): AsyncGenerator<Uint8Array> {
    const pull = (): Promise<Uint8Array | undefined> => deadline.wait(() => started.pull());
    // A thread makes the next chunk while this one is being sent.
    const runsAhead = this.pool?.isReady;
    let next: Promise<Uint8Array | undefined> | undefined;
    let isWhole = false;
    const waiting = {
      since: 0,
      get heldBytes(): number {
        return started.state.heldBytes;
      },
      drop(): void {
        deadline.abort();
        onDropped?.();
      },
    };
    deadline.signal.addEventListener('abort', () => this.stalled.delete(waiting));
    try {
      for (let chunk = await pull(); chunk; chunk = await (next ?? pull())) {
        next = runsAhead ? pull() : undefined;
        next?.catch(() => {});
        waiting.since = performance.now();
        if (onDropped) this.stalled.add(waiting);
        yield chunk;
        this.stalled.delete(waiting);
      }
      isWhole = true;
      this.note(signature, started.state);
    } catch (error) {
      // A stream cannot begin again, but its client's next try will find room.
      this.makesRoom(error);
      throw error;
    } finally {
      if (isWhole) deadline.release();
      else deadline.abort();
    }
  }
}
