// Where a grid that goes round the globe meets itself.
import type { Point, Seam } from './grid.js';
import type { Locator } from './locator.js';
import { wrapLongitude } from './projection.js';

/** The part of a cell by which the two sides may miss each other, as coordinates of single precision do. */
export const SLACK = 0.05;

const seams = new WeakMap<Locator, Seam | undefined>();

/** The cells in a turn along one axis, if longitude changes evenly along it and latitude stays the same. */
function periodAlong(locator: Locator, isTurned: boolean): number | undefined {
  const { width, height } = locator.grid;
  const [length, breadth] = isTurned ? [height, width] : [width, height];
  const place = (along: number, across: number): Point | undefined => {
    const point = { x: 0, y: 0 };
    return locator.toLonLat(isTurned ? across : along, isTurned ? along : across, point) ? point : undefined;
  };
  const turns = [0.5, breadth / 2, breadth - 0.5].map((across) => {
    const points = [0, 1, 2, 3, 4].map((quarter) => place((quarter * length) / 4, across));
    let degrees = 0;
    for (const [i, point] of points.entries()) {
      const before = points[Math.max(0, i - 1)];
      if (!point || !before || Math.abs(point.y - before.y) > 1e-6) return Number.NaN;
      degrees += wrapLongitude(point.x - before.x);
    }
    return (360 * length) / Math.abs(degrees);
  });
  const period = Math.ceil(turns[1] - SLACK);
  return period <= length && turns.every((turn) => Math.abs(turn - turns[1]) < SLACK) ? period : undefined;
}

export function seamOf(locator: Locator): Seam | undefined {
  if (!seams.has(locator)) {
    const [across, down] = [periodAlong(locator, false), periodAlong(locator, true)];
    const period = across ?? down;
    seams.set(locator, period ? { isTurned: !across, period } : undefined);
  }
  return seams.get(locator);
}
