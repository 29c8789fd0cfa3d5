// From rings on the grid to a GeoJSON geometry.
import { lastPosition } from '../../raster/footprint.js';
import type { Locator } from '../../raster/locator.js';
import { type Point, wrapLongitude } from '../../raster/projection.js';
import { roundDegrees } from '../answers/answer.js';
import type { Run } from '../evaluator/run.js';
import type { Polygon, Position } from '../places/geometry.js';
import type { GridPolygon, GridRing } from './outlines.js';

export type Geometry = { type: 'Polygon'; coordinates: Polygon } | { type: 'MultiPolygon'; coordinates: Polygon[] };

/** Clipping takes some microseconds a vertex and cannot be paused. */
const MAX_INLINE_VERTICES = 3000;

/** Places rings, and notes whether they can be trusted as they are. */
class RingPlacer {
  needsCut: boolean = false;
  vertices: number = 0;
  private readonly locator: Locator;
  private readonly step: number;
  private readonly point: Point = { x: 0, y: 0 };
  /** Scaling a fixed grid's angles by this moves a point near the limb about four cells outwards. */
  private readonly limbMargin: number;

  constructor(locator: Locator, step: number) {
    this.locator = locator;
    // Meridians and parallels are straight in GeoJSON.
    this.step = locator.isLonLatGrid ? Infinity : step;
    this.limbMargin = 1 + (27 * step * Math.abs(locator.transform[1])) / (locator.fixedGrid?.crs.height ?? 1);
  }

  /** Adds the positions along one side of a ring, leaving out its far end. */
  addSide(ring: GridRing, at: number, positions: Position[]): void {
    const [col, row] = [ring[at], ring[at + 1]];
    const [across, down] = [ring[(at + 2) % ring.length] - col, ring[(at + 3) % ring.length] - row];
    const steps = Math.max(1, Math.ceil((Math.abs(across) + Math.abs(down)) / this.step));
    for (let i = 0; i < steps; i++) {
      if (!this.locate(col + (across * i) / steps, row + (down * i) / steps)) continue;
      const before = positions.length > 0 ? positions[positions.length - 1][0] : this.point.x;
      const lon = roundDegrees(
        this.locator.isLonLatGrid ? this.point.x : before + wrapLongitude(this.point.x - before),
      );
      if (Math.abs(lon) > 180) this.needsCut = true;
      positions.push([lon, roundDegrees(this.point.y)]);
    }
  }

  close(positions: Position[], isHole: boolean): Position[] {
    const [first, last] = [positions[0], positions[positions.length - 1]];
    const turn = this.locator.isLonLatGrid ? 0 : 360 * Math.round((last[0] - first[0]) / 360);
    if (turn !== 0) {
      // The ring goes round a pole, which it has to take in.
      const pole = first[1] > 0 ? 90 : -90;
      positions.push([first[0] + turn, first[1]], [first[0] + turn, pole], [first[0], pole]);
      this.needsCut = true;
    }
    positions.push(first);
    let area = 0;
    for (let i = 1; i < positions.length; i++) {
      area += (positions[i - 1][0] - positions[i][0]) * (positions[i - 1][1] + positions[i][1] - 2 * first[1]);
    }
    this.vertices += positions.length;
    return area < 0 === isHole ? positions : positions.reverse();
  }

  private locate(col: number, row: number): boolean {
    const { locator, point, limbMargin } = this;
    const t = locator.transform;
    if (locator.isLonLatGrid) {
      point.x = t[0] + col * t[1];
      point.y = Math.max(-90, Math.min(90, t[3] + row * t[5]));
      return true;
    }
    if (locator.fixedGrid?.sees(locator.tangent(0, col) * limbMargin, locator.tangent(1, row) * limbMargin) === false)
      this.needsCut = true;
    if (locator.toLonLat(col, row, point)) return Math.abs(point.y) < 89.9 || this.flag();
    // A corner in space is drawn in to the limb.
    const centre: Point = { x: locator.grid.width / 2, y: locator.grid.height / 2 };
    if (locator.fixedGrid) locator.fromLonLat(locator.fixedGrid.crs.lon0, 0, centre);
    if (!locator.toLonLat(centre.x, centre.y, point)) return !this.flag();
    lastPosition(locator, centre, { x: col, y: row }, point);
    return this.flag();
  }

  private flag(): true {
    this.needsCut = true;
    return true;
  }
}

async function cutPolygons(polygons: Polygon[], vertices: number, signal?: AbortSignal): Promise<Polygon[]> {
  if (vertices <= MAX_INLINE_VERTICES) return (await import('./cut.js')).default(polygons);
  return (await import('./cut-pool.js')).cutInThread(polygons, signal);
}

/** A vertex every `step` cells lets sides follow their curves. Null if nothing of it lies on the Earth. */
export async function outlineGeometry(
  run: Run,
  locator: Locator,
  grid: GridPolygon[],
  step: number,
): Promise<Geometry | null> {
  const placer = new RingPlacer(locator, step);
  let polygons: Polygon[] = [];
  for (const rings of grid) {
    const polygon: Polygon = [];
    for (const ring of rings) {
      const positions: Position[] = [];
      for (let at = 0; at < ring.length; at += 2) {
        placer.addSide(ring, at, positions);
        if (at % 512 === 0 && run.due) await run.pause();
      }
      if (positions.length >= 3) polygon.push(placer.close(positions, polygon.length > 0));
      else if (polygon.length === 0) break;
    }
    if (polygon.length > 0) polygons.push(polygon);
  }
  if (placer.needsCut) polygons = await cutPolygons(polygons, placer.vertices, run.signal);
  if (polygons.length === 0) return null;
  return polygons.length === 1
    ? { type: 'Polygon', coordinates: polygons[0] }
    : { type: 'MultiPolygon', coordinates: polygons };
}
