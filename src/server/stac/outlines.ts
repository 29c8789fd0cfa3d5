import { LRUCache } from 'lru-cache';
import type { ListedScene } from '../../api/listings.js';
import type { Scene } from '../../catalog/scenes/scene.js';
import { formatTime } from '../../config/time.js';
import { dataOf, type QueryEngine } from '../../query/engine.js';

export type Outline = NonNullable<ListedScene['footprint']> | null;
export type OutlineOf = (scene: Scene) => Promise<Outline>;

const MAX_GRIDS = 2000;

/** The engine draws a scene's outline. That takes a whole query, so it is asked once for each grid. */
export function keptOutlines(engine: QueryEngine): OutlineOf {
  const byGrid = new LRUCache<string, { outline: Outline }>({ max: MAX_GRIDS });
  return async ({ layer, time, revision, grid }) => {
    const key = JSON.stringify(grid);
    const known = byGrid.get(key);
    if (known) return known.outline;
    const given = { from: formatTime(time), to: formatTime(time + 1), footprints: true };
    const [listed] = ((await dataOf(await engine.scenes(layer, given))) as { scenes: ListedScene[] }).scenes;
    const outline = listed?.footprint ?? null;
    // It may have been replaced meanwhile, by a scene on another grid.
    if (listed?.revision === revision) byGrid.set(key, { outline });
    return outline;
  };
}
