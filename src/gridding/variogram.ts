import type { Variogram, VariogramModel } from '../config/grid-options.js';
import { range } from './even-grid.js';
import { arcOf, SpaceKernels } from './space.js';
import type { Stations } from './stations.js';

const LAGS = 15;
/** gstat's third. */
const CUTOFF = 0.33333;
/** Of more stations, a sample is paired. */
const MAX_PAIRED = 5000;

export interface Lag {
  pairs: number;
  distance: number;
  semivariance: number;
}

/** A number in [0, 1) that is evenly spread over the indexes and unrelated to their order. */
export function scattered(index: number): number {
  const mixed = Math.imul(index ^ (index >>> 15), 0x85ebca6b);
  return (Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35) >>> 0) / 2 ** 32;
}

/** The lags that have pairs, out to a share of the stations' diagonal. */
export function sampleVariogram({ count, x, y, z, values, box, space }: Stations, share: number = CUTOFF): Lag[] {
  const chosen: number[] = [];
  for (let i = 0; i < count; i++) if (scattered(i) * count < MAX_PAIRED) chosen.push(i);
  const kernels = new SpaceKernels(space);
  const places = kernels.put(Float64Array.from(chosen.flatMap((i) => [x[i], y[i], z[i]])));
  const measured = kernels.put(Float64Array.from(chosen, (i) => values[i]));
  const address = kernels.allocate(8 * 3 * LAGS);
  const diagonal = arcOf(Math.hypot(box[3] - box[0], box[4] - box[1], box[5] - box[2]), space);
  kernels.call.sumLags(places, measured, chosen.length, (diagonal * share) / LAGS, LAGS, address);
  const sums = kernels.floats(address, 3 * LAGS);
  return Array.from({ length: LAGS }, (_, lag) => {
    const [pairs, distances, squares] = sums.subarray(3 * lag);
    return { pairs, distance: distances / pairs, semivariance: squares / (2 * pairs) };
  }).filter((lag) => lag.distance > 0);
}

interface Fit {
  variogram: Variogram;
  error: number;
}

/** At a fixed range the model is linear in its nugget and sill: the best pair with neither negative. */
function fitSills(kernels: SpaceKernels, lags: Lag[], model: VariogramModel, range: number): Fit {
  const atZero = model === 'logarithmic' ? Math.log(range) : 0;
  kernels.setVariogram({ model, nugget: -atZero, partialSill: 1, range });
  const shapes = lags.map((lag) => kernels.call.semivarianceAt(lag.distance));
  const sum = (term: (shape: number, observed: number) => number): number =>
    lags.reduce((total, lag, i) => total + (lag.pairs / lag.distance ** 2) * term(shapes[i], lag.semivariance), 0);
  const meanShape = sum((shape) => shape) / sum(() => 1);
  const meanObserved = sum((_, observed) => observed) / sum(() => 1);
  const slope = sum((shape, observed) => (shape - meanShape) * observed) / sum((shape) => (shape - meanShape) ** 2);
  const candidates = [
    [meanObserved, 0],
    [0, sum((shape, observed) => shape * observed) / sum((shape) => shape * shape)],
    [meanObserved - slope * meanShape, slope],
  ];
  return candidates
    .filter(([jump, partialSill]) => jump >= 0 && partialSill >= 0)
    .map(([jump, partialSill]) => ({
      variogram: { model, nugget: jump - partialSill * atZero, partialSill, range },
      error: sum((shape, observed) => (jump + partialSill * shape - observed) ** 2),
    }))
    .reduce(better);
}

const better = (best: Fit, next: Fit): Fit => (next.error < best.error ? next : best);

/** Weighted least squares with weights `pairs / distance²`. Undefined if there are too few stations to tell. */
export function fitVariogram(stations: Stations, model: VariogramModel): Variogram | undefined {
  const [least, greatest] = range(stations.values);
  if (least === greatest) return { model, nugget: 0, partialSill: 0, range: 1 };
  const telling = (lags: Lag[]): boolean => lags.length >= 3 && lags.some((lag) => lag.semivariance > 0);
  let lags = sampleVariogram(stations);
  if (!telling(lags)) lags = sampleVariogram(stations, 1.001);
  if (!telling(lags)) return undefined;

  // The error may have several minima over the range, so scan it all, then ever closer around the best.
  const kernels = new SpaceKernels(stations.space);
  let [low, high] = model === 'power' ? [0.01, 1.99] : [lags[0].distance / 10, lags[lags.length - 1].distance * 10];
  let best = fitSills(kernels, lags, model, low);
  for (const steps of [100, 10, 10, 10, 10, 10, 10]) {
    const ratio = (high / low) ** (1 / steps);
    for (let step = 0; step <= steps; step++) best = better(best, fitSills(kernels, lags, model, low * ratio ** step));
    [low, high] = [Math.max(low, best.variogram.range / ratio), Math.min(high, best.variogram.range * ratio)];
  }
  const { variogram } = best;
  // With no nugget at all the Gaussian model's systems are nearly singular, and estimates swing wildly.
  if (model === 'gaussian') variogram.nugget = Math.max(variogram.nugget, 1e-4 * variogram.partialSill);
  return variogram;
}
