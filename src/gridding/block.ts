import { range } from './even-grid.js';
import { interpolatorFor, RESULT_WIDTH } from './interpolator.js';
import type { Block } from './pair-sum.js';
import type { GridJob } from './plan.js';
import { placerOf } from './space.js';
import type { Stations } from './stations.js';
import { cellLocator } from './target.js';
import { scattered } from './variogram.js';

/** A basin is kriged from all stations, or from this many in and around it. */
export const BASIN_STATIONS = 2000;

export interface KrigedBlock extends Block {
  mean: number;
  /** The variance of the mean is this, less twice the pair sum. */
  partialVariance: number;
}

function stationsNear(places: Float64Array, { count, x, y, z }: Stations): Int32Array {
  const all = Int32Array.from({ length: count }, (_, i) => i);
  if (count <= BASIN_STATIONS) return all;
  const gaps = new Float64Array(count);
  for (const [axis, values] of [x, y, z].entries()) {
    const [low, high] = range(places.filter((_, i) => i % 3 === axis));
    for (let i = 0; i < count; i++) gaps[i] += Math.max(low - values[i], values[i] - high, 0) ** 2;
  }
  const limit = gaps.toSorted()[BASIN_STATIONS - 1];
  const near = all.filter((i) => gaps[i] <= limit).sort((a, b) => gaps[a] - gaps[b] || scattered(a) - scattered(b));
  return near.slice(0, BASIN_STATIONS).sort();
}

/** Kriges the mean of some cells of the grid, all but for the sum over their pairs. */
export function krigeBlock({ plan, stations }: GridJob, cells: number[]): KrigedBlock {
  const locate = cellLocator(plan.grid, stations.crs);
  const place = placerOf(stations.space);
  const point = { x: 0, y: 0 };
  const room = new Float64Array(3 * cells.length);
  let count = 0;
  for (const cell of cells) {
    const { width } = plan.grid;
    if (locate(cell % width, Math.floor(cell / width), point)) place(point.x, point.y, room, 3 * count++);
  }
  const places = room.subarray(0, 3 * count);
  const weights = new Float64Array(count).fill(1 / count);
  let usual = 0;
  if (stations.normals) {
    const weighing = { ...plan, id: `${plan.id} normals`, variogram: undefined, radius: undefined };
    const results = interpolatorFor({ plan: weighing, stations }).estimate(places);
    for (let i = 0; i < count; i++) {
      usual += results[RESULT_WIDTH * i + 2] / count;
      weights[i] *= results[RESULT_WIDTH * i + 3];
    }
  }
  const chosen = stationsNear(places, stations);
  const whole = { ...plan, id: `${plan.id} basins`, neighbors: chosen.length };
  const { sum, variance } = interpolatorFor({ plan: whole, stations }).estimateSum(places, weights, chosen);
  return { places, weights, mean: usual + sum, partialVariance: variance };
}
