import type { Scene } from '../../catalog/scene.js';

/** Ascending, disjoint, inclusive intervals of physical values. */
export type Intervals = readonly (readonly [low: number, high: number])[];

/** Clears bits from the mask at an address, for the page whose corner is at `col`, `row`. */
export type MaskFilter = (col: number, row: number, mask: number) => void;

export const MASK_BYTES = 2048;
export const VALUES_BYTES = 8 * 16384;

/**
 * A scene as seen on the query's grid. Nothing here waits: what is not in memory reads as empty and is noted as
 * `missing`, and the evaluator then loads it and does that step again.
 */
export interface View {
  readonly scene: Scene;
  /** Set by the probes: all valid values lie in `[low, high]`. Low above high means that there are none. */
  low: number;
  high: number;
  /** Set by `probe`: the number of valid cells, or -1 if it is not known. */
  valid: number;
  /** Where `readValues` puts a page's values, in Morton order. */
  readonly valuesAt: number;
  readonly missing: boolean;
  /** Whether what is missing includes a tree. */
  readonly lacksHead: boolean;

  /** Asks the tree about an aligned square. */
  probe(col: number, row: number, size: number): void;
  /** Returns a function that sets `low` and `high` for one block of a page, as tightly as is cheap. */
  blockProbe(col: number, row: number): (block: number) => void;
  rangeFilter(intervals: Intervals): MaskFilter;
  /** Unpacks the cells of a mask; nodata becomes NaN. */
  readValues(col: number, row: number, mask: number): void;

  /** Whether a page can be used without reading, as far as can be told beforehand. */
  hasPage(col: number, row: number): boolean;
  /** Notes a page as missing, if it is. */
  wantPage(col: number, row: number): void;
  load(): Promise<void>;
  /** Lets go of tiles, if many are held. */
  release(): void;
}
