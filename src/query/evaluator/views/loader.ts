import type { Scene } from '../../../catalog/scenes/scene.js';
import { IsoquadError } from '../../../errors/errors.js';
import { type Grid, sameGrid } from '../../../raster/grid.js';
import { type CellMap, cellMap, needLocator } from '../../plan/grid-match.js';
import type { Scratch } from '../cache/scratch.js';
import type { QueryRun } from '../run/query-run.js';
import { ResampledView } from './resampled-view.js';
import { SceneView } from './stored-view.js';
import type { View } from './view.js';

/** A step that still misses something after this many loads is losing its pages as fast as it gets them. */
const MAX_LOADS = 100;
const MAX_MAPS = 8;

export type ViewMaker = (scene: Scene, scratch: Scratch) => View;

/** Returns a function that shows a stored scene on the grid of `base`. Scenes that share a grid share its map. */
export function viewMaker(run: QueryRun, base: Scene): ViewMaker {
  const maps = new Map<Grid, CellMap | undefined>();
  const purpose = 'comparing layers on different grids';
  return (scene, scratch) => {
    const { grid } = scene;
    if (!maps.has(grid)) {
      if (maps.size === MAX_MAPS) maps.clear();
      const isSame = sameGrid(grid, base.grid);
      maps.set(grid, isSame ? undefined : cellMap(needLocator(base, purpose), needLocator(scene, purpose)));
    }
    const map = maps.get(grid);
    return map ? new ResampledView(run, scratch, scene, map) : new SceneView(run, scratch, scene);
  };
}

export function isMissing(views: readonly View[]): boolean {
  for (const view of views) if (view.missing) return true;
  return false;
}

/** Loads what the views have missed. `attempt` counts the loads that one step has needed so far. */
export async function loadViews(run: QueryRun, views: readonly View[], attempt: number): Promise<void> {
  if (attempt > MAX_LOADS) {
    const message = 'The cache is too small for the queries that are running. Try again, or raise the cache setting.';
    throw new IsoquadError('unavailable', 'cache-too-small', message);
  }
  if (run.due) await run.pause();
  await Promise.all(views.map((view) => view.load()));
}

/** Does a step that probes the views, loading what it missed and doing it again until it misses nothing. */
export async function settle<T>(run: QueryRun, views: readonly View[], step: () => T): Promise<T> {
  if (run.due) await run.pause();
  for (let attempt = 0; ; attempt++) {
    const result = step();
    if (!isMissing(views)) return result;
    await loadViews(run, views, attempt);
  }
}
