// Cuts a grid down to a box of longitudes and latitudes.
import { LRUCache } from 'lru-cache';
import { axesOf, cutGrid, type Grid, overlap, type Point, type Seam, type Window } from '../grid.js';
import { jsonOf } from '../json.js';
import type { Locator } from '../locator.js';
import { SLACK, seamOf } from '../seam.js';
import { coveringWindow, joinWindows } from './covering-window.js';
import { bboxPolygon } from './places.js';

/** Scene after scene has the same grid. */
const known = new LRUCache<string, Promise<Grid | undefined>>({ max: 64 });

const allOf = ({ width, height }: Grid): Window => ({ col: 0, row: 0, width, height });

/** The fractional column and row of the middle of a box, or of the place some degrees east of it. */
function placeOfMiddle(locator: Locator, bbox: readonly number[], degrees: number): Point | undefined {
  const [[[west, south], , [east, north]]] = bboxPolygon(bbox);
  const place = { x: 0, y: 0 };
  return locator.fromLonLat((west + east) / 2 + degrees, (south + north) / 2, place) ? place : undefined;
}

/** A box may be so small that it enters no cell: a point on a border, or a speck in a vast cell at the limb. */
function middleCell(locator: Locator, bbox: readonly number[]): Window | undefined {
  const place = placeOfMiddle(locator, bbox, 0);
  const cell = place && { col: Math.floor(place.x), row: Math.floor(place.y), width: 1, height: 1 };
  return cell && overlap(allOf(locator.grid), cell);
}

/** The seam of a grid in degrees, if its cells go on across it in step. One set of axes then describes both sides. */
function joinableSeam(locator: Locator): Seam | undefined {
  const axes = axesOf(locator.grid);
  const seam = axes && locator.inDegrees ? seamOf(locator) : undefined;
  if (!axes || !seam) return undefined;
  const [axis, cells] = seam.isTurned ? [axes.rows, locator.grid.height] : [axes.cols, locator.grid.width];
  const isInStep = 'step' in axis ? Math.abs(360 / Math.abs(axis.step) - seam.period) < SLACK : seam.period === cells;
  return isInStep ? seam : undefined;
}

/** Undefined unless the box lies on both sides of the seam, and leaves out some of the way round. */
async function cutAcrossSeam(locator: Locator, bbox: readonly number[], seam: Seam): Promise<Grid | undefined> {
  const { grid } = locator;
  const [start, length, along] = seam.isTurned ? (['row', 'height', 'y'] as const) : (['col', 'width', 'x'] as const);
  const opposite = Math.floor(placeOfMiddle(locator, bbox, 180)?.[along] ?? 0);
  const near = await coveringWindow(locator, bbox, { ...allOf(grid), [length]: opposite });
  const far = await coveringWindow(locator, bbox, {
    ...allOf(grid),
    [start]: opposite,
    [length]: grid[length] - opposite,
  });
  if (!near || !far) return undefined;
  const window = joinWindows(far, { ...near, [start]: near[start] + seam.period });
  if (window[length] >= seam.period) return undefined;
  // Europe on a grid from 0 to 360 degrees is to run from -10 to 30, and not from 350 to 390.
  const [first, turnBack] = [0, seam.period].map((cells) => {
    const corner = { x: 0, y: 0 };
    locator.toProjected(window[start] - cells, window[start] - cells, corner);
    return corner.x;
  });
  if (first >= 180 && turnBack < first) window[start] -= seam.period;
  return cutGrid(grid, window, seam);
}

async function findCut(locator: Locator, bbox: readonly number[], mayCrossSeam: boolean): Promise<Grid | undefined> {
  const { grid } = locator;
  const seam = mayCrossSeam ? joinableSeam(locator) : undefined;
  const across = seam && (await cutAcrossSeam(locator, bbox, seam));
  if (across) return across;
  const window = (await coveringWindow(locator, bbox, allOf(grid))) ?? middleCell(locator, bbox);
  if (!window) return undefined;
  return window.width === grid.width && window.height === grid.height ? grid : cutGrid(grid, window);
}

/**
 * The grid of the smallest window that covers a box. It is the whole grid if nothing is cut off, and undefined if the
 * box misses it. With `mayCrossSeam`, a window on a grid that goes round the globe may run past one end into the other.
 */
export function cutToBox(locator: Locator, bbox: readonly number[], mayCrossSeam: boolean): Promise<Grid | undefined> {
  const key = `${bbox} ${mayCrossSeam} ${jsonOf(locator.grid)}`;
  const found = known.get(key) ?? findCut(locator, bbox, mayCrossSeam);
  known.set(key, found);
  return found;
}
