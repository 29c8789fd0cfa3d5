import { type Box, centreBounds } from '../bounds.js';
import type { Point } from '../grid.js';
import type { Locator } from '../locator.js';
import { wrapLongitude } from '../projection.js';
import type { Shape } from './shape.js';

/**
 * A quadrant is inside a shape, outside it, or undecided, with the edges that may run through it. The shape's stations
 * in it come first in that list, as negative numbers.
 */
export type Side = boolean | readonly number[];

/** Drops the noise of arithmetic, so that a centre at 10.1 degrees lies on an edge at 10.1. */
const tidy = (degrees: number): number => Math.floor(degrees * 1e10 + 0.5) / 1e10;

/** A cell is tested without this much of its rim, so that an outline along its border does not touch it. */
const RIM = 1e-5;

/** A shape over a grid. Only quadrants on its outline are split, so only cells beside it are ever located. */
export class AreaFilter {
  /** The side of the whole grid. */
  readonly edges: readonly number[];
  private readonly shape: Shape;
  /** The cell of each station. */
  private readonly stations: Point[] = [];
  private readonly corners = new Float64Array(8);
  private readonly locator: Locator;
  private readonly box: Box = { west: 0, south: 0, east: 0, north: 0 };
  private readonly point: Point = { x: 0, y: 0 };

  constructor(shape: Shape, locator: Locator) {
    this.shape = shape;
    this.locator = locator;
    const at = this.point;
    for (const [lon, lat] of shape.area.points)
      if (locator.fromLonLat(lon, lat, at)) this.stations.push({ x: Math.floor(at.x), y: Math.floor(at.y) });
    this.edges = this.stations.length > 0 ? this.stations.map((_, i) => ~i).concat(shape.edges) : shape.edges;
  }

  /** `outer` is what was left undecided for the quadrant's parent. */
  side(col: number, row: number, size: number, outer: readonly number[]): Side {
    if (!(outer[0] < 0)) return this.polygonSide(col, row, size, outer);
    const edges = outer.filter((edge) => edge >= 0);
    const side = this.polygonSide(col, row, size, edges);
    const stations = outer.filter((edge) => edge < 0 && this.holdsStation(edge, col, row, size));
    return side === true || stations.length === 0 ? side : stations.concat(side || []);
  }

  private holdsStation(edge: number, col: number, row: number, size: number): boolean {
    const { x, y } = this.stations[~edge];
    return x >= col && x < col + size && y >= row && y < row + size;
  }

  private polygonSide(col: number, row: number, size: number, edges: readonly number[]): Side {
    const { box, locator, shape } = this;
    const { width, height } = locator.grid;
    if (shape.edges.length === 0) return false;
    // Half a cell more takes in the cells' corners.
    const reach = shape.area.allTouched ? 0.5 : 0;
    const [lastCol, lastRow] = [Math.min(col + size, width) - 1, Math.min(row + size, height) - 1];
    const coverage = centreBounds(locator, col - reach, row - reach, lastCol + reach, lastRow + reach, box);
    if (coverage === 'none') return false;
    if (coverage === 'unknown') return edges;
    const crossing = shape.crossing(edges, box);
    if (crossing.length > 0) return crossing;
    this.point.x = wrapLongitude((box.west + box.east) / 2);
    this.point.y = (box.south + box.north) / 2;
    const inside = shape.contains(this.point);
    return inside && coverage === 'part' ? crossing : inside;
  }

  /** Clears the cells outside the shape from an undecided quadrant of a mask, which begins at word `first`. */
  keep(mask: Uint16Array, first: number, col: number, row: number, size: number, edges: readonly number[]): void {
    const half = size >> 1;
    const words = (half * half) >> 4;
    for (let i = 0, from = first; i < 4; i++, from += words) {
      let live = from;
      while (live < from + words && mask[live] === 0) live++;
      if (live === from + words) continue;
      const left = col + (i & 1) * half;
      const top = row + (i >> 1) * half;
      const side = this.side(left, top, half, edges);
      if (side === false) mask.fill(0, from, from + words);
      else if (side !== true && words > 1) this.keep(mask, from, left, top, half, side);
      else if (side !== true) mask[from] = this.keepCells(mask[from], left, top, side);
    }
  }

  private keepCells(cells: number, left: number, top: number, edges: readonly number[]): number {
    let kept = 0;
    for (let cell = 0; cell < 16; cell++) {
      const col = left + ((cell & 1) | ((cell >> 1) & 2));
      const row = top + (((cell >> 1) & 1) | ((cell >> 2) & 2));
      if ((cells >> cell) & 1 && this.takes(col, row, edges)) kept |= 1 << cell;
    }
    return kept;
  }

  /** Judges one cell of an undecided quadrant. */
  takes(col: number, row: number, edges: readonly number[]): boolean {
    const { point, shape } = this;
    if (!this.locator.centre(col, row, point)) return false;
    point.x = wrapLongitude(tidy(point.x));
    point.y = tidy(point.y);
    const needsEdges = shape.area.allTouched || edges[0] < 0;
    return shape.contains(point) || (needsEdges && this.isTouched(col, row, edges));
  }

  private isTouched(col: number, row: number, edges: readonly number[]): boolean {
    const hasCorners = this.shape.area.allTouched && this.findCorners(col, row);
    return edges.some((edge) =>
      edge < 0 ? this.holdsStation(edge, col, row, 1) : hasCorners && this.shape.enters(edge, this.corners),
    );
  }

  /** False for a cell at the limb, which is then judged by its centre. */
  private findCorners(col: number, row: number): boolean {
    const { corners, point } = this;
    for (let i = 0; i < 4; i++) {
      const [x, y] = [i === 1 || i === 2 ? 1 - RIM : RIM, i < 2 ? RIM : 1 - RIM];
      if (!this.locator.toLonLat(col + x, row + y, point)) return false;
      corners[2 * i] = i === 0 ? point.x : corners[0] + wrapLongitude(point.x - corners[0]);
      corners[2 * i + 1] = point.y;
    }
    return true;
  }
}
