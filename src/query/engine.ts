import type { Layer } from '../api/listings.js';
import type { SceneIndex } from '../catalog/scene.js';
import type { Limits } from '../config/limits.js';
import type { Store } from '../storage/store.js';
import type { AnswerBody, StreamedAnswer } from './answers/answer.js';
import { type Progress, QueryRun, type Resources } from './evaluator/query-run.js';
import { TileCache } from './evaluator/tile-cache.js';
import type { GivenParameters } from './language/parameters.js';
import { findLayer, listLayers, listScenes } from './listings.js';
import { answerRoute } from './routes.js';
import { MemoryBudget } from './threads/memory.js';
import type { ThreadTask } from './threads/split.js';

export interface EngineOptions {
  scenes: SceneIndex;
  store: Pick<Store, 'read'>;
  cacheBytes: number;
  limits: Limits;
}

/** Answers every query, for the server, the command line, watches and the library alike. */
export class QueryEngine {
  readonly cache: TileCache;
  private readonly resources: Resources;

  constructor({ scenes, store, cacheBytes, limits }: EngineOptions) {
    this.cache = new TileCache(store, cacheBytes);
    this.resources = { scenes, cache: this.cache, limits, budget: new MemoryBudget(limits.queryBytes) };
  }

  answer(route: string, given: GivenParameters, signal?: AbortSignal, onProgress?: Progress): Promise<AnswerBody> {
    return this.withRun((run) => answerRoute(run, route, given), signal, onProgress);
  }

  /** The answer as data, for a route and format that give JSON. */
  async json(route: string, given: GivenParameters, signal?: AbortSignal): Promise<unknown> {
    const answer = await this.answer(route, given, signal);
    if ('json' in answer) return answer.json;
    const chunks: Uint8Array[] = [];
    for await (const chunk of answer.body) chunks.push(chunk);
    return JSON.parse(Buffer.concat(chunks).toString());
  }

  /** Does a task that is no route, within the same limits. `routes.ts` must import its module, so that threads have it. */
  async perform<Input, Output extends object>(
    task: ThreadTask<Input, Output>,
    input: Input,
    signal?: AbortSignal,
  ): Promise<Output> {
    const answer = await this.withRun(async (run) => ({ json: await task.work(run, input) }), signal);
    return (answer as { json: Output }).json;
  }

  layers(): Promise<Layer[]> {
    return listLayers(this.resources.scenes);
  }

  layer(name: string): Promise<Layer> {
    return findLayer(this.resources.scenes, name);
  }

  scenes(layer: string, given: GivenParameters, signal?: AbortSignal): Promise<AnswerBody> {
    return this.withRun(async (run) => ({ json: await listScenes(run, layer, given) }), signal);
  }

  private async withRun(
    work: (run: QueryRun) => Promise<AnswerBody>,
    signal?: AbortSignal,
    onProgress?: Progress,
  ): Promise<AnswerBody> {
    signal?.throwIfAborted();
    const run = new QueryRun(this.resources, { signal, onProgress });
    const answer = await work(run).catch((error) => {
      run.memory.close();
      throw error;
    });
    if (!('json' in answer)) return { ...answer, body: timed(run, answer.body) };
    run.memory.close();
    return answer;
  }
}

async function* timed(run: QueryRun, body: StreamedAnswer['body']): AsyncGenerator<Uint8Array> {
  try {
    for await (const chunk of body) {
      yield chunk;
      run.restartClock();
    }
  } finally {
    run.memory.close();
  }
}
