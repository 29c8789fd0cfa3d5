// From rings on the grid to a GeoJSON geometry.
import { lastPosition } from '../../../raster/footprint.js';
import type { Point, Seam } from '../../../raster/grid.js';
import type { Locator } from '../../../raster/locator.js';
import { wrapLongitude } from '../../../raster/projection.js';
import { seamOf } from '../../../raster/seam.js';
import type { QueryRun } from '../../evaluator/run/query-run.js';
import type { TextBuffer } from '../output/text-buffer.js';
import { cutAtAntimeridian, HALF_TURN, POLE, type Ring, UNITS_PER_DEGREE } from './antimeridian.js';
import type { GridRing } from './outlines.js';

const point: Point = { x: 0, y: 0 };
const [OPEN, COMMA, CLOSE] = Buffer.from('[,]');

/** Whether a corner lies where a grid that goes all the way round meets itself. */
function isOnSeam(seam: Seam | undefined, col: number, row: number): boolean {
  const along = seam?.isTurned ? row : col;
  return seam !== undefined && (along === 0 || along >= seam.period);
}

/** Sets `point` to a corner's position, or to a stand-in for a corner that has none. */
function placeCorner(locator: Locator, col: number, row: number): boolean {
  const { fixedGrid, grid } = locator;
  if (locator.isLonLatGrid) {
    locator.toProjected(col, row, point);
    point.x = wrapLongitude(point.x);
    point.y = Math.max(-90, Math.min(90, point.y));
  } else if (locator.toLonLat(col, row, point)) return true;
  else if (fixedGrid) {
    fixedGrid.pastLimb(locator.tangent(0, col), locator.tangent(1, row), point);
    point.x = wrapLongitude(point.x);
  } else {
    const middle = { x: grid.width / 2, y: grid.height / 2 };
    if (!locator.toLonLat(middle.x, middle.y, point)) return false;
    lastPosition(locator, middle, { x: col, y: row }, point);
  }
  return true;
}

/** The number of vertices along one side, leaving out its far end. */
function stepsAlong(locator: Locator, seam: Seam | undefined, ring: GridRing, at: number, step: number): number {
  const across = Math.abs(ring[(at + 2) % ring.length] - ring[at]);
  const down = Math.abs(ring[(at + 3) % ring.length] - ring[at + 1]);
  const { axes } = locator.grid;
  if (axes && 'centres' in axes.cols && across > 0) return across;
  // Sides on the seam need equal vertices, to cancel.
  if ((seam?.isTurned ? down : across) === 0 && isOnSeam(seam, ring[at], ring[at + 1])) return across + down;
  if (!locator.isLonLatGrid) return Math.ceil((across + down) / step);
  // Meridians and parallels are straight in GeoJSON.
  return Math.ceil(Math.abs(across * locator.transform[1] + down * locator.transform[5]) / 90);
}

export function countVertices(locator: Locator, ring: GridRing): number {
  const seam = seamOf(locator);
  let count = 0;
  for (let at = 0; at < ring.length; at += 2) count += stepsAlong(locator, seam, ring, at, 1);
  return count;
}

/** Adds the positions along one side, leaving out its far end. Tells whether the ring will need cutting. */
function placeSide(
  locator: Locator,
  seam: Seam | undefined,
  ring: GridRing,
  at: number,
  step: number,
  placed: Ring,
): boolean {
  const across = ring[(at + 2) % ring.length] - ring[at];
  const down = ring[(at + 3) % ring.length] - ring[at + 1];
  const steps = stepsAlong(locator, seam, ring, at, step);
  let needsCut = false;
  for (let i = 0; i < steps; i++) {
    let col = ring[at] + (across * i) / steps;
    let row = ring[at + 1] + (down * i) / steps;
    if (isOnSeam(seam, col, row)) {
      needsCut = true;
      if (seam?.isTurned) row = 0;
      else col = 0;
    }
    if (!placeCorner(locator, col, row)) continue;
    const rounded = Math.round(point.x * UNITS_PER_DEGREE);
    const x = rounded === HALF_TURN ? -HALF_TURN : rounded;
    const y = Math.round(point.y * UNITS_PER_DEGREE);
    needsCut ||=
      x === -HALF_TURN ||
      Math.abs(y) === POLE ||
      (placed.length > 0 && Math.abs(x - placed[placed.length - 2]) > HALF_TURN);
    placed.push(x, y);
  }
  return needsCut;
}

function reverse(ring: Ring): void {
  for (let a = 0, b = ring.length - 2; a < b; a += 2, b -= 2)
    [ring[a], ring[a + 1], ring[b], ring[b + 1]] = [ring[b], ring[b + 1], ring[a], ring[a + 1]];
}

export interface PlacedRing {
  ring: Ring;
  /** Whether it meets the antimeridian, a pole or the grid's seam. */
  needsCut: boolean;
}

/** A ring with a vertex every `step` cells, so that sides follow their curves. Undefined if too little of it has a position. */
export async function placeRing(
  run: QueryRun,
  locator: Locator,
  corners: GridRing,
  step: number = 1,
): Promise<PlacedRing | undefined> {
  const seam = seamOf(locator);
  const ring: Ring = [];
  let needsCut = false;
  for (let at = 0, checked = 0; at < corners.length; at += 2) {
    if (placeSide(locator, seam, corners, at, step, ring)) needsCut = true;
    if (ring.length - checked < 1024) continue;
    checked = ring.length;
    if (run.due) await run.pause();
  }
  if (ring.length < 6) return undefined;
  const t = locator.transform;
  // On a north-up grid the rings already have their inside on the left.
  if (t[1] * t[5] - t[2] * t[4] > 0) reverse(ring);
  return { ring, needsCut: needsCut || Math.abs(ring[0] - ring[ring.length - 2]) > HALF_TURN };
}

/** Writes the vertices of a ring from one index to another. Its length as an index repeats the first, and closes it. */
export function writeVertices(out: TextBuffer, ring: Ring, from: number = 0, to: number = Infinity): void {
  for (let i = from; i < to && i <= ring.length; i += 2) {
    const at = i < ring.length ? i : 0;
    out.byte(i > 0 ? COMMA : OPEN);
    out.byte(OPEN);
    out.degrees(ring[at] / UNITS_PER_DEGREE);
    out.byte(COMMA);
    out.degrees(ring[at + 1] / UNITS_PER_DEGREE);
    out.byte(CLOSE);
  }
  if (to > ring.length) out.byte(CLOSE);
}

export function geometryStart(polygons: number): string {
  return polygons > 1 ? '{"type":"MultiPolygon","coordinates":[' : '{"type":"Polygon","coordinates":';
}

/** Writes the geometry of one small ring, as RFC 7946 wants it. */
export async function writeGeometry(
  run: QueryRun,
  out: TextBuffer,
  locator: Locator,
  corners: GridRing,
  step: number,
): Promise<void> {
  const placed = await placeRing(run, locator, corners, step);
  const polygons = placed?.needsCut ? await cutAtAntimeridian(run, [placed.ring]) : placed ? [[placed.ring]] : [];
  if (polygons.length === 0) {
    out.ascii('null');
    return;
  }
  out.ascii(geometryStart(polygons.length));
  for (const [p, rings] of polygons.entries()) {
    for (const [r, ring] of rings.entries()) {
      out.ascii(r > 0 ? ',' : p > 0 ? ',[' : '[');
      writeVertices(out, ring);
    }
    out.ascii(']');
  }
  out.ascii(polygons.length > 1 ? ']}' : '}');
}
