import { isKind } from '../../errors/errors.js';
import type { Axes } from '../../raster/axes.js';
import { parseCrs } from '../../raster/crs.js';
import { type Crs, type Grid, meanTransform, type Transform } from '../../raster/grid.js';
import type { ReadOptions } from './raster-file.js';

/** What a file says of where it lies. */
export interface Georeference {
  /** Or axes, which may be uneven; or why there is neither, as the rest of a sentence after the file's name. */
  transform: Transform | Axes | string;
  /** Throws a `usage` error for a system that cannot be used. */
  crs(): Crs | undefined;
  /** For files whose axes have units of their own: the transform in those of a CRS. Throws likewise. */
  transformIn?(crs: Crs): Transform | Axes;
}

function meanOf(given: Transform | Axes): Transform {
  return Array.isArray(given) ? given : meanTransform(given);
}

/** A grid keeps its axes only where no transform would do. */
export function coordinates(given: Transform | Axes): Pick<Grid, 'transform' | 'axes'> {
  return Array.isArray(given) || ('step' in given.cols && 'step' in given.rows)
    ? { transform: meanOf(given) }
    : { axes: given };
}

function isUsable(t: Transform): boolean {
  return t.every(Number.isFinite) && t[1] * t[5] - t[2] * t[4] !== 0;
}

/** Whether the middle of a grid can be a longitude and latitude. Metres labelled as degrees cannot. */
function isOnEarth(t: Transform, width: number, height: number): boolean {
  const lon = t[0] + (t[1] * width + t[2] * height) / 2;
  const lat = t[3] + (t[4] * width + t[5] * height) / 2;
  return Math.abs(lon) <= 720 && Math.abs(lat) <= 90;
}

/** The grid, with positions only if they can be trusted. If not, a warning says why. */
export function placeGrid(
  width: number,
  height: number,
  own: Georeference,
  options: ReadOptions,
  warnings: string[],
): Grid {
  const unplaced = (reason: string, known?: Transform | Axes): Grid => {
    const remedy = !known ? '' : options.crs === undefined ? ' Name its CRS with --crs.' : ' Check --crs.';
    const warning = `${reason}, so its cells have no positions and answer by col and row only.${remedy}`;
    if (!warnings.includes(warning)) warnings.push(warning);
    return { width, height, ...(known && coordinates(known)) };
  };
  let crs = options.crs === undefined ? undefined : parseCrs(options.crs);
  let { transform } = own;
  if (typeof transform === 'string') return unplaced(transform);
  if (!isUsable(meanOf(transform))) return unplaced('has cells of no size');
  try {
    crs ??= own.crs();
    if (crs && own.transformIn) transform = own.transformIn(crs);
  } catch (error) {
    if (!isKind(error, 'usage')) throw error;
    const whose = options.crs === undefined ? 'has a CRS that cannot be used' : 'does not fit the CRS that was given';
    return unplaced(`${whose} (${error.extra.reason})`, transform);
  }
  if (!crs) return unplaced('has no CRS', transform);
  if (crs.kind === 'geographic' && !isOnEarth(meanOf(transform), width, height)) {
    return unplaced('has coordinates that cannot be degrees', transform);
  }
  return { width, height, ...coordinates(transform), crs };
}
