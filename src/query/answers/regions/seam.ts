// Where a grid that goes round the globe meets itself.
import type { Point } from '../../../raster/grid.js';
import type { Locator } from '../../../raster/locator.js';
import { wrapLongitude } from '../../../raster/projection.js';
import { apart, type Connectivity, numberRoots, unite } from './labels.js';
import type { LabelledRuns } from './runs.js';

export interface Seam {
  /** Whether longitude changes from row to row, and not from column to column. */
  isTurned: boolean;
  /** The cells in one turn. Any beyond them repeat the first. */
  period: number;
}

/** The part of a cell by which the two sides may miss each other, as coordinates of single precision do. */
const SLACK = 0.05;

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

/** How the pieces that are connected on the grid make up regions on the globe. */
export interface Joined {
  count: number;
  regionOf: Int32Array;
  /** 1 for a piece that lies a whole turn further along the grid than the rest of its region. */
  turns: Uint8Array;
}

/** Calls `meet` for each run on the near side of the seam with each that touches it from the far side. */
function eachMeeting(
  runs: LabelledRuns,
  { isTurned, period }: Seam,
  connectivity: Connectivity,
  meet: (near: number, far: number) => void,
): void {
  const { first, start, end } = runs;
  const reach = connectivity >> 3;
  if (isTurned) {
    for (let a = first[0], b = first[period - 1]; a < first[1] && b < first[period]; ) {
      if (start[a] < end[b] + reach && start[b] < end[a] + reach) meet(a, b);
      if (end[a] < end[b]) a++;
      else b++;
    }
    return;
  }
  for (let row = 0; row < first.length - 1; row++) {
    if (first[row] === first[row + 1] || start[first[row]] > 0) continue;
    for (let other = Math.max(0, row - reach); other <= Math.min(first.length - 2, row + reach); other++)
      for (let far = first[other + 1] - 1; far >= first[other] && end[far] >= period; far--)
        if (start[far] < period || other === row) meet(first[row], far);
  }
}

export function joinAtSeam(
  runs: LabelledRuns,
  pieces: number,
  seam: Seam | undefined,
  connectivity: Connectivity,
): Joined {
  const { labels } = runs;
  const regionOf = apart(pieces);
  const turns = new Uint8Array(pieces);
  if (!seam) return { count: pieces, regionOf, turns };
  eachMeeting(runs, seam, connectivity, (near, far) => {
    unite(regionOf, labels[near], labels[far]);
    turns[labels[far]] = 1;
  });
  // A piece that reaches both sides stays where it is.
  eachMeeting(runs, seam, connectivity, (near) => {
    turns[labels[near]] = 0;
  });
  return { count: numberRoots(regionOf), regionOf, turns };
}
