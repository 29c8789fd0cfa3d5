import type { Layer } from '../api/listings.js';
import type { SceneIndex } from '../catalog/scenes/scene.js';
import type { Limits } from '../config/limits.js';
import { isS3Url } from '../config/s3-address.js';
import type { Settings } from '../config/settings.js';
import type { Store } from '../storage/store.js';
import { findLayer, listLayers } from './answers/listings.js';
import type { AnswerBody } from './answers/output/answer.js';
import { ANSWER, PERFORM, type QueryRequest, SCENES } from './answers/routes.js';
import { TileCache } from './evaluator/cache/tile-cache.js';
import { MemoryBudget } from './evaluator/run/memory.js';
import type { ThreadTask } from './evaluator/run/tasks.js';
import type { GivenParameters } from './language/parameters.js';
import { archiveMethods } from './threads/archive-link.js';
import { type QueryOptions, QueryPlacer } from './threads/placer.js';
import { QueryPool } from './threads/pool.js';
import { signatureOf } from './threads/short-path.js';
import type { CacheState } from './threads/thread-states.js';
import { TRY_LINKS, warmUp } from './threads/warm-up.js';

export interface EngineOptions {
  scenes: SceneIndex;
  store: Pick<Store, 'read'>;
  /** For all the threads together. */
  cacheBytes: number;
  limits: Limits;
  /** The size of the pool. With none, every query runs on the caller's thread. */
  threads?: number;
  /** The store's folder or URL. Without it, threads read through `store`. */
  storeLocation?: string;
  /** Another entry for the threads than the built one. */
  threadFile?: string;
}

type EngineSettings = Pick<Settings, 'cacheBytes' | 'limits' | 'queryThreads' | 'store'>;

/** The squares in which a grid is divided between threads. A far store is best read in long runs of pages. */
const NEAR_PART_SIDE = 256;
const FAR_PART_SIDE = 1024;

/** Answers every query, for the server, the command line, watches and the library alike. */
export class QueryEngine {
  /** This thread's part of the cache. */
  readonly cache: TileCache;
  readonly budget: MemoryBudget;
  private readonly index: SceneIndex;
  private readonly pool: QueryPool | undefined;
  private readonly placer: QueryPlacer;

  constructor({ scenes, store, cacheBytes, limits, threads = 0, storeLocation, threadFile }: EngineOptions) {
    // This thread answers a program's first queries and all the short ones, so its part stays large on many cores.
    const ownBytes = Math.floor(cacheBytes / Math.min(threads + 1, 4));
    const held = new BigInt64Array(new SharedArrayBuffer(8 * (threads + 1)));
    const isFar = storeLocation !== undefined && isS3Url(storeLocation);
    this.index = scenes;
    this.cache = new TileCache(store, ownBytes);
    this.budget = new MemoryBudget(limits.queryBytes, held, threads);
    if (threads > 0) {
      this.pool = new QueryPool({
        size: threads,
        methods: archiveMethods(scenes, store),
        filename: threadFile,
        limits,
        held,
        cacheBytes: Math.floor((cacheBytes - ownBytes) / threads),
        partSide: isFar ? FAR_PART_SIDE : NEAR_PART_SIDE,
        storeFolder: isFar ? undefined : storeLocation,
      });
    }
    this.placer = new QueryPlacer({ scenes, cache: this.cache, limits, budget: this.budget }, this.pool);
  }

  /** An engine for an open archive, sized by the settings. */
  static over(
    { catalog, store }: { catalog: SceneIndex; store: Pick<Store, 'read'> },
    { cacheBytes, limits, queryThreads, store: storeLocation }: EngineSettings,
  ): QueryEngine {
    return new QueryEngine({ scenes: catalog, store, cacheBytes, limits, threads: queryThreads, storeLocation });
  }

  /** The caches of all the threads together. */
  get caches(): CacheState {
    return this.pool?.states.cachesWith(this.cache) ?? this.cache;
  }

  /** The streams that wait for their readers. */
  get stalledStreams(): number {
    return this.placer.stalled.size;
  }

  get threadsReplaced(): number {
    return this.pool?.replaced ?? 0;
  }

  /** Gets every thread ready for its first query, as a server does. Otherwise threads start once there is work for them. */
  async start(): Promise<void> {
    await Promise.all([this.pool?.start(true), warmUp()]);
    this.cache.reserve();
    const links = { task: TRY_LINKS.name, input: true, encode: true };
    const tries = Array.from({ length: this.pool?.states.size ?? 0 }, () => this.placer.run(links, undefined, {}));
    await Promise.allSettled(tries);
  }

  /** Ends the threads, and the queries on them. */
  async close(): Promise<void> {
    await this.pool?.close();
  }

  /** A stream that is neither read to its end nor closed holds its memory until `signal` is aborted. */
  answer(route: string, given: GivenParameters, options: QueryOptions = {}): Promise<AnswerBody> {
    return this.place(ANSWER, { route, given }, options);
  }

  /** As `answer`, for a request whose body is not yet parsed. JSON may come back as bytes. */
  respond(request: QueryRequest, options: QueryOptions): Promise<AnswerBody> {
    const { body, ...rest } = request;
    return this.placer.run({ task: ANSWER.name, input: request, encode: true }, signatureOf(rest, body), options);
  }

  /** The answer as data, for a route and format that give JSON. */
  async json(route: string, given: GivenParameters, signal?: AbortSignal): Promise<unknown> {
    return dataOf(await this.answer(route, given, { signal }));
  }

  /** Does a task that is no route, within the same limits. `routes.ts` must import its module, so that threads have it. */
  async perform<Input, Output extends object>(
    task: ThreadTask<Input, Output>,
    input: Input,
    signal?: AbortSignal,
  ): Promise<Output> {
    return (await dataOf(await this.place(PERFORM, { name: task.name, input }, { signal }))) as Output;
  }

  layers(): Promise<Layer[]> {
    return listLayers(this.index);
  }

  layer(name: string): Promise<Layer> {
    return findLayer(this.index, name);
  }

  scenes(layer: string, given: GivenParameters, options: QueryOptions = {}): Promise<AnswerBody> {
    return this.place(SCENES, { layer, given }, options);
  }

  private async place<Input extends object>(
    task: ThreadTask<Input, AnswerBody>,
    input: Input,
    options: QueryOptions,
  ): Promise<AnswerBody> {
    return this.placer.run({ task: task.name, input }, this.pool?.isReady ? signatureOf(input) : undefined, options);
  }
}

export async function dataOf(answer: AnswerBody): Promise<unknown> {
  if ('json' in answer) return answer.json;
  const chunks: Uint8Array[] = [];
  for await (const chunk of answer.body) chunks.push(chunk);
  return JSON.parse(Buffer.concat(chunks).toString());
}
