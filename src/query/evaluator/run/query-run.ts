import pLimit, { type LimitFunction } from 'p-limit';
import type { Explain } from '../../../api/answers.js';
import type { SceneIndex } from '../../../catalog/scenes/scene.js';
import type { Limits } from '../../../config/limits.js';
import { IsoquadError } from '../../../errors/errors.js';
import type { BmmqKernels } from '../../../kernels/bmmq.js';
import type { Planning } from '../../plan/scenes/lookup.js';
import { Notes } from '../../plan/scenes/notes.js';
import type { TileCache } from '../cache/tile-cache.js';
import { type MemoryBudget, QueryMemory } from './memory.js';
import { isCrowded, nextSlice } from './slices.js';

/** What all the queries of one thread share. */
export interface Resources {
  scenes: SceneIndex;
  cache: TileCache;
  limits: Limits;
  budget: MemoryBudget;
}

export type Progress = (done: number, total: number) => void;

/** The threads of the pool, as one of them sees them. */
export interface Peers {
  /** This thread's number. */
  readonly own: number;
  /** The side of the squares in which a grid is divided between threads. */
  readonly partSide: number;
  /** The threads that should take part in a query now, in order. If there is only one, it is this one. */
  available(): number[];
  /** Runs a task on another thread, and adds its costs to the run's. */
  call(thread: number, run: QueryRun, task: string, input: unknown): Promise<unknown>;
  /** If the threads are yet to start, calls the listener when they have, and returns a function that withdraws it. */
  whenStarted?(listener: () => void): (() => void) | undefined;
}

export interface RunOptions {
  signal?: AbortSignal;
  onProgress?: Progress;
  /** Without them, all the query's work stays on this thread. */
  peers?: Peers;
  /** The query fails with `TooLong` when it asks for more slices than this. */
  maxSlices?: number;
  /** Whether it is a part of a query that another thread split. Short queries go before it. */
  isHelping?: boolean;
  onSlice?(): void;
}

/** Ends a query that was only to run if it was brief. Its caller runs it again in another way. */
export class TooLong extends Error {}

export function tooSlow({ querySeconds }: Limits): IsoquadError {
  const message = `The query ran for more than ${querySeconds} s. Narrow it, or raise limits.querySeconds.`;
  return new IsoquadError('limit', 'query-too-slow', message);
}

/** How long a query works before it lets the event loop turn. */
const SLICE_MS = 2;
/** The S3 client opens 50 connections at most. */
const MAX_READS = 48;

/** The time that a query and its tasks on the same thread have had. */
interface Clock {
  started: number;
  sliceEnd: number;
  slices: number;
  maxSlices: number;
  isHelping: boolean;
  onSlice: (() => void) | undefined;
  /** What other threads have spent on it. */
  helpedMs: number;
  /** How long it has waited while other queries had the thread. */
  pausedMs: number;
}

/** One query under way on one thread: its costs, its memory, its notes and its slices of the event loop. */
export class QueryRun implements Planning {
  readonly scenes: SceneIndex;
  readonly cache: TileCache;
  readonly limits: Limits;
  readonly kernels: BmmqKernels;
  readonly signal: AbortSignal | undefined;
  readonly peers: Peers | undefined;
  readonly memory: QueryMemory;
  readonly explain: Explain;
  readonly notes: Notes;
  private readonly resources: Resources;
  private readonly onProgress: Progress | undefined;
  private readonly clock: Clock;
  private reads: LimitFunction | undefined;

  constructor(resources: Resources, options: RunOptions = {}, parent?: QueryRun) {
    const { signal, onProgress, peers, maxSlices = Infinity, isHelping = false, onSlice } = options;
    const started = performance.now();
    this.resources = resources;
    this.scenes = resources.scenes;
    this.cache = resources.cache;
    this.limits = resources.limits;
    this.kernels = resources.cache.kernels;
    this.signal = signal;
    this.peers = peers;
    this.onProgress = onProgress;
    this.memory = new QueryMemory(resources.budget);
    this.notes = parent?.notes ?? new Notes();
    this.explain = parent?.explain ?? { nodesVisited: 0, blocksCompared: 0, bytesRead: 0 };
    this.clock = parent?.clock ?? {
      started,
      sliceEnd: started + SLICE_MS,
      slices: 0,
      maxSlices,
      isHelping,
      onSlice,
      helpedMs: 0,
      pausedMs: 0,
    };
  }

  /** Every long loop does `if (run.due) await run.pause()`. */
  get due(): boolean {
    return performance.now() > this.clock.sliceEnd;
  }

  async pause(): Promise<void> {
    const { clock } = this;
    if (++clock.slices >= clock.maxSlices) throw new TooLong();
    clock.onSlice?.();
    const paused = performance.now();
    await nextSlice(clock.isHelping ? Infinity : clock.slices);
    this.signal?.throwIfAborted();
    const now = performance.now();
    clock.pausedMs += now - paused;
    if (now - clock.started > 1000 * this.limits.querySeconds) throw tooSlow(this.limits);
    clock.sliceEnd = now + SLICE_MS;
  }

  /** Lets the queries that are waiting on this thread go first, if there are any. */
  async pauseIfCrowded(): Promise<void> {
    if (isCrowded()) await this.pause();
  }

  get helpedMs(): number {
    return this.clock.helpedMs;
  }

  get pausedMs(): number {
    return this.clock.pausedMs;
  }

  /** Bounds the reads that it has under way, however many scenes it loads at once. */
  read<T>(work: () => Promise<T>): Promise<T> {
    this.reads ??= pLimit(MAX_READS);
    return this.reads(work);
  }

  /** Adds the costs of a task that another thread did for this query. */
  addHelp(explain: Explain, ms: number): void {
    this.explain.nodesVisited += explain.nodesVisited;
    this.explain.blocksCompared += explain.blocksCompared;
    this.explain.bytesRead += explain.bytesRead;
    this.clock.helpedMs += ms;
  }

  /** A streamed answer may be of any length, so its time counts from its last chunk. */
  restartClock(): void {
    this.clock.started = performance.now();
    this.clock.sliceEnd = this.clock.started + SLICE_MS;
  }

  /** Tells whoever asked how far a long query has come, in units of the caller's choice. */
  progress(done: number, total: number): void {
    this.onProgress?.(done, total);
  }

  /** A run for one of this query's tasks. It has memory of its own, which its caller closes, and it never splits. */
  forTask(signal: AbortSignal | undefined, onProgress?: Progress): QueryRun {
    return new QueryRun(this.resources, { signal, onProgress }, this);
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
