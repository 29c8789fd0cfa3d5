// The items that flow from `cut` to `publish`: a scene's tiles, each pointing at the scene that it belongs to.

import { TILE_SIZE } from '../../bmmq/index-options.js';
import type { CountedTile } from '../../catalog/scenes/scene.js';
import { overlap, tileWindows, type Window } from '../../raster/grid.js';
import type { Item } from '../queue/task.js';
import type { SceneSource } from '../threads/cell-source.js';
import type { LostCells } from '../threads/lost-cells.js';
import type { TileResult } from '../threads/tile-thread.js';
import type { ScenePlan } from './scene-plan.js';

/** A scene on its way, shared by its tiles. */
export interface PendingScene extends ScenePlan {
  source: SceneSource;
  stem: string;
  /** Resolves once the catalog knows of the draft. No file may be written before. */
  recorded: Promise<unknown>;
  tiles: (CountedTile | null)[];
  missing: number;
  /** Of the tiles so far. */
  lost?: LostCells[];
}

export interface CutTile extends Item {
  pending: PendingScene;
  index: number;
  window: Window;
}

export type EncodedTile = CutTile & TileResult;
export type StoredTile = Omit<EncodedTile, 'bytes'> & { ref: CountedTile };

/** How many of a source's cells go into its scene. */
export function cellsOf({ field: { grid }, position }: ScenePlan): number {
  const kept = position ? overlap(position.window, { ...position.grid, col: 0, row: 0 }) : grid;
  return kept ? kept.width * kept.height : 0;
}

export function windowsOf({ field, position }: ScenePlan): Window[] {
  return tileWindows(position?.grid ?? field.grid, position?.tileSize ?? TILE_SIZE);
}
