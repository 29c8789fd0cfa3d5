import { get, getInt, least, set } from './arrays';
import { chords, found, kthChord } from './neighbors';
import { distance, squaredDistance, touching } from './space';

let weights: usize = 0;
let levels: usize = 0;
let expectedDistance: f64 = 0;

export function setInverseDistance(weightSpace: usize, fiveLevels: usize, expected: f64): void {
  weights = weightSpace;
  levels = fiveLevels;
  expectedDistance = expected;
}

/** Weighs the stations found and returns the total. Weights are relative to the nearest, so no power overflows. */
export function weigh(count: i32, power: f64): f64 {
  const nearest = least(chords, count);
  const onStation = nearest <= touching;
  const unit = squaredDistance(nearest);
  const whole = <i32>power;
  let total: f64 = 0;
  for (let i = 0; i < count; i++) {
    let weight = unit / inline.always(squaredDistance(get(chords, i)));
    if (onStation) weight = get(chords, i) <= touching ? 1 : 0;
    else if (<f64>whole !== power) weight = Math.exp(0.5 * power * Math.log(weight));
    else if (whole !== 2) {
      const ratio2 = weight;
      weight = whole & 1 ? Math.sqrt(ratio2) : 1;
      for (let left = whole >> 1; left > 0; left--) weight *= ratio2;
    }
    set(weights, i, weight);
    total += weight;
  }
  return total;
}

export function weightedSum(count: i32, values: usize): f64 {
  let sum: f64 = 0;
  for (let i = 0; i < count; i++) sum += get(weights, i) * get(values, getInt(found, i));
  return sum;
}

/** The power that suits the spacing of the nearest k of the stations found. */
export function adaptivePower(count: i32, k: i32): f64 {
  k = min(k, count);
  const limit = kthChord(count, k);
  let sum: f64 = 0;
  let ties = k;
  for (let i = 0; i < count; i++) {
    if (get(chords, i) >= limit) continue;
    sum += distance(get(chords, i));
    ties--;
  }
  const observed = (sum + <f64>ties * distance(limit)) / <f64>k;
  const membership =
    observed >= 2 * expectedDistance ? 1 : 0.5 - 0.5 * Math.cos((Math.PI / 2) * (observed / expectedDistance));
  const position = min(max((membership - 0.1) * 5, 0), 4);
  const level = min(<i32>position, 3);
  return get(levels, level) + (position - <f64>level) * (get(levels, level + 1) - get(levels, level));
}
