import { DEFAULT_LIMITS, type Limits } from '../config/limits.js';
import { toJson } from '../query/answers/output/json.js';
import type { QueryEngine } from '../query/engine.js';
import type { Index } from './types.js';

/** Limits protect a server's other clients. A program has a signal to stop its own queries with. */
export const LIBRARY_LIMITS: Limits = { ...DEFAULT_LIMITS, querySeconds: Infinity, pageSize: 1_000_000 };

export function indexOver(engine: QueryEngine): Index {
  return {
    query: (route, parameters, { signal } = {}) =>
      engine.json(route, { ...parameters, ...(route === 'raster' && { format: 'json' }) }, signal) as Promise<never>,
    async *stream(route, parameters, { signal } = {}) {
      const answer = await engine.answer(route, { ...parameters }, { signal });
      yield* 'json' in answer ? [Buffer.from(toJson(answer.json))] : answer.body;
    },
    layers: () => engine.layers(),
  };
}
