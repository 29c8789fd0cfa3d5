import type { Layer } from '../api/listings.js';
import type { SceneIndex } from '../catalog/scene.js';
import type { Limits } from '../config/limits.js';
import { IsoquadError } from '../errors/errors.js';
import { suggestion } from '../errors/suggest.js';
import type { Store } from '../storage/store.js';
import type { AnswerBody, StreamedAnswer } from './answers/answer.js';
import { cells } from './answers/cells.js';
import { count } from './answers/count.js';
import { tiles } from './answers/map-tile.js';
import { point } from './answers/point.js';
import { quadrants } from './answers/quadrants.js';
import { raster } from './answers/raster.js';
import { regions } from './answers/regions.js';
import { series } from './answers/series.js';
import { stats } from './answers/stats.js';
import { tilejson } from './answers/tilejson.js';
import { QueryRun, type Resources } from './evaluator/query-run.js';
import { TileCache } from './evaluator/tile-cache.js';
import { type GivenParameters, type QueryOf, ROUTES, type Route, readParameters } from './language/parameters.js';
import { findLayer, listLayers, listScenes } from './listings.js';

export interface EngineOptions {
  scenes: SceneIndex;
  store: Pick<Store, 'read'>;
  cacheBytes: number;
  limits: Limits;
}

const ANSWERS: { [R in Route]: (run: QueryRun, query: QueryOf<R>) => Promise<AnswerBody> } = {
  count,
  cells,
  quadrants,
  raster,
  stats,
  regions,
  point,
  series,
  tiles,
  tilejson,
};

/** Answers every query, for the server, the command line, watches and the library alike. */
export class QueryEngine {
  readonly cache: TileCache;
  private readonly resources: Resources;

  constructor({ scenes, store, cacheBytes, limits }: EngineOptions) {
    this.cache = new TileCache(store, cacheBytes);
    this.resources = { scenes, cache: this.cache, limits };
  }

  async answer(route: string, given: GivenParameters, signal?: AbortSignal): Promise<AnswerBody> {
    if (!Object.hasOwn(ROUTES, route)) {
      const known = Object.keys(ROUTES);
      throw new IsoquadError(
        'usage',
        'unknown-route',
        `There is no query "${route}".${suggestion(route, known) || ` There are ${known.join(', ')}.`}`,
      );
    }
    const query = readParameters(ROUTES[route as Route].parameters, given);
    const answer = ANSWERS[route as Route] as (run: QueryRun, query: object) => Promise<AnswerBody>;
    return this.withRun((run) => answer(run, query), signal);
  }

  /** The answer as data, for a route and format that give JSON. */
  async json(route: string, given: GivenParameters, signal?: AbortSignal): Promise<unknown> {
    const answer = await this.answer(route, given, signal);
    if ('json' in answer) return answer.json;
    const chunks: Uint8Array[] = [];
    for await (const chunk of answer.body) chunks.push(chunk);
    return JSON.parse(Buffer.concat(chunks).toString());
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

  private async withRun(work: (run: QueryRun) => Promise<AnswerBody>, signal?: AbortSignal): Promise<AnswerBody> {
    signal?.throwIfAborted();
    const run = new QueryRun(this.resources, signal);
    const answer = await work(run);
    return 'json' in answer ? answer : { ...answer, body: timed(run, answer.body) };
  }
}

async function* timed(run: QueryRun, body: StreamedAnswer['body']): AsyncGenerator<Uint8Array> {
  for await (const chunk of body) {
    yield chunk;
    run.restartClock();
  }
}
