import { morton, PAGE } from '../../bmmq/morton.js';
import type { Grid, Point, Window } from '../../raster/grid.js';
import { locatorOf } from '../../raster/locator.js';
import type { Run } from '../evaluator/run.js';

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
  return (row >> 7) * Math.ceil(width / PAGE) + (col >> 7);
}

/** Returns a function that sets `out` to the place on the grid of a pixel's centre. */
function pixelFinder(grid: Grid, z: number, x: number, y: number): (px: number, py: number, out: Point) => boolean {
  // Shares of the world's width and height.
  const along = (tile: number): Float64Array =>
    new Float64Array(TILE_PIXELS).map((_, pixel) => (tile + (pixel + 0.5) / TILE_PIXELS) / 2 ** z);
  const [across, down] = [along(x), along(y)];
  const locator = locatorOf(grid);
  if (!locator) {
    const side = Math.max(grid.width, grid.height);
    return (px, py, out) => {
      out.x = across[px] * side;
      out.y = down[py] * side;
      return true;
    };
  }
  const lons = across.map((share) => 360 * share - 180);
  const lats = down.map((share) => Math.atan(Math.sinh(Math.PI * (1 - 2 * share))));
  const view = locator.fixedGrid;
  if (!view) return (px, py, out) => locator.fromLonLat(lons[px], (lats[py] * 180) / Math.PI, out);
  // A tile's columns share their longitudes and its rows their latitudes, and so their sines and cosines.
  const turns = lons.map((lon) => ((lon - view.crs.lon0) * Math.PI) / 180);
  const [cosLon, sinLon, cosLat, sinLat] = [
    turns.map(Math.cos),
    turns.map(Math.sin),
    lats.map(Math.cos),
    lats.map(Math.sin),
  ];
  return (px, py, out) => {
    if (!view.fromAngles(cosLon[px], sinLon[px], cosLat[py], sinLat[py], out)) return false;
    locator.fromProjected(out);
    return true;
  };
}

/** A grid without positions is drawn with its longer side across the world, from the north-west corner. */
export async function mapPixels(run: Run, grid: Grid, z: number, x: number, y: number): Promise<PixelMap> {
  const find = pixelFinder(grid, z, x, y);
  const first = new Map<number, number>();
  const next = new Int32Array(TILE_PIXELS ** 2);
  const cells = new Uint16Array(TILE_PIXELS ** 2);
  const at: Point = { x: 0, y: 0 };
  const box = Int32Array.of(grid.width, grid.height, -1, -1);
  const addRow = (py: number): void => {
    let page = -1;
    let head = -1;
    for (let px = 0; px < TILE_PIXELS; px++) {
      if (!find(px, py, at) || !(at.x >= 0 && at.x < grid.width && at.y >= 0 && at.y < grid.height)) continue;
      const col = at.x | 0;
      const row = at.y | 0;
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
    addRow(py);
    if (run.due) await run.pause();
  }
  const window =
    first.size > 0 ? { col: box[0], row: box[1], width: box[2] - box[0] + 1, height: box[3] - box[1] + 1 } : undefined;
  return { window, first, next, cells };
}
