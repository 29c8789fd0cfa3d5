import type { Bounds } from '../../plan/bounds/bounds.js';
import type { Scratch } from '../cache/scratch.js';
import type { GridPart } from '../run/grid-part.js';
import type { QueryRun } from '../run/query-run.js';
import type { Loader } from './loader.js';

export const MASK_BYTES = 2048;
export const VALUES_BYTES = 8 * 16384;

/** Writes the bounds of one of a page's blocks. */
export type BlockBounds = (block: number, out: Bounds) => void;

/**
 * An open node of a plan. Nothing here waits. A view asks its loader for what is not in memory, and the loader then
 * does that step again.
 */
export interface View {
  /** Of an aligned square, or with a size of Infinity of the whole raster. They are true even while a tree is missing. */
  bounds(col: number, row: number, size: number, out: Bounds): void;
  /** The number of valid cells in such a square, or -1 if it is not known. */
  validCells(col: number, row: number, size: number): number;
  /** As tightly as is cheap. `at` is room for two numbers a block. */
  blockBounds(col: number, row: number, at: number): BlockBounds;
  /** Writes the values of a mask's cells at `to`, in Morton order; nodata becomes NaN. Other cells may get anything. */
  readValues(col: number, row: number, mask: number, to: number): void;
  /** Whether a page can be used without reading, as far as can be told beforehand. */
  hasPage(col: number, row: number): boolean;
  /** Asks for a page, if it is missing. */
  wantPage(col: number, row: number): void;
  /** Lets go of tiles and pages, if many are held. */
  release(): void;
}

/** What the views of one selection, or of one group of a reduction's scans, have in common. */
export interface Viewing {
  run: QueryRun;
  scratch: Scratch;
  loader: Loader;
  /** If it is set, only the pages of this part of the grid are asked for. */
  part: GridPart | undefined;
  /** If it is set, only this cell's value is asked for. */
  cell: { col: number; row: number } | undefined;
}
