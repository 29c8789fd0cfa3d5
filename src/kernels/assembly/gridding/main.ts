import { at, get, set } from './arrays';
import { adaptivePower, weigh, weightedSum } from './inverse-distance';
import { estimate, krige, krigeLeftOut, variance } from './kriging';
import { keepNearest, leaveOut, OUTSIDE_HALO, search } from './neighbors';

export { setInverseDistance } from './inverse-distance';
export { krigeBlock, setKriging, setSegments, setSystemCache, systemBytes } from './kriging';
export { setEvenGrid, setHeldRows, setSearchSpace, setStations } from './neighbors';
export { pairRow, sumLags } from './pairs';
export { semivarianceAt, setSpace, setVariogram } from './space';

let kriging: bool = false;
let neighbors: i32 = 0;
/** How many stations choose the power; 0 for a fixed power. */
let adaptiveNeighbors: i32 = 0;
let power: f64 = 2;
let limit: f64 = Infinity;
let values: usize = 0;
let means: usize = 0;
let deviations: usize = 0;

export function setMethod(isKriging: bool, k: i32, adaptiveK: i32, fixedPower: f64, squaredChordLimit: f64): void {
  kriging = isKriging;
  neighbors = k;
  adaptiveNeighbors = adaptiveK;
  power = fixedPower;
  limit = squaredChordLimit;
}

export function setValues(standardized: usize, stationMeans: usize, stationDeviations: usize): void {
  values = standardized;
  means = stationMeans;
  deviations = stationDeviations;
}

/** Writes the estimate, its variance, and the mean and deviation of the place. False if the halo is too narrow. */
function estimatePlace(x: f64, y: f64, z: f64, leftOut: i32, out: usize): bool {
  let count = Number.isNaN(x) ? 0 : search(x, y, z, max(neighbors, adaptiveNeighbors) + <i32>(leftOut >= 0), limit);
  if (count === OUTSIDE_HALO) return false;
  if (leftOut >= 0 && !kriging) count = leaveOut(count, leftOut);
  let value: f64 = NaN;
  let spread: f64 = NaN;
  let mean: f64 = 0;
  let deviation: f64 = 1;
  if (count > 0) {
    if (kriging) {
      if (leftOut >= 0) krigeLeftOut(leftOut, count);
      else krige(x, y, z, count);
      value = estimate;
      spread = variance;
    } else {
      const chosen = adaptiveNeighbors > 0 ? adaptivePower(count, adaptiveNeighbors) : power;
      count = keepNearest(count, neighbors);
      const total = weigh(count, chosen);
      value = weightedSum(count, values) / total;
    }
    if (means && leftOut >= 0) {
      mean = get(means, leftOut);
      deviation = get(deviations, leftOut);
    } else if (means) {
      const total = weigh(count, power);
      mean = weightedSum(count, means) / total;
      deviation = weightedSum(count, deviations) / total;
    }
  }
  set(out, 0, mean + deviation * value);
  set(out, 1, deviation * deviation * spread);
  set(out, 2, mean);
  set(out, 3, deviation);
  return true;
}

/**
 * Estimates places `from`, `from + step` and so on up to `end`, and returns where it stopped: short of `end` if the
 * halo must widen. With `firstStation` not negative, the places are stations from that one on, each left out in turn.
 */
export function estimatePlaces(places: usize, from: i32, end: i32, step: i32, firstStation: i32, out: usize): i32 {
  for (let i = from; i !== end; i += step) {
    const place = at(places, 3 * i);
    const leftOut = firstStation < 0 ? -1 : firstStation + i;
    if (!estimatePlace(get(place, 0), get(place, 1), get(place, 2), leftOut, at(out, 4 * i))) return i;
  }
  return end;
}
