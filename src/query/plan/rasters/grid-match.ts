import { PAGE, PAGE_CELLS } from '../../../bmmq/morton.js';
import { IsoquadError } from '../../../errors/errors.js';
import { groundArea } from '../../../raster/area.js';
import { type Point, sameCrs, sameGrid, type Transform } from '../../../raster/grid.js';
import { type Locator, locatorOf } from '../../../raster/locator.js';
import type { Described } from './raster.js';

/** A grid, and the raster after which errors name it. */
export type NamedGrid = Pick<Described, 'name' | 'grid'>;

/** For each cell of one grid, the cell of another that holds its centre. */
export interface CellMap {
  /** False where there is none. */
  find(col: number, row: number, out: Point): boolean;
  /** Set for aligned grids: the other grid's column for each column, and row for each row; -1 where there is none. */
  axes?: [cols: Int32Array, rows: Int32Array];
}

export function needLocator({ name, grid }: NamedGrid, purpose: string): Locator {
  const locator = locatorOf(grid);
  if (locator) return locator;
  const remedy = 'Select cells by col and row, or ingest the file again with --crs.';
  throw new IsoquadError(
    'limit',
    'no-positions',
    `The cells of ${name} have no positions, which ${purpose} needs. ${remedy}`,
  );
}

const cellSize = (t: Transform): number => Math.abs(t[1] * t[5] - t[2] * t[4]);

/** Nominal km²: under the satellite for a fixed grid, else at the middle. */
export function groundSize(locator: Locator): number {
  const { crs, width, height } = locator.grid;
  return crs?.kind === 'geostationary'
    ? cellSize(locator.transform) / 1e6
    : groundArea(locator)(width >> 1, height >> 1, 1, 1);
}

/** The raster with the smallest cells; the first on a tie. */
export function finest(rasters: readonly NamedGrid[]): NamedGrid {
  return rasters.reduce((best, raster) => {
    if (sameGrid(best.grid, raster.grid)) return best;
    // The size of cells varies over a grid, and cutting it must not change which one wins.
    const [a, b] = [best, raster]
      .map((one) => needLocator(one, 'comparing layers on different grids'))
      .map((locator) => locator.whole ?? locator);
    const ratio = sameCrs(a.grid, b.grid)
      ? cellSize(b.transform) / cellSize(a.transform)
      : groundSize(b) / groundSize(a);
    return ratio < 0.999 ? raster : best;
  });
}

/** Keeps the answers for one page, since projecting is slow and each scan of a reduction asks for the same cells. */
function remembered(find: CellMap['find']): CellMap {
  const [UNKNOWN, NOWHERE] = [-2, -1];
  const found = new Int32Array(2 * PAGE_CELLS);
  let [left, top] = [-1, -1];
  return {
    find(col, row, out) {
      if ((col & -PAGE) !== left || (row & -PAGE) !== top) {
        [left, top] = [col & -PAGE, row & -PAGE];
        found.fill(UNKNOWN);
      }
      const at = 2 * ((row - top) * PAGE + col - left);
      if (found[at] === UNKNOWN) {
        found[at] = find(col, row, out) ? out.x : NOWHERE;
        found[at + 1] = out.y;
      }
      out.x = found[at];
      out.y = found[at + 1];
      return out.x >= 0;
    },
  };
}

export function cellMap(from: Locator, to: Locator): CellMap {
  const { width, height } = to.grid;
  const shared = sameCrs(from.grid, to.grid) && !from.inDegrees;
  const locate = (col: number, row: number, out: Point): boolean => {
    if (!shared) return from.centre(col, row, out) && to.fromLonLat(out.x, out.y, out);
    from.toProjected(col + 0.5, row + 0.5, out);
    to.fromProjected(out);
    return true;
  };
  const index = (at: number, size: number): number => (at >= 0 && at < size ? Math.floor(at) : -1);
  const upright = [from.transform, to.transform].every((one) => one[2] === 0 && one[4] === 0);
  if (!(shared && upright) && !(from.isLonLatGrid && to.isLonLatGrid)) {
    return remembered((col, row, out) => {
      if (!locate(col, row, out)) return false;
      out.x = index(out.x, width);
      out.y = index(out.y, height);
      return out.x >= 0 && out.y >= 0;
    });
  }
  const point: Point = { x: 0, y: 0 };
  const cols = new Int32Array(from.grid.width).map((_, col) =>
    locate(col, from.grid.height >> 1, point) ? index(point.x, width) : -1,
  );
  const rows = new Int32Array(from.grid.height).map((_, row) => (locate(0, row, point) ? index(point.y, height) : -1));
  return {
    axes: [cols, rows],
    find(col, row, out) {
      out.x = cols[col];
      out.y = rows[row];
      return out.x >= 0 && out.y >= 0;
    },
  };
}
