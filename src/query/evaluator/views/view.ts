import type { Scene } from '../../../catalog/scenes/scene.js';
import type { BmmqKernels } from '../../../kernels/bmmq.js';
import type { Scratch } from '../cache/scratch.js';

/** Ascending, disjoint, inclusive intervals of physical values. */
export type Intervals = readonly (readonly [low: number, high: number])[];

/** Clears bits from the mask at an address, for the page whose corner is at `col`, `row`. */
export type MaskFilter = (col: number, row: number, mask: number) => void;

export const MASK_BYTES = 2048;
export const VALUES_BYTES = 8 * 16384;

/**
 * A scene as seen on the query's grid. Nothing here waits: what is not in memory reads as empty and is noted as
 * missing, and the evaluator then loads it and does that step again.
 */
export interface ReadableView {
  readonly scene: Scene;
  /** Set by the probes: all valid values lie in `[low, high]`. Low above high means that there are none. */
  low: number;
  high: number;
  /** Where `readValues` puts a page's values, in Morton order. */
  readonly valuesAt: number;

  /** Asks the tree about an aligned square. */
  probe(col: number, row: number, size: number): void;
  /** Unpacks the cells of a mask; nodata becomes NaN. */
  readValues(col: number, row: number, mask: number): void;
  /** Notes a page as missing, if it is. */
  wantPage(col: number, row: number): void;
}

/** A view that conditions can test, and that loads what it misses. */
export interface View extends ReadableView {
  /** Set by `probe`: the number of valid cells, or -1 if it is not known. */
  valid: number;
  readonly missing: boolean;
  /** Whether what is missing includes a tree. */
  readonly lacksHead: boolean;

  /** Returns a function that sets `low` and `high` for one block of a page, as tightly as is cheap. */
  blockProbe(col: number, row: number): (block: number) => void;
  rangeFilter(intervals: Intervals): MaskFilter;
  /** Whether a page can be used without reading, as far as can be told beforehand. */
  hasPage(col: number, row: number): boolean;
  load(): Promise<void>;
  /** Lets go of tiles, if many are held. */
  release(): void;
}

/** The range filter of a view that has no keys to compare. */
export function valuesFilter(view: View, intervals: Intervals, kernels: BmmqKernels, scratch: Scratch): MaskFilter {
  const ends = Float64Array.from(intervals.flat());
  const intervalsAt = scratch.constant(ends.byteLength, (address) =>
    kernels.bytes.set(new Uint8Array(ends.buffer), address),
  );
  return (col, row, mask) => {
    view.readValues(col, row, mask);
    kernels.call.keepWithin(view.valuesAt, intervalsAt(), intervals.length, mask);
  };
}
