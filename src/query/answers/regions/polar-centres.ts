// Near a pole, a grid of degrees stretches a small cap over all its columns, so a mean on the grid is far from the region.
import type { Point } from '../../../raster/grid.js';
import type { Locator } from '../../../raster/locator.js';
import type { QueryRun } from '../../evaluator/run/query-run.js';
import { BOTTOM, COL, LEFT, MEASURES, RIGHT, ROW, TOP } from './measures.js';
import { runArea } from './run-area.js';
import { eachRow, type LabelledRuns } from './runs.js';

/** A region is polar if it lies wholly beyond the first of these latitudes, and reaches beyond the second. */
const [WITHIN, REACHES] = [60, 80];
/** Runs are summed in pieces, of which a row has at most this many. */
const PIECES = 720;
const RADIANS = Math.PI / 180;

/** Moves the centres of the polar regions to their centres of area on the sphere. The runs' labels are their ranks. */
export async function centrePolarRegions(
  run: QueryRun,
  runs: LabelledRuns,
  measures: Float64Array,
  locator: Locator,
): Promise<void> {
  if (locator.grid.crs?.kind !== 'geographic') return;
  const point: Point = { x: 0, y: 0 };
  const latitude = (col: number, row: number): number => (locator.toLonLat(col, row, point) ? point.y : Number.NaN);
  const sums = new Map<number, number[]>();
  for (let at = 0; at < measures.length; at += MEASURES) {
    const first = latitude(measures[at + LEFT] + 0.5, measures[at + TOP] + 0.5);
    if (!(Math.abs(first) > WITHIN)) continue;
    const last = Math.sign(first) * latitude(measures[at + RIGHT] - 0.5, measures[at + BOTTOM] - 0.5);
    if (last > WITHIN && Math.max(Math.abs(first), last) > REACHES) sums.set(at / MEASURES, [0, 0, 0]);
  }
  if (sums.size === 0) return;

  const { first, start, end, labels } = runs;
  const [area, step] = [runArea(locator), Math.ceil(locator.grid.width / PIECES)];
  await eachRow(run, runs, (row) => {
    for (let i = first[row]; i < first[row + 1]; i++) {
      const sum = sums.get(labels[i]);
      for (let from = start[i]; sum && from < end[i]; from += step) {
        const to = Math.min(end[i], from + step);
        if (!locator.toLonLat((from + to) / 2, row + 0.5, point)) continue;
        const [km2, lon, lat] = [area(row, from, to), point.x * RADIANS, point.y * RADIANS];
        sum[0] += km2 * Math.cos(lat) * Math.cos(lon);
        sum[1] += km2 * Math.cos(lat) * Math.sin(lon);
        sum[2] += km2 * Math.sin(lat);
      }
    }
  });
  for (const [rank, [x, y, z]] of sums) {
    // At the pole itself, rounding alone would choose the longitude.
    const lon = Math.hypot(x, y) > 1e-9 * Math.abs(z) ? Math.atan2(y, x) / RADIANS : 0;
    if (!locator.fromLonLat(lon, Math.atan2(z, Math.hypot(x, y)) / RADIANS, point)) continue;
    measures[MEASURES * rank + COL] = point.x;
    measures[MEASURES * rank + ROW] = point.y;
  }
}
