// From rings on the grid to a GeoJSON geometry.
import { lastPosition } from '../../raster/footprint.js';
import type { Point } from '../../raster/grid.js';
import type { Locator } from '../../raster/locator.js';
import { wrapLongitude } from '../../raster/projection.js';
import type { TextBuffer } from '../answers/text-buffer.js';
import type { QueryRun } from '../evaluator/query-run.js';
import { cutAtAntimeridian, HALF_TURN, POLE, type Ring, UNITS_PER_DEGREE } from './antimeridian.js';
import type { GridPolygon, GridRing } from './outlines.js';

const point: Point = { x: 0, y: 0 };

/** Whether a column's edge lies where a grid that goes all the way round meets itself. */
function isOnJoin({ isLonLatGrid, transform, grid }: Locator, col: number): boolean {
  const turn = 360 / Math.abs(transform[1]) - 1e-9;
  return isLonLatGrid && grid.width >= turn && (col === 0 || col >= turn);
}

/** Sets `point` to a corner's position, or to a stand-in for a corner that has none. */
function placeCorner(locator: Locator, col: number, row: number): boolean {
  const { fixedGrid, transform: t, grid } = locator;
  if (locator.isLonLatGrid) {
    locator.toProjected(col, row, point);
    point.x = wrapLongitude(isOnJoin(locator, col) ? t[0] : point.x);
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

/** Adds the positions along one side, leaving out its far end. Tells whether the ring will need cutting. */
function placeSide(locator: Locator, ring: GridRing, at: number, step: number, placed: Ring): boolean {
  const col = ring[at];
  const row = ring[at + 1];
  const across = ring[(at + 2) % ring.length] - col;
  const down = ring[(at + 3) % ring.length] - row;
  let needsCut = isOnJoin(locator, col);
  let steps = Math.ceil((Math.abs(across) + Math.abs(down)) / step);
  // Meridians and parallels are straight in GeoJSON. Sides on the join need equal vertices, to cancel.
  const { axes } = locator.grid;
  if (axes && 'centres' in axes.cols && across !== 0) steps = Math.abs(across);
  else if (locator.isLonLatGrid && across !== 0) steps = Math.ceil(Math.abs(across * locator.transform[1]) / 90);
  else if (locator.isLonLatGrid)
    steps = needsCut ? Math.abs(down) : Math.ceil(Math.abs(down * locator.transform[5]) / 90);
  for (let i = 0; i < steps; i++) {
    if (!placeCorner(locator, col + (across * i) / steps, row + (down * i) / steps)) continue;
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

function reversed(ring: Ring): Ring {
  return ring.map((_, i) => ring[ring.length - 2 - i + 2 * (i & 1)]);
}

async function placePolygons(
  run: QueryRun,
  locator: Locator,
  grid: readonly GridPolygon[],
  step: number,
): Promise<Ring[][]> {
  const t = locator.transform;
  // On a north-up grid the rings already have their inside on the left.
  const isMirrored = t[1] * t[5] - t[2] * t[4] > 0;
  const [whole, toCut]: Ring[][][] = [[], []];
  for (const rings of grid) {
    const polygon: Ring[] = [];
    let needsCut = false;
    for (const ring of rings) {
      const placed: Ring = [];
      for (let at = 0; at < ring.length; at += 2) {
        if (placeSide(locator, ring, at, step, placed)) needsCut = true;
        if (at % 256 === 254 && run.due) await run.pause();
      }
      if (Math.abs(placed[0] - placed[placed.length - 2]) > HALF_TURN) needsCut = true;
      if (placed.length >= 6) polygon.push(isMirrored ? reversed(placed) : placed);
      else if (polygon.length === 0) break;
      if (run.due) await run.pause();
    }
    if (polygon.length > 0) (needsCut ? toCut : whole).push(polygon);
  }
  return toCut.length > 0 ? whole.concat(await cutAtAntimeridian(run, toCut.flat())) : whole;
}

function writeRing(out: TextBuffer, ring: Ring): void {
  for (let i = 0; i <= ring.length; i += 2) {
    const at = i < ring.length ? i : 0;
    out.ascii(i > 0 ? '],[' : '[[');
    out.degrees(ring[at] / UNITS_PER_DEGREE);
    out.ascii(',');
    out.degrees(ring[at + 1] / UNITS_PER_DEGREE);
  }
  out.ascii(']]');
}

/** Writes a geometry as RFC 7946 wants it, with a vertex every `step` cells so that sides follow their curves. */
export async function writeGeometry(
  run: QueryRun,
  out: TextBuffer,
  locator: Locator,
  grid: readonly GridPolygon[],
  step: number,
): Promise<void> {
  const polygons = await placePolygons(run, locator, grid, step);
  if (polygons.length === 0) {
    out.ascii('null');
    return;
  }
  out.ascii(polygons.length > 1 ? '{"type":"MultiPolygon","coordinates":[' : '{"type":"Polygon","coordinates":');
  for (const [p, rings] of polygons.entries()) {
    for (const [r, ring] of rings.entries()) {
      out.ascii(r > 0 ? ',' : p > 0 ? ',[' : '[');
      writeRing(out, ring);
      if (run.due) await run.pause();
    }
    out.ascii(']');
  }
  out.ascii(polygons.length > 1 ? ']}' : '}');
}
