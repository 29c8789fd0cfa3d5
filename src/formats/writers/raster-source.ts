import type { CellClass } from '../../api/answers.js';
import type { Grid, Window } from '../../raster/grid.js';
import type { ValueType } from '../../raster/scale.js';

export type ValueArray = Float32Array | Float64Array;

/** The most cells that a writer asks for at once. */
export const CELLS_AT_ONCE = 2 ** 21;

/** What a writer makes a file of. Its cells are computed only as they are asked for. */
export interface RasterSource {
  name: string;
  grid: Grid;
  valueType: ValueType;
  units?: string;
  description?: string;
  classes?: CellClass[];
  /** The time of each step, in milliseconds since 1970. */
  times: readonly number[];
  /** Whether time is a dimension, as it may be even with one step. */
  isStack: boolean;
  /** Texts that go into the file's own metadata. */
  metadata: Readonly<Record<string, string>>;
  /** A window's values row by row, with NaN for nodata. The caller may change the array. */
  read(step: number, window: Window): Promise<ValueArray>;
}
