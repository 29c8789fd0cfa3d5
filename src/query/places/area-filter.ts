import { type Box, centreBounds } from '../../raster/bounds.js';
import type { Point } from '../../raster/grid.js';
import type { Locator } from '../../raster/locator.js';
import { wrapLongitude } from '../../raster/projection.js';
import type { Shape } from './shape.js';

/** A quadrant is inside a shape, outside it, or undecided, with the edges that may run through it. */
export type Side = boolean | readonly number[];

/** Drops the noise of arithmetic, so that a centre at 10.1 degrees lies on an edge at 10.1. */
const tidy = (degrees: number): number => Math.floor(degrees * 1e10 + 0.5) / 1e10;

/** A shape over a grid. Only quadrants on its outline are split, so only cells beside it are ever located. */
export class AreaFilter {
  readonly shape: Shape;
  private readonly locator: Locator;
  private readonly box: Box = { west: 0, south: 0, east: 0, north: 0 };
  private readonly point: Point = { x: 0, y: 0 };

  constructor(shape: Shape, locator: Locator) {
    this.shape = shape;
    this.locator = locator;
  }

  /** `edges` are those left undecided for the quadrant's parent. */
  side(col: number, row: number, size: number, edges: readonly number[]): Side {
    const { box, locator, shape } = this;
    const { width, height } = locator.grid;
    const coverage = centreBounds(
      locator,
      col,
      row,
      Math.min(col + size, width) - 1,
      Math.min(row + size, height) - 1,
      box,
    );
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
      else if (side !== true) mask[from] = this.keepCells(mask[from], left, top);
    }
  }

  private keepCells(cells: number, col: number, row: number): number {
    const { point } = this;
    let kept = 0;
    for (let cell = 0; cell < 16; cell++) {
      if (
        !((cells >> cell) & 1) ||
        !this.locator.centre(
          col + ((cell & 1) | ((cell >> 1) & 2)),
          row + (((cell >> 1) & 1) | ((cell >> 2) & 2)),
          point,
        )
      )
        continue;
      point.x = wrapLongitude(tidy(point.x));
      point.y = tidy(point.y);
      if (this.shape.contains(point)) kept |= 1 << cell;
    }
    return kept;
  }
}
