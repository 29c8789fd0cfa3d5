import type { Geostationary } from './geostationary.js';
import type { Point } from './grid.js';
import type { Locator } from './locator.js';
import { wrapLongitude } from './projection.js';

/** Degrees, with west in [-180, 180) and east at or beyond it. */
export interface Box {
  west: number;
  south: number;
  east: number;
  north: number;
}

/** `part`: the box holds every centre that has a position, but some may have none. `unknown`: there is no box. */
export type Coverage = 'all' | 'part' | 'none' | 'unknown';

/** Covers rounding. */
const MARGIN = 1e-8;
const point: Point = { x: 0, y: 0 };
const first: Point = { x: 0, y: 0 };
const last: Point = { x: 0, y: 0 };
const lons = new Float64Array(9);
const lats = new Float64Array(9);

function setBox(box: Box, west: number, south: number, east: number, north: number): void {
  box.west = wrapLongitude(west - MARGIN);
  box.east = box.west + (east - west) + 2 * MARGIN;
  box.south = south - MARGIN;
  box.north = north + MARGIN;
}

/**
 * Seen from the satellite, a place lies further from the centre in both longitude and latitude as either scan angle
 * grows. So each side of the box comes from one point of the rectangle's border, exactly.
 */
function fixedGridBox(view: Geostationary, x0: number, y0: number, x1: number, y1: number, box: Box): Coverage {
  const nearX = Math.max(x0, Math.min(0, x1));
  const nearY = Math.max(y0, Math.min(0, y1));
  if (!view.sees(nearX, nearY)) return 'none';
  const farX = -x0 > x1 ? x0 : x1;
  const farY = -y0 > y1 ? y0 : y1;
  const west = view.sees(x0, x0 < 0 ? farY : nearY) ? view.longitude : view.crs.lon0 - 90;
  const east = view.sees(x1, x1 > 0 ? farY : nearY) ? view.longitude : view.crs.lon0 + 90;
  const south = view.sees(y0 < 0 ? farX : nearX, y0) ? view.latitude : -90;
  const north = view.sees(y1 > 0 ? farX : nearX, y1) ? view.latitude : 90;
  setBox(box, west, south, east, north);
  return view.sees(farX, farY) ? 'all' : 'part';
}

/** How far a row, column or diagonal of the nine samples is from straight. */
function bend(v: Float64Array): number {
  const off = (a: number, b: number, c: number): number => Math.abs(v[b] - (v[a] + v[c]) / 2);
  return Math.max(
    off(0, 1, 2),
    off(3, 4, 5),
    off(6, 7, 8),
    off(0, 3, 6),
    off(1, 4, 7),
    off(2, 5, 8),
    off(0, 4, 8),
    off(2, 4, 6),
  );
}

/** For any other projection: nine samples, trusted only where they lie nearly straight, and widened by their bend. */
function sampledBox(locator: Locator, col0: number, row0: number, col1: number, row1: number, box: Box): Coverage {
  const { transform: t, grid } = locator;
  let span = Math.abs(t[1] * (col1 - col0)) + Math.abs(t[2] * (row1 - row0));
  point.x = (col0 + col1) / 2;
  point.y = (row0 + row1) / 2;
  if (grid.axes) {
    // The middle samples must lie halfway in coordinates, which on uneven axes is not halfway in cells.
    locator.toProjected(col0, row0, first);
    locator.toProjected(col1, row1, last);
    span = Math.abs(last.x - first.x);
    point.x = (first.x + last.x) / 2;
    point.y = (first.y + last.y) / 2;
    locator.fromProjected(point);
  }
  const { x: middleCol, y: middleRow } = point;
  for (let i = 0; i < 9; i++) {
    const col = i % 3 === 0 ? col0 : i % 3 === 1 ? middleCol : col1;
    if (!locator.toLonLat(col, i < 3 ? row0 : i < 6 ? middleRow : row1, point)) return 'unknown';
    lons[i] = i === 0 ? point.x : lons[0] + wrapLongitude(point.x - lons[0]);
    lats[i] = point.y;
  }
  const [west, east, south, north] = [Math.min(...lons), Math.max(...lons), Math.min(...lats), Math.max(...lats)];
  const [across, along] = [2 * bend(lons), 2 * bend(lats)];
  // Samples a whole turn apart would look close together.
  const isWide = locator.inDegrees && span > 45;
  if (
    isWide ||
    east - west > 45 ||
    north - south > 45 ||
    Math.max(across, along) > Math.max(east - west, north - south) / 4
  )
    return 'unknown';
  setBox(box, west - across, south - along, east + across, north + along);
  return 'all';
}

/** Sets a box that holds the centres of a rectangle of cells, from its first column and row to its last. */
export function centreBounds(
  locator: Locator,
  col0: number,
  row0: number,
  col1: number,
  row1: number,
  box: Box,
): Coverage {
  if (!locator.fixedGrid) return sampledBox(locator, col0 + 0.5, row0 + 0.5, col1 + 0.5, row1 + 0.5, box);
  const xa = locator.across[2 * col0 + 1];
  const xb = locator.across[2 * col1 + 1];
  const ya = locator.down[2 * row0 + 1];
  const yb = locator.down[2 * row1 + 1];
  return fixedGridBox(locator.fixedGrid, Math.min(xa, xb), Math.min(ya, yb), Math.max(xa, xb), Math.max(ya, yb), box);
}
