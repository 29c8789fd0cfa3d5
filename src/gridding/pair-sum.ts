import type { Variogram } from '../config/grid-options.js';
import { type Space, SpaceKernels } from './space.js';

export type Partition = 'contiguous' | 'round-robin' | 'mirror';

/** Cells as x, y, z triples, and the weight of each in a basin's mean. */
export interface Block {
  places: Float64Array;
  weights: Float64Array;
}

/**
 * One worker's rows of a triangle in which row `i` has `count - 1 - i` pairs. Mirror-image round robin takes rows from
 * the top and the bottom in turn, so that long and short ones even out.
 */
export function dealRows(partition: Partition, count: number, worker: number, workers: number): number[] {
  const each = Math.floor(count / workers);
  if (partition === 'contiguous') {
    return Array.from({ length: worker === workers - 1 ? count - worker * each : each }, (_, i) => worker * each + i);
  }
  const length = each + (worker < count % workers ? 1 : 0);
  return Array.from({ length }, (_, turn) => {
    if (partition === 'round-robin') return worker + turn * workers;
    const depth = worker + (turn >> 1) * workers;
    return turn % 2 === 0 ? depth : count - 1 - depth;
  });
}

/** For each of the rows, the weighted semivariances between that cell and all later ones. */
export function sumPairRows(
  { places, weights }: Block,
  space: Space,
  variogram: Variogram,
  rows: number[],
): Float64Array {
  const kernels = new SpaceKernels(space, variogram);
  const [placesAt, weightsAt] = [kernels.put(places), kernels.put(weights)];
  return Float64Array.from(rows, (row) => kernels.call.pairRow(placesAt, weightsAt, weights.length, row));
}
