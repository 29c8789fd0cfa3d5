// The nodes of a plan. They are plain data that never changes, so threads and queries share them.
import type { CellClass, Coverage } from '../../../api/answers.js';
import type { TileRef } from '../../../catalog/scenes/scene.js';
import type { Grid } from '../../../raster/grid.js';
import type { ValueScale } from '../../../raster/scale.js';
import type { Calendar, Interval } from '../../../raster/timing.js';
import type { Expression, Reduction } from '../../language/condition.js';

/** What an answer may know of a raster, however its values are made. */
export interface Described {
  /** What the query calls it. */
  name: string;
  grid: Grid;
  scale: ValueScale;
  units?: string;
  description?: string;
  classes?: CellClass[];
  /** All its values lie in `[low, high]`. Low above high means that it has none. */
  low: number;
  high: number;
}

/** As much of a scene as a query needs. */
export interface Stored extends Described {
  kind: 'stored';
  layer: string;
  time: number;
  revision: number;
  /** Stands for its cells, also where another catalog has given its revision to other cells. */
  hash: number;
  tileSize: number;
  tiles: (TileRef | null)[];
  complete: boolean;
  interval: Interval | undefined;
  calendar: Calendar | undefined;
}

/** A scene on another grid than its own: each cell takes the value of the cell that holds its centre. */
export interface Resampled extends Described {
  kind: 'resample';
  of: Stored;
}

export interface Formula extends Described {
  kind: 'formula';
  of: Expression;
  /** One for each of the layers that `of` names, in the order of their naming. */
  inputs: readonly Raster[];
}

/** One step of a reduction. For a reduction of numbers, its own lie in `[low, high]`. */
export interface Scan {
  time: number;
  /** Rises by one from each scan that the reduction used to the next. */
  serial: number;
  /** One for each of the layers that the reduction names, in the order of their naming. */
  inputs: readonly Raster[];
  low: number;
  high: number;
}

export interface Reduced extends Described {
  kind: 'reduce';
  call: Reduction;
  /** Oldest first, and without those whose extremes show that they add nothing. */
  scans: readonly Scan[];
  /** Whether the inputs of all its scans are known to be on its grid, at every depth. */
  isAligned: boolean;
  /** Stands for the call and all the scenes that it used. */
  digest: string;
  coverage: Coverage;
}

export type Raster = Stored | Resampled | Formula | Reduced;

/** The scene that a raster shows, if it is not computed. */
export function sceneOf(raster: Raster): Stored | undefined {
  return raster.kind === 'stored' ? raster : raster.kind === 'resample' ? raster.of : undefined;
}

/** About the memory that a scene takes, apart from what it shares with others. */
export function sceneBytes({ tiles }: Stored): number {
  return 350 + 160 * tiles.length;
}
