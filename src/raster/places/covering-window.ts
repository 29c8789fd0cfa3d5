// The smallest window that holds every cell of a grid that a box touches.

import { setImmediate as nextTurn } from 'node:timers/promises';
import { overlap, type Point, type Window } from '../grid.js';
import type { Locator } from '../locator.js';
import { wrapLongitude } from '../projection.js';
import { AreaFilter } from './area-filter.js';
import { bboxPolygon } from './places.js';
import { Shape } from './shape.js';

interface Quadrant {
  col: number;
  row: number;
  /** The box's edges that may run through it. */
  edges: readonly number[];
}

/** A quadrant smaller than this gets no box of its own, and its cells are judged one by one. */
const LEAF = 4;
/** Up to this side, a quadrant whose border lies off the Earth is taken to lie off it altogether. */
const BLANK_SIDE = 64;
/** A misshapen cell is tried at every eighth of its side, where bands two and four times as fine have their centres. */
const STEPS = 8;
/** The sides of a projected cell that spans more longitude than this are far from straight. */
const BENT_DEGREES = 1;
/** On a large projected grid the search takes a second, and it runs on the thread that serves requests. */
const SLICE_MS = 5;

const point: Point = { x: 0, y: 0 };

/** The smallest window that holds both. */
export function joinWindows(a: Window | undefined, b: Window): Window {
  if (!a) return b;
  const [col, row] = [Math.min(a.col, b.col), Math.min(a.row, b.row)];
  const width = Math.max(a.col + a.width, b.col + b.width) - col;
  return { col, row, width, height: Math.max(a.row + a.height, b.row + b.height) - row };
}

function holds(outer: Window | undefined, { col, row, width, height }: Window): boolean {
  if (!outer || col < outer.col || row < outer.row) return false;
  return col + width <= outer.col + outer.width && row + height <= outer.row + outer.height;
}

/** Only a satellite's grid knows where it ends. On another, each cell beyond the projection's edge would be tried. */
function isBlank(locator: Locator, { col, row, width, height }: Window): boolean {
  if (locator.fixedGrid || Math.max(width, height) > BLANK_SIDE) return false;
  const isPlaced = (x: number, y: number): boolean => locator.toLonLat(col + x, row + y, point);
  if (isPlaced(width / 2, height / 2)) return false;
  for (let x = 0; x <= width; x++) if (isPlaced(x, 0) || isPlaced(x, height)) return false;
  for (let y = 1; y < height; y++) if (isPlaced(0, y) || isPlaced(width, y)) return false;
  return true;
}

/** A query takes a cell for four straight sides in degrees. One at the limb lacks a corner, and one by a pole is bent. */
function isMisshapen(locator: Locator, col: number, row: number): boolean {
  const lons: number[] = [];
  for (let i = 0; i < 4; i++) if (locator.toLonLat(col + (i & 1), row + (i >> 1), point)) lons.push(point.x);
  if (lons.length < 4) return lons.length > 0;
  return !locator.isLonLatGrid && lons.some((lon) => Math.abs(wrapLongitude(lon - lons[0])) > BENT_DEGREES);
}

function hasPointIn(shape: Shape, locator: Locator, col: number, row: number): boolean {
  for (let y = 1; y < STEPS; y++) {
    for (let x = 1; x < STEPS; x++)
      if (locator.toLonLat(col + x / STEPS, row + y / STEPS, point) && shape.contains(point)) return true;
  }
  return false;
}

/**
 * The descent goes level by level and drops the quadrants that the window holds already, so only cells at the box's
 * extremes are ever located.
 */
async function descend(locator: Locator, bbox: readonly number[], within: Window): Promise<Window | undefined> {
  const shape = new Shape({ polygons: [bboxPolygon(bbox)], points: [], allTouched: true });
  const filter = new AreaFilter(shape, locator);
  let found: Window | undefined;
  let sliceEnd = performance.now() + SLICE_MS;
  let size = 2 ** Math.ceil(Math.log2(Math.max(locator.grid.width, locator.grid.height)));
  for (let level: Quadrant[] = [{ col: 0, row: 0, edges: filter.edges }]; level.length > 0; size /= 2) {
    const next: Quadrant[] = [];
    for (const { col, row, edges } of level) {
      const cells = overlap(within, { col, row, width: size, height: size });
      if (!cells || holds(found, cells)) continue;
      if (performance.now() > sliceEnd) {
        await nextTurn();
        sliceEnd = performance.now() + SLICE_MS;
      }
      if (size >= LEAF && isBlank(locator, cells)) continue;
      let side = size >= LEAF ? filter.side(col, row, size, edges) : edges;
      if (size === 1)
        side =
          filter.takes(col, row, edges) || (isMisshapen(locator, col, row) && hasPointIn(shape, locator, col, row));
      if (side === true) found = joinWindows(found, cells);
      else if (side !== false) {
        for (let i = 0; i < 4; i++)
          next.push({ col: col + ((i & 1) * size) / 2, row: row + ((i >> 1) * size) / 2, edges: side });
      }
    }
    level = next;
  }
  return found;
}

/** It holds all the cells of `within` that a query with this `bbox` and `allTouched` selects. */
export async function coveringWindow(
  locator: Locator,
  bbox: readonly number[],
  within: Window,
): Promise<Window | undefined> {
  if (!locator.isLonLatGrid) return descend(locator, bbox, within);
  // Every row has the same longitudes and every column the same latitudes, so one of each tells all.
  const [west, south, east, north] = bbox;
  const middleRow = { ...within, row: within.row + (within.height >> 1), height: 1 };
  const cols = await descend(locator, [west, -90, east, 90], middleRow);
  const rows = cols && (await descend(locator, [-180, south, 180, north], { ...within, col: cols.col, width: 1 }));
  return rows && { ...cols, row: rows.row, height: rows.height };
}
