import { Piscina } from 'piscina';
import type { Polygon } from '../places/geometry.js';

let pool: Piscina | undefined;

/** The thread starts when it is first needed, ends when idle, and does not keep the process alive. */
export function cutInThread(polygons: Polygon[], signal?: AbortSignal): Promise<Polygon[]> {
  pool ??= new Piscina({
    // The path is the same from src/ and from dist/.
    filename: new URL('../../../dist/query/regions/cut.js', import.meta.url).href,
    minThreads: 0,
    maxThreads: 1,
    idleTimeout: 5000,
    // The library gives up at a million edges unless told otherwise.
    env: { POLYGON_CLIPPING_MAX_QUEUE_SIZE: '1e9', POLYGON_CLIPPING_MAX_SWEEPLINE_SEGMENTS: '1e9' },
  });
  return pool.run(polygons, { signal });
}
