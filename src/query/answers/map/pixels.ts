import { morton, PAGE } from '../../../bmmq/morton.js';
import type { Grid, Point, Window } from '../../../raster/grid.js';
import { locatorOf } from '../../../raster/locator.js';
import type { QueryRun } from '../../evaluator/run/query-run.js';

export const TILE_PIXELS = 256;

/** The cell under the centre of each pixel of a map tile, with the pixels chained by page. */
export interface PixelMap {
  /** Holds all of those cells; undefined if there are none. */
  window: Window | undefined;
  /** The first pixel of each page, by `pageKey`, and the pixel after each; -1 ends a chain. */
  first: Map<number, number>;
  next: Int32Array;
  /** Each pixel's cell, as a Morton index within its page. */
  cells: Uint16Array;
}

export function pageKey(col: number, row: number, { width }: Grid): number {
  return (row >> 7) * ((width + PAGE - 1) >> 7) + (col >> 7);
}

/** Writes where on the grid the centres of a row of pixels lie, as a column and a row each; NaN if nowhere. */
type RowFinder = (py: number, places: Float64Array) => void;

function rowFinder(grid: Grid, z: number, x: number, y: number): RowFinder {
  // Shares of the world's width and height.
  const along = (tile: number): Float64Array =>
    new Float64Array(TILE_PIXELS).map((_, pixel) => (tile + (pixel + 0.5) / TILE_PIXELS) / 2 ** z);
  const [across, down] = [along(x), along(y)];
  const locator = locatorOf(grid);
  if (!locator) {
    const side = Math.max(grid.width, grid.height);
    return (py, places) => {
      for (let px = 0; px < TILE_PIXELS; px++) {
        places[2 * px] = across[px] * side;
        places[2 * px + 1] = down[py] * side;
      }
    };
  }
  const lons = across.map((share) => 360 * share - 180);
  const lats = down.map((share) => Math.atan(Math.sinh(Math.PI * (1 - 2 * share))));
  const at: Point = { x: 0.5, y: 0.5 };
  const view = locator.fixedGrid;
  if (!view) {
    return (py, places) => {
      for (let px = 0; px < TILE_PIXELS; px++) {
        places[2 * px] = locator.fromLonLat(lons[px], (lats[py] * 180) / Math.PI, at) ? at.x : Number.NaN;
        places[2 * px + 1] = at.y;
      }
    };
  }
  // A tile's columns share their longitudes and its rows their latitudes, and so their sines and cosines.
  const turns = lons.map((lon) => ((lon - view.crs.lon0) * Math.PI) / 180);
  const [cosines, sines] = [turns.map(Math.cos), turns.map(Math.sin)];
  return (py, places) => {
    const parallel = view.parallel(lats[py]);
    for (let px = 0; px < TILE_PIXELS; px++) {
      at.x = cosines[px];
      at.y = sines[px];
      if (view.fromParallel(parallel, at)) locator.fromProjected(at);
      else at.x = Number.NaN;
      places[2 * px] = at.x;
      places[2 * px + 1] = at.y;
    }
  };
}

/** A grid without positions is drawn with its longer side across the world, from the north-west corner. */
export async function mapPixels(run: QueryRun, grid: Grid, z: number, x: number, y: number): Promise<PixelMap> {
  const findRow = rowFinder(grid, z, x, y);
  const first = new Map<number, number>();
  const next = new Int32Array(TILE_PIXELS ** 2);
  const cells = new Uint16Array(TILE_PIXELS ** 2);
  const places = new Float64Array(2 * TILE_PIXELS);
  const box = Int32Array.of(grid.width, grid.height, -1, -1);
  const addRow = (py: number): void => {
    let page = -1;
    let head = -1;
    for (let px = 0; px < TILE_PIXELS; px++) {
      const across = places[2 * px];
      const down = places[2 * px + 1];
      if (!(across >= 0 && across < grid.width && down >= 0 && down < grid.height)) continue;
      const col = across | 0;
      const row = down | 0;
      const key = pageKey(col, row, grid);
      if (key !== page) {
        if (page >= 0) first.set(page, head);
        page = key;
        head = first.get(key) ?? -1;
      }
      const pixel = py * TILE_PIXELS + px;
      next[pixel] = head;
      head = pixel;
      cells[pixel] = morton(col & (PAGE - 1), row & (PAGE - 1));
      if (col < box[0]) box[0] = col;
      if (row < box[1]) box[1] = row;
      if (col > box[2]) box[2] = col;
      if (row > box[3]) box[3] = row;
    }
    if (page >= 0) first.set(page, head);
  };
  for (let py = 0; py < TILE_PIXELS; py++) {
    // Apart, so that the processor works on the long sums of several pixels at once.
    findRow(py, places);
    addRow(py);
    if (run.due) await run.pause();
  }
  const window =
    first.size > 0 ? { col: box[0], row: box[1], width: box[2] - box[0] + 1, height: box[3] - box[1] + 1 } : undefined;
  return { window, first, next, cells };
}
