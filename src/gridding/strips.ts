import type { Window } from '../raster/grid.js';
import { interpolatorFor, RESULT_WIDTH } from './interpolator.js';
import type { GridJob } from './plan.js';
import { placerOf } from './space.js';
import { cellLocator } from './target.js';

/** Cuts a window into at most `count` bands of whole rows, from the top. */
export function stripsOf(window: Window, count: number): Window[] {
  const height = Math.ceil(window.height / count);
  return Array.from({ length: Math.ceil(window.height / height) }, (_, i) => ({
    ...window,
    row: window.row + i * height,
    height: Math.min(height, window.height - i * height),
  }));
}

/** Any window of the job's grid, row by row, NaN where there is no estimate: the values, then any kriging variance. */
export function gridWindow(job: GridJob, { col, row, width, height }: Window): Float32Array<ArrayBuffer>[] {
  const { plan, stations } = job;
  const interpolator = interpolatorFor(job);
  const locate = cellLocator(plan.grid, stations.crs);
  const place = placerOf(stations.space);
  const bands = Array.from({ length: plan.variogram ? 2 : 1 }, () => new Float32Array(width * height));
  const places = new Float64Array(3 * width);
  const point = { x: 0, y: 0 };
  for (let line = 0; line < height; line++) {
    for (let i = 0; i < width; i++) {
      if (locate(col + i, row + line, point)) place(point.x, point.y, places, 3 * i);
      else places.fill(Number.NaN, 3 * i, 3 * i + 3);
    }
    const results = interpolator.estimate(places);
    for (let band = 0; band < bands.length; band++) {
      const cells = bands[band];
      for (let i = 0; i < width; i++) cells[line * width + i] = results[RESULT_WIDTH * i + band];
    }
  }
  return bands;
}

/** Estimates each of a run of stations from the others: `RESULT_WIDTH` numbers for each. */
export function leaveEachOut(job: GridJob, from: number, to: number): Float64Array {
  const { x, y, z } = job.stations;
  const places = new Float64Array(3 * (to - from));
  for (let i = from, at = 0; i < to; i++) {
    places[at++] = x[i];
    places[at++] = y[i];
    places[at++] = z[i];
  }
  return interpolatorFor(job).estimate(places, from).slice();
}
